package host

import (
	"fmt"
	"slices"
)

// repeated holds the seconds that one piece of work took, each time that it was done. Other
// programs take the core for milliseconds at a time, so they seldom touch the median of short work.
type repeated []float64

func (r repeated) usual() float64 { return median(slices.Clone(r)) }

// lostShare returns the share of the time for some pieces of short work that went beyond their usual times.
func lostShare(pieces ...repeated) float64 {
	var spent, needed float64
	for _, r := range pieces {
		for _, seconds := range r {
			spent += seconds
		}
		needed += r.usual() * float64(len(r))
	}
	if spent <= needed {
		return 0
	}
	return 1 - needed/spent
}

// shortSearch is the most trials of one that is usually over before the core is taken away.
const shortSearch = 1 << 16

// timedWork is what a round takes, and how much of that is not setup.
type timedWork struct {
	times    repeated
	searches int
	trials   uint64
	rest     float64 // in seconds
}

// setupOf returns the mean seconds for a search that the rest of the work leaves unexplained. Long searches
// always suffer the lost share, which would pass for setup. Where that could matter, only the short
// ones count, and if there are none the result is not sure.
func setupOf(rounds []timedWork, lost float64) (setup float64, sure bool) {
	var all, short, long float64
	var searches, shortSearches int
	for _, r := range rounds {
		took := r.times.usual()
		all, searches = all+took-r.rest, searches+r.searches
		if r.trials <= shortSearch {
			short, shortSearches = short+took-r.rest, shortSearches+r.searches
		} else {
			long += took
		}
	}
	const tolerance = 0.1
	switch {
	case long == 0 || lost*long <= tolerance*all:
		return max(0, all/float64(searches)), true
	case shortSearches > 0:
		return max(0, short/float64(shortSearches)), true
	}
	return max(0, all/float64(searches)), false
}

// busy is the lost share above which long searches no longer show the machine's own speed.
const busy = 0.1

// rateOf returns the hash rate at which some rounds, with a setup for each search, take as long as they did. A long search by
// likelihood hashes a little slower than a probe, and bears the system's interruptions. Without long ones, or on a busy machine, the probes' rate stands.
func rateOf(rounds []timedWork, setup, lost, ofProbes float64) float64 {
	var trials, hashing float64
	for _, r := range rounds {
		trials, hashing = trials+float64(r.trials), hashing+r.times.usual()-setup*float64(r.searches)
	}
	if lost > busy || hashing <= 0 || !slices.ContainsFunc(rounds, func(r timedWork) bool { return r.trials > shortSearch }) {
		return ofProbes
	}
	return trials / hashing
}

// warningsOf says what a reader of some timings must know.
func warningsOf(lost float64, setupIsSure bool) []string {
	warnings := []string{}
	if lost > busy {
		warnings = append(warnings, fmt.Sprintf("this machine is busy, and %.0f%% of the time went to other work; "+
			"long searches seem slower than they are, so measure again when it is idle", 100*lost))
	}
	if !setupIsSure {
		warnings = append(warnings, "every search is so long that its setup cannot be told from the noise of the timing; "+
			"lower the budget to measure that")
	}
	return warnings
}
