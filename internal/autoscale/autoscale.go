// Package autoscale is the rule by which the number of workers follows the load (this file), and
// what that rule comes to on average (expected.go). The simulated server follows it, and prices rest on it.
package autoscale

import (
	"math"
	"slices"
)

// A scaler looks at the load every Look seconds. It keeps the most workers that any look of the last Hold seconds has wanted.
const (
	Look = 15
	Hold = 300

	looksHeld = Hold / Look
)

// Policy is what a scenario says of its scaler.
type Policy struct {
	Min   int     `json:"min"`
	Max   int     `json:"max"`
	Busy  float64 `json:"busy"`
	Delay float64 `json:"delay_s"`
}

// Sight is all that a scaler knows at one look. Its figures are seconds of a worker's time.
type Sight struct {
	// Done and Lost are the work that was done, and that was turned away, since the last look.
	Done, Lost float64
	// Waiting is the work in the queue.
	Waiting float64
}

// Scaler remembers what its latest looks have wanted.
type Scaler struct {
	Policy
	wanted [looksHeld]int // the latest first
}

// After returns a scaler that has long had a steady load. As each of its past looks is forgotten,
// the most that the others wanted stays at its median.
func (p Policy) After(past Load) *Scaler {
	s := &Scaler{Policy: p}
	for i := range s.wanted {
		s.wanted[i] = p.workersFor(past.quantile(math.Pow(0.5, 1/float64(i+1))))
	}
	return s
}

// workersFor returns those that some work in each second would keep as busy as they are meant to be.
func (p Policy) workersFor(work float64) int {
	const rounding = 1e-9
	return int(max(float64(p.Min), min(float64(p.Max), math.Ceil(work/p.Busy-rounding))))
}

// See takes one look. The queue counts as work that is to be done in the time that a new worker takes to start.
func (s *Scaler) See(sight Sight) {
	copy(s.wanted[1:], s.wanted[:])
	s.wanted[0] = s.workersFor((sight.Done+sight.Lost)/Look + sight.Waiting/max(Look, s.Delay))
}

// Workers returns how many it now wants.
func (s *Scaler) Workers() int { return slices.Max(s.wanted[:]) }
