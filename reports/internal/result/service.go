package result

import (
	"treverse/internal/figure"
	"treverse/internal/warning"
	"treverse/reports/internal/tally"
)

// Service describes the tokens that are in service, in a fleet with a rollout or failures.
type Service = tally.Service

// unlessHardlyBegun keeps a target from being met only because a fleet that it covers has next to no tokens in service yet.
func (r *Run) unlessHardlyBegun(e figure.Expectation, v Verdict) Verdict {
	for _, w := range warning.In(r) {
		if w.Kind == warning.HardlyBegun && figure.Of(e).ChangesWithTime() && (e.Fleet == "" || e.Fleet == w.Subject) {
			return downgradeIfMet(v, figure.NotShown, figure.TooFewSamples, ", but too few tokens of fleet "+w.Subject+" are in service yet")
		}
	}
	return v
}
