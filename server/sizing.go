package server

import (
	"treverse/internal/autoscale"
	"treverse/internal/setting"
)

// A sizing is the policy that decides how many workers there are.
type sizing interface {
	// manage gives a new pool its first workers, and sees to it that resize is called for each later change.
	manage(p *pool)
}

func (c *Config) sizing() sizing {
	if c.Autoscale != nil {
		return &scaledSize{scaler: c.Autoscale.Policy().After(autoscale.Load{}), delay: c.Autoscale.Delay, outages: c.Outages}
	}
	return fixedSize{c.Workers, c.Outages}
}

// Policy returns the settings as the scaler takes them.
//
// Deprecated: Only the simulator needs it.
func (a *Autoscale) Policy() autoscale.Policy {
	return autoscale.Policy{Min: a.Min, Max: a.Max, Busy: a.Busy, Delay: a.Delay.Seconds()}
}

// fixedSize keeps the same workers, but for those that outages take away.
type fixedSize struct {
	workers int
	outages []Outage
}

func (f fixedSize) manage(p *pool) {
	p.workers = f.workers
	for _, outage := range f.outages {
		down := setting.Or(outage.Workers, f.workers)
		p.clock.At(outage.At, func() { p.resize(-down) })
		p.clock.At(outage.At+outage.Length, func() { p.resize(down) })
	}
}
