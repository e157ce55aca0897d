package plan

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/shortcut"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// The checks that no target need ask for.
const (
	keepsUp  = "the server keeps up"
	serves   = "genuine tokens are served"
	lasts    = "tokens last their life"
	admitted = "limits let genuine tokens in"
)

// failure returns a check that no target asked for, and that is not met.
func failure(expect string, value float64, r remedy, why figure.Explanation) Check {
	v := reports.Verdict{Expect: expect, Outcome: reports.NotMet, Value: reports.Number(value), Low: figure.Missing, High: figure.Missing}
	return Check{Verdict: figure.Explained(v, why), remedy: r}
}

// unshown returns such a check that the run is too short to show.
func unshown(expect string, value float64, reason string) Check {
	c := failure(expect, value, nothing, figure.Explanation{Cause: figure.TooFewSamples, Figure: reason})
	c.Outcome = reports.NotShown
	return c
}

func (t trial) keepsUp() []Check {
	if storeOverloaded(t.Run) {
		return []Check{t.storeFailure()}
	}
	if !t.Server.Overloaded {
		return nil
	}
	why := figure.Explanation{Cause: figure.Overloaded, Figure: "it is overloaded"}
	return []Check{failure(keepsUp, float64(t.Server.Utilization), moreWorkers, why)}
}

// coversUnserved reports whether a target for FRR must make room for the unserved, as they have none of their own.
func coversUnserved(s *scenarios.Scenario, e scenarios.Expectation) bool {
	return onRejections(e) && !slices.ContainsFunc(s.Expect, func(other scenarios.Expectation) bool {
		return figure.Is(other, figure.Unserved) && other.Ceiling() && (other.Fleet == "" || other.Fleet == e.Fleet)
	})
}

// lossIsKnown reports whether a formula gives all that the links lose. If not, only a count tells of that.
func lossIsKnown(s *scenarios.Scenario) bool {
	loses := slices.ContainsFunc(channelsOf(s), func(c assess.Channel) bool { return c.GiveUpRate() > 0 })
	return shortcut.Allows(shortcut.Unserved, s) && !(loses && s.Protocol.Traits().OneWay)
}

// lostOnLink returns the share of authentications with so many exchanges that the worst link alone leaves unserved.
func lostOnLink(s *scenarios.Scenario, exchanges float64) (worst float64) {
	if !lossIsKnown(s) {
		return 0
	}
	requests := 1 + exchanges
	if s.Protocol.Traits().TokenOpens {
		requests--
	}
	if s.Protocol.Traits().Proves {
		requests++
	}
	for _, c := range channelsOf(s) {
		worst = max(worst, -math.Expm1(requests*math.Log1p(-c.GiveUpRate())+math.Log1p(-badProofs(s))))
	}
	return worst
}

// badProofs returns the share of authentications whose proof fails, as it or the request for it is corrupted. There is no second try.
func badProofs(s *scenarios.Scenario) (worst float64) {
	if !s.Protocol.Traits().Proves {
		return 0
	}
	for _, c := range channelsOf(s) {
		worst = max(worst, c.Corruption*(2-c.Corruption))
	}
	return worst
}

// roomFor returns what the link's losses leave of a target for FRR, at the least.
func roomFor(s *scenarios.Scenario, e scenarios.Expectation) scenarios.Expectation {
	if lost := lostOnLink(s, 1); coversUnserved(s, e) && lost < e.Limit {
		e.Limit -= lost
	}
	return e
}

