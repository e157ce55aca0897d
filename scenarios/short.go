package scenarios

import (
	"fmt"
	"math"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// warnOfShortRun says what the scenario holds that its run is too short to meet.
func (s *Scenario) warnOfShortRun(d *settings.Decoder) {
	if s.Moment != nil {
		return // it sets out to see one time alone
	}
	var unseen []string
	horizon := assess.Horizon(s.Built, &s.Protocol, &s.Server, s.Duration, s.Prices.Life)
	for _, f := range s.Built {
		unseen = append(unseen, s.unseenTimes(f, horizon)...)
		unseen = append(unseen, s.unseenLimits(f)...)
	}
	if unseen == nil {
		return
	}
	slices.Sort(unseen)
	what := document.Listed(slices.Compact(unseen))
	const message = "%v is too short for %s, so the figures hold for this run alone; lengthen it, or use `treverse plan`, which judges the whole life"
	d.WarnOf(warning.Warning{Kind: warning.ShortRun, Key: "duration", Subject: what, Message: fmt.Sprintf(message, s.Duration-s.Warmup, what)})
}

// unseenTimes names the cycles and the years that a fleet goes through, and the run does not.
func (s *Scenario) unseenTimes(f *devices.Fleet, horizon engine.Time) (unseen []string) {
	lifelong, err := f.Over(horizon)
	if err != nil {
		return nil // the settings have been checked for the run, which is then all that is known
	}
	course := assess.PopulationOf(lifelong, &s.Protocol, &s.Server, 0).Course()
	if f.InService(s.Duration) < 1 {
		unseen = append(unseen, fmt.Sprintf("a rollout of %v", f.Config.Rollout))
	}
	for _, period := range course.Periods {
		if period > s.Duration-s.Warmup && horizon > s.Duration {
			unseen = append(unseen, fmt.Sprintf("a cycle of %v", period))
		}
	}
	if life := s.Prices.Life; life != nil && *life-f.Config.Age > s.Duration && f.Config.Age < *life/100*99 {
		later := slices.ContainsFunc(course.Leaps, func(at engine.Time) bool { return at >= s.Duration })
		if course.Wears || later && unseen == nil {
			unseen = append(unseen, fmt.Sprintf("the changes of a life of %v", *life))
		}
	}
	return unseen
}

// unseenLimits names the limits that may bite on a fleet's own calls only after the run.
func (s *Scenario) unseenLimits(f *devices.Fleet) (unseen []string) {
	// A limit takes a few of its own periods to settle.
	const settles = 5
	c, pace := &s.Server, assess.Eldest(f).Expected()/float64(f.Count)/s.Duration.Seconds()
	if limit := c.RateLimit; limit != nil && s.Duration/settles < limit.Per {
		if calls := pace * limit.Per.Seconds(); calls+4*math.Sqrt(calls) > float64(limit.Attempts) {
			unseen = append(unseen, "its rate_limit")
		}
	}
	if c.Lockout != nil && (s.Duration/settles < c.Lockout.For || pace*s.Duration.Seconds() < settles*float64(c.Lockout.After)) {
		unseen = append(unseen, "its lockout")
	}
	if life := s.Prices.Life; life != nil && *life > s.Duration {
		if assess.NoncesRecur(f, &s.Protocol, c, life) > 1e-6 {
			unseen = append(unseen, "its nonces to recur")
		}
		if c.RejectionLimit != nil {
			unseen = append(unseen, "its rejection_limit")
		}
		if lifetime := s.Protocol.Traits().Lifetime; lifetime > 0 && 2*pace*life.Seconds() > float64(lifetime) {
			unseen = append(unseen, "its tokens' lifetime")
		}
	}
	return unseen
}
