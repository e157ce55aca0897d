package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/rare"
	"treverse/sim/world"
)

// defaultBias is the least that an estimate's upper bound is taken to be, as a share of the guess.
const defaultBias = 0.6

// guess gives each of a choice's options a first idea of its FRR, from one set of
// rounds for all of them. That only rules out those that are far off: no verdict rests on it.
func (p *planner) guess(ctx context.Context, c *choice) error {
	s := c.scenario
	if !c.expects(onRejections) || !s.Protocol.Traits().ByDigest || c.picksThreshold {
		return nil
	}
	guess, err := p.guessByOutlooks(ctx, c)
	if guess == nil && err == nil {
		guess, err = p.guessByExtraRounds(ctx, c)
	}
	if err != nil {
		return err
	}
	for _, e := range s.Expect {
		e = roomFor(s, e)
		if !onRejections(e) {
			continue
		}
		for _, o := range c.options {
			if o.Guesses == nil {
				o.Guesses = map[string]float64{}
			}
			o.Guesses[e.Text] = guess(e, o)
			o.Reluctant = o.Reluctant || narrow(e, o.Guesses[e.Text], c.boundFor(e, o.Guesses[e.Text]))
		}
		c.applyGuesses(e, func(*option) float64 { return defaultBias })
	}
	return nil
}

// boundFor returns about the upper bound that a run would give an FRR.
func (c *choice) boundFor(e scenarios.Expectation, frr float64) float64 {
	switch n := max(1, c.fewestFor(e)); {
	case onTokens(e):
		return 3 * frr
	case c.needsEstimate(e):
		return 1.2 * frr
	default:
		return frr + (2*math.Sqrt(frr*n)+2)/n
	}
}

type guesser func(e scenarios.Expectation, o *option) float64

// promising reports whether an option's guesses, times a bias, meet every target.
func (o *option) promising(bias float64) bool {
	return !o.choice.expects(func(e scenarios.Expectation) bool { return onRejections(e) && !e.Holds(bias*o.Guesses[e.Text]) })
}

// applyGuesses rules out each option whose guess, times its bias, misses a target.
func (c *choice) applyGuesses(e scenarios.Expectation, bias func(*option) float64) {
	for _, o := range c.options {
		if m := o.missOf(e.Text); m != nil && m.Basis == guessed {
			o.forget(e.Text)
		}
		if frr := min(1, bias(o)*o.Guesses[e.Text]); frr > 0 && !e.Holds(frr) {
			reason := "about " + figure.FormatOf(e)(figure.Number(frr)) + " or more, by a sample of rounds"
			o.add(miss{e.Text, reason, reports.NotMet, excessOf(e, frr), moreBudget, guessed})
		}
	}
}

// calibrate corrects a choice's guesses by what an estimate has found for one option.
func (p *planner) calibrate(o *option, e scenarios.Expectation, high float64) {
	guess := o.Guesses[e.Text]
	if guess == 0 {
		return
	}
	found := correction{max(1, high/guess), o.Rounds}
	o.choice.corrections[e.Text], p.corrections[e.Text] = found, found
	// Only what is out by a wide margin is ruled out untested.
	o.choice.applyGuesses(e, func(other *option) float64 { return max(defaultBias, math.Pow(found.at(other.Rounds), 0.85)/2) })
}

// correction is the factor by which a guess was too low, for some number of rounds.
type correction struct {
	factor float64
	rounds int
}

// at returns it for another number. Guesses are too low mainly as they take a token's rounds to be independent, which matters less with fewer.
func (c correction) at(rounds int) float64 {
	if rounds >= c.rounds {
		return c.factor
	}
	return math.Pow(c.factor, float64(rounds-1)/float64(c.rounds-1))
}