// serves counts the genuine authentications that get no verdict against each target for FRR. A
// run is far too short to see a share of 1e-6, so formulas give the two causes that have one.
func (t trial) serves() []Check {
	for _, e := range t.scenario.Expect {
		if !coversUnserved(t.scenario, e) || storeOverloaded(t.Run) {
			continue
		}
		f, _, crowded := t.figuresFor(e)
		begun, exchanges := max(1, float64(f.Unserved.Of)), 1.0
		if f.Rounds.Known() {
			exchanges = float64(f.Rounds)
		}
		link := lostOnLink(t.scenario, exchanges)
		// Those that the link may have lost by chance are in its share already.
		other := float64(f.Unserved.Count - crowded)
		other = (other - min(other, float64(f.Causes[protocol.TimedOut]+f.Causes[protocol.BadProof]), plausible(link*begun))) / begun
		unforeseen := !lossIsKnown(t.scenario) && f.Unserved.Of > 0
		if unforeseen {
			other = max(other, f.Unserved.High-float64(crowded)/begun)
		}
		queue := max(float64(crowded)/begun, min(1, exchanges*t.turnedAway()))
		beside := func(share float64) reports.Verdict {
			less := e
			less.Limit -= share
			return t.judge(less).Verdict
		}
		// A target that is missed by itself has a check of its own.
		fits := func(share float64) bool {
			return share == 0 || share < e.Limit && (beside(share).Met || !t.judge(e).Met)
		}
		if fits(link + other + queue) {
			continue
		}
		share, r, cause := link+other+queue, moreWorkers, "find no worker in time"
		switch {
		case unforeseen && f.Unserved.Count == 0:
			r, cause = nothing, "may be lost on the link, for all that so few authentications can show"
		case unforeseen && t.Server.MaxQueue == 0:
			r, cause = unknown, "are lost on the link"
		case !e.Holds(badProofs(t.scenario)):
			r, cause = nothing, "fail on a corrupted proof, which no further round mends"
		case !e.Holds(lostOnLink(t.scenario, 1)):
			r, cause = nothing, "are lost on the link, which more channel.retries would mend"
		case !fits(link + other):
			late := f.Causes[protocol.TimedOut]+f.Causes[protocol.Deadline] >= (f.Unserved.Count-crowded)/2
			if other <= link {
				r, cause = moreBudget, "are lost on the link"
			} else if !late || t.Server.MaxQueue == 0 || storeDominates(t.Run) {
				r, cause = unknown, "are refused or time out"
			}
		}
		seen := ""
		if f.Unserved.Of > 0 {
			seen = fmt.Sprintf(" (the run saw %s of %s)", figure.Amount(figure.Number(f.Unserved.Count)), figure.Amount(figure.Number(f.Unserved.Of)))
		}
		failed := failure(serves, share, r, figure.Explanation{
			Cause:  figure.LeavesOutUnserved,
			Figure: fmt.Sprintf("a share of about %s gets no verdict%s, mainly as they %s", figure.FormatOf(e)(figure.Number(share)), seen, cause),
			Advice: ". That counts against " + e.Text + "; to allow it, set a target for unserved",
		})
		failed.excess, failed.Estimated = excessOf(e, share), share > float64(f.Unserved.Count)/begun
		if share < e.Limit {
			frr := beside(share)
			failed.Outcome, failed.excess = frr.Outcome, excessOf(e, share+float64(frr.High))
		}
		failed.aboutService = true
		if unforeseen && e.Holds(float64(f.Unserved.Rate)) {
			failed.Outcome = reports.NotShown
		}
		return []Check{failed}
	}
	return nil
}

// plausible returns the count that one with some mean exceeds only once in a thousand times.
func plausible(mean float64) (count float64) {
	if mean > 100 {
		return mean + 3.3*math.Sqrt(mean)
	}
	for mean > 0 && (distuv.Poisson{Lambda: mean}).CDF(count) < 0.999 {
		count++
	}
	return count
}

func tokensOf(s *scenarios.Scenario) (tokens int) {
	for _, f := range s.Built {
		tokens += f.Count
	}
	return tokens
}

// turnedAway returns the share of rounds that a full queue or the deadline ends, were the load steady. The truth is seldom lower.
func (t trial) turnedAway() (share float64) {
	c, tokens := &t.scenario.Server, tokensOf(t.scenario)
	load := float64(t.Server.Offered * t.Server.MeanWorkers)
	q := erlangQueue{Workers: c.Workers, Room: c.QueueLimit, Load: load, Exponential: c.OverheadVaries}
	if a := c.Autoscale; a != nil && q.Load > 0 {
		// Under a steady load a scaler seldom has fewer than this.
		q.Workers = max(a.Min, min(a.Max, int(math.Ceil(q.Load/a.Busy))))
	}
	if !(q.Load > 0 && t.Server.Offered < 1) || q.Workers >= tokens || !shortcut.Allows(shortcut.Unserved, t.scenario) {
		return 0
	}
	if q.Workers+c.QueueLimit < tokens {
		for _, link := range channelsOf(t.scenario) {
			tries := link.Retries + 1
			if t.scenario.Protocol.Traits().OneWay {
				tries = 1
			}
			share = max(share, math.Pow(q.Full(), float64(tries)))
		}
	}
	if c.Deadline != nil {
		share += q.Late(c.Deadline.Seconds()*float64(t.Server.Throughput)/q.Load - 1)
	}
	return share
}
