package plan

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/number"
	"treverse/internal/target"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

func onUnserved(warning string) bool { return strings.HasPrefix(warning, "unserved:") }

// coversUnserved reports whether a target for FRR must make room for the unserved, as they have none of their own.
func coversUnserved(s *scenarios.Scenario, e scenarios.Expectation) bool {
	return onRejections(e) && !slices.ContainsFunc(s.Expect, func(other scenarios.Expectation) bool {
		return other.Figure == "unserved" && other.Ceiling() && (other.Fleet == "" || other.Fleet == e.Fleet)
	})
}

// lostOnLink returns the share of authentications with so many exchanges that the link alone leaves unserved.
func lostOnLink(s *scenarios.Scenario, exchanges float64) float64 {
	requests := 1 + exchanges
	if s.Protocol.Traits().Proves {
		requests++
	}
	return -math.Expm1(requests * math.Log1p(-s.Channel.GiveUpRate()))
}

// serves counts the genuine authentications that get no verdict against each target for FRR. A
// run is far too short to see a share of 1e-6, so formulas give the two causes that have one.
func (t trial) serves() []Check {
	for _, e := range t.scenario.Expect {
		if !coversUnserved(t.scenario, e) {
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
		other = (other - min(other, float64(f.Causes[protocol.TimedOut]), plausible(link*begun))) / begun
		queue := max(float64(crowded)/begun, min(1, exchanges*t.turnedAway()))
		fits := func(share float64) bool {
			less := e
			less.Limit -= share
			return share == 0 || less.Limit > 0 && (t.Judge(less).Met || !t.Judge(e).Met)
		}
		if fits(link + other + queue) {
			continue
		}
		share, r, cause := link+other+queue, moreWorkers, "find no worker in time"
		switch {
		case !e.Holds(lostOnLink(t.scenario, 1)):
			r, cause = nothing, "are lost on the link, which more channel.retries would mend"
		case !fits(link + other):
			late := f.Causes[protocol.TimedOut]+f.Causes[protocol.Deadline] >= (f.Unserved.Count-crowded)/2
			if other <= link {
				r, cause = moreBudget, "are lost on the link"
			} else if !late || t.Server.MaxQueue == 0 {
				r, cause = unknown, "are refused or time out"
			}
		}
		seen := ""
		if f.Unserved.Of > 0 {
			seen = fmt.Sprintf(" (the run saw %s of %s)", number.Amount(number.Number(f.Unserved.Count)), number.Amount(number.Number(f.Unserved.Of)))
		}
		failed := failure(serves, share, r, fmt.Sprintf("about %s get no verdict%s, mainly as they %s. That counts against %s; to allow it, set a target for unserved", target.Format(e)(number.Number(share)), seen, cause, e.Text))
		failed[0].excess, failed[0].Estimated = excessOf(e, share), share > float64(f.Unserved.Count)/begun
		return failed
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

// turnedAway returns the share of rounds that a full queue or the deadline ends, by Erlang's formulas. They
// take the load to be steady, and all searches to be of one length, so the truth is seldom lower.
func (t trial) turnedAway() float64 {
	c, tokens := &t.scenario.Server, 0
	for _, f := range t.scenario.Built {
		tokens += f.Count
	}
	workers, load := float64(c.Workers), float64(t.Server.Offered)*float64(c.Workers)
	if !(load > 0 && load < workers) || c.Workers >= tokens {
		return 0
	}
	allBusy := 1.0 // with no queue
	for n := 1.0; n <= workers && allBusy > 0; n++ {
		allBusy = load * allBusy / (n + load*allBusy)
	}
	// A queue of like searches drains as one of exponential searches that is twice as long.
	evenness, busy := 2.0, load/workers
	if c.OverheadVaries {
		evenness = 1
	}
	full := 0.0
	if c.Workers+c.QueueLimit < tokens {
		beyond := math.Pow(busy, evenness*float64(c.QueueLimit))
		full = math.Pow(allBusy*beyond/(1+allBusy*busy*(1-beyond)/(1-busy)), float64(t.scenario.Channel.Retries+1))
	}
	if c.Deadline == nil || c.QueueLimit == 0 {
		return full
	}
	each := load / float64(t.Server.Throughput)
	late := allBusy / (1 - busy*(1-allBusy)) * math.Exp(-evenness*(workers-load)*max(0, c.Deadline.Seconds()-each)/each)
	// A round that is late by the formula may have been refused first.
	if (c.Deadline.Seconds()-each)*workers/each > float64(c.QueueLimit) || !reports.Number(late).Known() {
		return full
	}
	return full + late
}
