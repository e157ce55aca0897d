// Package pace turns the trials of a search into a worker's time, and back.
package pace

// Search is what one costs, in seconds.
type Search struct {
	Setup, Hash float64 // once, and for each trial
	// List is added for each of the first trials, of which there are Listed.
	List, Listed float64
}

// Seconds returns the time for some trials.
func (s Search) Seconds(trials float64) float64 {
	return s.Setup + trials*s.Hash + min(trials, s.Listed)*s.List
}

// Trials returns those that fit in some seconds.
func (s Search) Trials(seconds float64) float64 {
	left := max(0, seconds-s.Setup)
	return max(left/(s.Hash+s.List), (left-s.Listed*s.List)/s.Hash)
}
