package result

import (
	"fmt"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/warning"
)

// withdrawContradicted takes out each formula that makes a forgery seem rarer than the run has counted it,
// beyond the ranges of both, and adds a warning. It copies what it changes, as the counts share it with the caller's tallies.
func (p pooled) withdrawContradicted() {
	for i := range p.Fleets {
		if p.Fleets[i].Formulas == nil {
			continue
		}
		f := *p.Fleets[i].Formulas
		p.Fleets[i].Formulas = &f
		warn := func(key figure.Key, message string) {
			about := string(key)
			if len(p.Fleets) > 1 {
				about += " of fleet " + p.Setup.Fleets[i].Name
			}
			p.Setup.TypedWarnings = append(slices.Clip(p.Setup.TypedWarnings), warning.Warning{Kind: warning.Withdrawn, Key: about, Message: message})
		}

		// The controls of other attacks count impostors too.
		far := stats.NewRate(p.imposture(i, p.Fleets[i].Whole.FAR))
		for adversary := range p.Adversaries {
			if control := p.control(adversary, i); control != nil && control.Count > 0 && (far.Count == 0 || control.Low > far.Low) {
				far = *control
			}
		}
		against := func(formula Number) string {
			const message = "the formula is withdrawn: it gives %s, and impostors were counted at %s"
			return fmt.Sprintf(message, figure.Share(formula), stats.Written(far, figure.Share))
		}
		if far.Count > 0 && f.FARRange != nil && far.Low > f.FARRange.High {
			warn(figure.FAREstimate, against(f.FAREstimate))
			f.FAREstimate, f.FARRange = figure.Missing, nil
		}
		// The paper's formula has no range. It is allowed a factor of two.
		if far.Count > 0 && far.Low > 2*float64(f.Theory.FAR) {
			warn(figure.TheoryFAR, against(f.Theory.FAR))
			f.Theory.FAR = figure.Missing
		}

		if f.Security == nil || !f.Security.Complete {
			continue
		}
		formulas, counted := assess.Easiest(f.Security.Levels, true), assess.Easiest(p.forgeries(i), true)
		if formulas != nil && counted != nil && counted.High < formulas.Low {
			const message = "the formulas are withdrawn: they give %s, and %s was counted at %s; the figure is now only an upper bound"
			warn(figure.SecurityBits, fmt.Sprintf(message, assess.BitsCell(formulas), counted.Weakest, assess.BitsCell(counted)))
			known := *f.Security
			known.Complete = false
			f.Security = &known
		}
	}
}

// forgeries returns the work of each adversary's first on a token of a fleet: its attempts, and the hashes that it spent before.
func (p pooled) forgeries(fleet int) (levels []assess.Level) {
	for i, a := range p.Adversaries {
		if accepted := p.forged(i, fleet); accepted.Rate > 0 && !p.Setup.Adversaries[i].Harmless {
			hashes := a.Fleets[fleet].Trials / float64(max(1, a.Fleets[fleet].Forged))
			way := assess.Way{Kind: assess.ByAdversary, Name: p.Setup.Adversaries[i].Name}
			level := assess.OfChance(way, stats.Scaled(accepted, 1/(1+hashes*accepted.Rate)))
			if hashes > 0 {
				level.High += 2 // a few cracks may have been lucky
			}
			levels = append(levels, level)
		}
	}
	return levels
}
