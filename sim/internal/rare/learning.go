package rare

import (
	"fmt"
	"math"

	"treverse/internal/assess"
	"treverse/internal/assess/pilot"
)

// Under `upkeep: learn` the estimate plays its rounds against stand-ins for the learned
// records. A pilot chose those, and its error is added to the intervals here.

// learning returns nil if the server learns nothing.
func (e *estimator) learning() *pilot.Learning {
	s := e.scenario
	return assess.LearningOf(s.Built[e.fleet], &s.Protocol, &s.Server, s.Warmup)
}

// leeway is what the pilot leaves open of an FRR.
type leeway struct {
	low, high  float64 // factors on it
	uncredited float64 // the share of it that comes from cases in which learning got no credit
}

// leewayOf returns that of the fleet's FRR, and that of a usual token's, which is lower and so moves more with severity.
func (e *estimator) leewayOf(learning *pilot.Learning) (fleet, usual leeway) {
	g := e.guide()
	total := g.total(e.mass)
	for h, members := range e.members {
		// The slope is that of a normal tail, as in doubt.
		slope := min(1-2*math.Log(g.frr[h]), 10*float64(e.rounds))
		for i := range members {
			d := &members[i]
			found, share := learning.At(&d.Case, d.time), d.Share*g.frr[h]/total
			fleet.low += share * math.Exp(-slope*found.Better)
			fleet.high += share * min(1/g.frr[h], math.Exp(slope*found.Worse))
			if !found.Credited {
				fleet.uncredited += share
			}
			usual.low -= d.Share * slope * found.Better
			usual.high += d.Share * slope * found.Worse
		}
	}
	usual.low, usual.high = math.Exp(usual.low), math.Exp(usual.high)
	return fleet, usual
}

// allowForLearning widens the intervals of a fleet's estimate by the pilot's error.
func (e *estimator) allowForLearning(out *assess.FleetEstimate) {
	learning := e.learning()
	if learning == nil || e.err != nil {
		return
	}
	fleet, usual := e.leewayOf(learning)
	out.FRR.Low, out.FRR.High = out.FRR.Low*fleet.low, min(1, out.FRR.High*fleet.high)
	low, high := math.Pow(min(fleet.low, usual.low), 1/out.Tokens.Power), math.Pow(max(fleet.high, usual.high), 1/out.Tokens.Power)
	for i := range out.Tokens.Kinds {
		k := &out.Tokens.Kinds[i]
		k.Mean.Low, k.Mean.High = min(k.Mean.Low, k.Mean.Low*low), max(k.Mean.High, k.Mean.High*high)
		k.SD.Low, k.SD.High = k.SD.Low*low, k.SD.High*high
	}
}

// learningCaveat says what the estimate rests on.
func (e *estimator) learningCaveat(learning *pilot.Learning) string {
	if why := learning.Declined(); why != "" {
		return "it gives learning no credit, because " + why + "; go by its upper bound"
	}
	caveat := "learned records are imitated by later enrolments, matched to " + learning.Basis() +
		"; the interval allows for that, but takes every call to be served"
	if fleet, _ := e.leewayOf(learning); fleet.uncredited > 0.1 {
		caveat += fmt.Sprintf(". %.0f%% of it comes from tokens that may fall behind for good, whose learning gets little or no credit", 100*fleet.uncredited)
	}
	return caveat
}