// standIn returns the most generous option that is expected to miss a target for FRR, and would
// rule out o with it. If there is none, it returns o. One estimate can so spare many.
func (p *planner) standIn(o *option) *option {
	for _, other := range slices.Backward(o.choice.options) {
		if other.Budget >= o.Budget && other.Rounds >= o.Rounds && !other.has(estimated) && o.choice.expects(func(e scenarios.Expectation) bool {
			by := cmp.Or(o.choice.corrections[e.Text], p.corrections[e.Text])
			return o.choice.needsEstimate(e) && o.missOf(e.Text) == nil && other.Guesses[e.Text]*by.at(other.Rounds) > 1.3*e.Limit
		}) {
			return other
		}
	}
	return o
}

func onTokens(e scenarios.Expectation) bool { return figure.Of(e).PerToken() }

// guessByOutlooks returns nil if some fleet has none.
func (p *planner) guessByOutlooks(ctx context.Context, c *choice) (_ guesser, err error) {
	s, outlooks := c.harshest, make([]*rare.Outlook, len(c.scenario.Built))
	for i := range outlooks {
		if !c.estimates {
			return nil, nil
		}
		outlooks[i], err = rare.NewOutlook(ctx, s, i, c.budgets, c.expects(onTokens), p.Jobs)
		if outlooks[i] == nil || err != nil {
			return nil, err
		}
	}
	return func(e scenarios.Expectation, o *option) (worst float64) {
		for i, outlook := range outlooks {
			f := s.Built[i]
			switch {
			case e.Fleet != "" && e.Fleet != f.Config.Name, f.Expected() == 0 && f.Unheld().Expected() > 0:
			case onTokens(e):
				worst = max(worst, tokenQuantile(outlook, o, 1-figure.Of(e).Beyond))
			default:
				worst = max(worst, outlook.FRR(o.Budget, o.Rounds))
			}
		}
		return worst
	}, nil
}

// tokenQuantile returns the FRR that some share of an outlook's tokens stay within, under an option.
func tokenQuantile(outlook *rare.Outlook, o *option, share float64) float64 {
	frrs := outlook.TokenFRRs(o.Budget, o.Rounds)
	shares := make([]float64, len(frrs))
	for i, t := range outlook.Tokens {
		shares[i] = t.Share
	}
	stat.SortWeighted(frrs, shares)
	return stat.Quantile(share, stat.Empirical, frrs, shares)
}

// guessByExtraRounds is for a choice that has no estimate. It runs that with a vast
// budget, against a server that takes no time, and plays extra rounds.
func (p *planner) guessByExtraRounds(ctx context.Context, c *choice) (guesser, error) {
	s, budget := c.harshest, c.budgets[0]
	for _, larger := range c.budgets {
		if larger <= 1<<32 {
			budget = larger
		}
	}
	set := append(slices.Concat(c.set, c.holding(c.harshestAt)), "expect=[]", "estimate=false", "adversaries=[]", "replications=1", "protocol.rounds=1",
		fmt.Sprint("server.search.budget=", budget), "server.search.mode=count",
		"server.hash_rate=1e9 TH/s", "server.overhead=0s", "server.deadline=null",
		fmt.Sprintf("server.workers=%d", spareWorkers), "server.lockout=null", "server.rejection_limit=null")
	set = append(set, "server.autoscale=null", "server.store=null")
	if s.Server.Upkeep.Kind == server.DetectUpdate {
		set = append(set, "server.upkeep=none")
	}
	loaded, err := p.Load(ctx, set...)
	if err != nil {
		return nil, err
	}
	tally, err := world.Run(ctx, loaded.Points[0], world.Options{Shadows: 4000, ShadowRounds: 2 * slices.Max(c.rounds), Threads: p.Jobs})
	if err != nil {
		return nil, err
	}
	run := reports.Pool([]*reports.Tally{tally})
	return func(e scenarios.Expectation, o *option) float64 {
		// The sample is of all fleets together, and detection-update mends what it shows.
		frr, standardError := run.EstimateFRR(o.budget(), o.Rounds)
		if !frr.Known() || !standardError.Known() || onTokens(e) || e.Fleet != "" && len(s.Built) > 1 || s.Server.Upkeep.Kind == server.DetectUpdate {
			return 0
		}
		return max(0, float64(frr-standardError))
	}, nil
}
