package result

import (
	"fmt"
	"math"

	"treverse/internal/figure"
)

// A one-way token begins a run in step with the server. It is refused for its counter only once a whole window of its
// messages has failed, so a run in which each token sends few cannot show how many are.

// yetToFallBehind returns the most that this could add to a fleet's unserved share in the long run, or 0 if the run was long enough to show it.
func (r *Run) yetToFallBehind(f *Fleet) float64 {
	const enoughWindows = 10
	each := float64(f.Unserved.Of) / float64(f.Tokens*r.Settings.Replications)
	if r.window == 0 || each == 0 || each >= float64(enoughWindows*r.window) {
		return 0
	}
	// All the rejections may be those of tokens that fail every time. Other tokens may have a window of bad luck.
	rejected := f.FRR.High
	if f.FRREstimate != nil {
		rejected = min(rejected, f.FRREstimate.High)
	}
	return rejected + 2*math.Pow(min(1, rejected+f.Unserved.High), float64(r.window))
}

// unlessFallingBehind keeps a limit on the unserved share from being met if it has no room for that.
func (r *Run) unlessFallingBehind(e figure.Expectation, v Verdict) Verdict {
	if !figure.Is(e, figure.Unserved) || !e.Ceiling() {
		return v
	}
	var more, all float64
	for i := range r.Fleets {
		if f := &r.Fleets[i]; e.Fleet == "" || e.Fleet == f.Name {
			more, all = more+r.yetToFallBehind(f)*float64(f.Unserved.Of), all+float64(f.Unserved.Of)
		}
	}
	if more == 0 || e.Holds(float64(v.High)+more/all) {
		return v
	}
	const caveat = "; but up to %s more may be refused once the tokens that keep failing have passed protocol.window, " +
		"and the run is too short to show that; lower FRR, or lengthen it"
	return downgradeIfMet(v, figure.NotShown, figure.FallsBehind, fmt.Sprintf(caveat, figure.Share(Number(min(1, more/all)))))
}
