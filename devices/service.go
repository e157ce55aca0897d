package devices

import (
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
)

// InService returns the share of the fleet's tokens that are in service at some time of the run. It is
// min(1, T/rollout) at the fleet's age T, rounded up to a whole token. A fleet that is held at a moment keeps the share of that moment.
func (f *Fleet) InService(at engine.Time) float64 {
	return float64(f.Service().Filled(at)) / float64(f.Count)
}

// Service says when the fleet's tokens enter service and fail.
//
// Deprecated: Only the simulator needs it. See InService.
func (f *Fleet) Service() population.Service {
	c := f.Config
	return population.Service{Places: f.Count, Rollout: c.Rollout, Failures: c.Failures, Age: c.Age, Held: f.unheld != nil}
}

// mostReplacements bounds those of one run, as each takes the memory of a token.
const mostReplacements = 1e7

// checkFailures refuses them where the new tokens cannot be had.
func (f *Fleet) checkFailures() error {
	if f.Config.Failures > 0 && f.Measured > 0 {
		const message = "measured chips cannot be replaced by new ones; remove it, or use `treverse fit` to simulate such chips"
		return setting.Errorf("failures", message)
	}
	if n := f.Service().Replacements(0, f.duration); n > mostReplacements && f.site.Moment == nil {
		const message = "the run would replace %.3g tokens, which is more than the limit of %g; shorten it, lower count, or set a moment"
		return setting.Errorf("failures", message, n, float64(mostReplacements))
	}
	return nil
}

// tokens returns how many the lot has, with those that replace others during the run.
func (l *Lot) tokens() int {
	if l.Roster == nil {
		return l.Count
	}
	return l.Roster.Tokens()
}

// ageMatters reports whether an old token may fare otherwise than a new one.
func (f *Fleet) ageMatters() bool {
	return f.Ages() || f.Config.Faults.StuckBits > 0 || f.Unheld().climate.Drains()
}

// describeService sets the traits that follow from it.
func (p *possible) describeService() {
	s, t := p.Service(), &p.traits
	t.Staggered = s.Staggered()
	// Failures leave it to chance how many old tokens a run holds.
	t.Lasting = t.Lasting || s.Failures > 0 && p.ageMatters()
	// A token that is born during the run has times of its own, as it meets only what comes after.
	const noticeable = 0.001
	from, to := p.use.From, p.duration
	newcomers := float64(s.Filled(to)-s.Filled(from)) + s.Replacements(from, to)
	t.Scheduled = t.Scheduled || newcomers > noticeable*float64(s.Filled(to))
}

// bornBy returns the fleet's age at the birth of a token that makes a visit at some time.
func (p *possible) bornBy(t *population.Token, at engine.Time) engine.Time {
	if t.Dated || !p.traits.Staggered {
		return t.Born
	}
	return p.Service().Born(t.Seniority, at)
}
