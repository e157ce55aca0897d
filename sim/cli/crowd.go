package cli

import (
	"treverse/adversary"
	"treverse/devices"
	"treverse/internal/setting"
	"treverse/scenarios"
)

// roundTrip returns the seconds of a question and its answer on the slowest channel.
func roundTrip(s *scenarios.Scenario) (seconds float64) {
	const usualBytes, onAir = 40, 2
	for _, f := range s.Built {
		c := s.ChannelOf(f)
		seconds = max(seconds, 2*c.MeanDelay(usualBytes).Seconds())
		if c.Radio != "none" {
			seconds = max(seconds, onAir)
		}
	}
	return seconds
}

// underWay returns the most calls that are under way at once, of some that come evenly within a span.
// Each lasts some seconds without waiting, and keeps a worker for some.
func underWay(s *scenarios.Scenario, calls, span, lasts, work float64) (passing, waiting float64) {
	span = max(1e-9, span)
	passing = calls * min(1, (lasts+work)/span)
	workers := s.Server.Workers
	if a := s.Server.Autoscale; a != nil {
		workers = a.Min // a crowd may come before any more have started
	}
	return passing, min(calls-passing, max(0, calls-span*float64(workers)/max(1e-12, work)))
}

// crowdOf returns the most of a fleet's authentications that are under way at once. It takes each search to end early.
func crowdOf(s *scenarios.Scenario, f *devices.Fleet) (most float64) {
	c := &s.Server
	quickest, _ := c.Paces(&s.Protocol, f.Traits.Layout)
	work := c.Overhead.Seconds() + quickest.Setup
	if c.ConstantTime {
		work = c.Effort(&s.Protocol).Longest.Seconds()
	}
	crowd := func(calls, span float64) float64 {
		// No authentication is over before its token has hashed once.
		passing, waiting := underWay(s, calls, span, f.Config.MCU.Time(1).Seconds()+2*roundTrip(s), work)
		return passing + min(waiting, float64(c.QueueLimit))
	}
	calls := f.Expected()
	for _, b := range f.Config.Traffic.Bursts {
		calls -= b.Share * float64(f.Count)
		most = max(most, crowd(b.Share*float64(f.Count), b.Within.Seconds()))
	}
	return most + crowd(max(0, calls), s.Duration.Seconds())
}

// attemptsOf returns the most of an adversary's attempts that are under way at once. It takes each of their searches to miss.
func attemptsOf(s *scenarios.Scenario, a *adversary.Config) float64 {
	rounds, span := float64(s.Protocol.Traits().Exchanges), min(s.Duration-max(a.Start, s.Warmup), setting.Or(a.Length, s.Duration))
	passing, waiting := underWay(s, float64(setting.Or(a.Attempts, 0)), span.Seconds(), (rounds+1)*roundTrip(s), rounds*s.Server.Effort(&s.Protocol).Longest.Seconds())
	return min(float64(a.Connections), passing+waiting)
}
