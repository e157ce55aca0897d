package rare

import (
	"context"
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/protocol"
	"treverse/scenarios"
)

// Outlook guesses a fleet's FRR for every budget and any rounds, from one set of rounds. It takes the
// cases of a stratum to be alike, and what it has not seen not to happen. So it errs on the low side.
type Outlook struct {
	Traffic float64 `json:"traffic"`
	Played  int     `json:"played"` // in each stratum
	// Strata holds the share of the authentications that are in each, and how many of its rounds each budget missed.
	Strata []Stratum `json:"strata"`
	Tokens []Habit   `json:"tokens"`
}

// Stratum is one of an Outlook's.
type Stratum struct {
	Share  float64 `json:"share"`
	Misses []int   `json:"misses"`
}

// Habit is a share of the tokens, and the share of each one's visits that falls in some strata.
type Habit struct {
	Share  float64   `json:"share"`
	Strata []int     `json:"strata"`
	Visits []float64 `json:"visits"`
}

// NewOutlook returns a fleet's Outlook for some rising budgets, or nil if its rounds
// are not each decided by one search of one reading. Tokens is empty unless it is wanted.
func NewOutlook(ctx context.Context, from *scenarios.Scenario, fleet int, budgets []uint64, withTokens bool, threads int) (*Outlook, error) {
	// Noise in a stratum's rate grows with the power that it is raised to, and this keeps that to a factor of two or so.
	const each = 192
	s := *from
	s.Protocol.Batch, s.Replications = false, 1
	s.Server.Search.Budget, s.Server.Search.UnreliableBits = &budgets[len(budgets)-1], nil
	lots, err := lotsOf(&s, fleet)
	if err != nil {
		return nil, err
	}
	population := assess.PopulationOf(s.Built[fleet], &s.Protocol, &s.Server, s.Warmup)
	e := newEstimator(ctx, job{scenario: &s, population: population, fleet: fleet, lots: lots, threads: threads})
	// An outlook raises one round's rate to a power, which suits neither a reading that recurs nor a bad power-up that does not.
	if !e.direct || e.traits.SharedPowerUp && e.fixed || e.traits.BadRounds {
		return nil, nil
	}
	o := &Outlook{Traffic: e.traits.Traffic, Played: each, Strata: make([]Stratum, allStrata)}
	e.each(e.key.Named("outlook"), allStrata, func(h int, p *player) {
		if e.mass[h] < negligibleShare {
			return
		}
		o.Strata[h] = Stratum{e.mass[h], make([]int, len(budgets))}
		shares := make([]float64, len(e.members[h]))
		for i, d := range e.members[h] {
			shares[i] = d.Share
		}
		Resample(shares, each, p.random, func(i int) {
			in := &e.members[h][i].Case
			missed := p.misses(p.wake(p.random.Key(), in, in), budgets)
			for b := range budgets {
				o.Strata[h].Misses[b] += int(missed >> b & 1)
			}
		})
	})
	if withTokens {
		o.Tokens = e.habits()
	}
	return o, e.err
}

// negligibleShare is that of a stratum which no target would hinge on.
const negligibleShare = 1e-13

// misses plays a plain round, and returns what search.Order.Misses does.
func (p *player) misses(s *subject, budgets []uint64) uint64 {
	if p.stopped() {
		return 0
	}
	subs := p.untimed.Expander.Within(s.who.Mask).Expand(protocol.RandomChallenge(p.random), protocol.Bits{})
	s.chip.Measure(subs, p.random, p.margins)
	order, err := p.untimed.Desk.Order(s.who, subs)
	if p.err = err; err != nil {
		return 0
	}
	return order.Misses(protocol.Signs(p.margins), budgets)
}

func (e *estimator) habits() (all []Habit) {
	const tokens, visits = 2048, 16
	random, total := e.key.Named("habits").Stream(), 0.0
	for range tokens {
		t := e.population.Token(random)
		habit := Habit{Share: t.Weight}
		for _, d := range draw(e.population, &t, visits, random) {
			if i := slices.Index(habit.Strata, e.of(&d.Case)); i >= 0 {
				habit.Visits[i] += d.Share
			} else {
				habit.Strata, habit.Visits = append(habit.Strata, e.of(&d.Case)), append(habit.Visits, d.Share)
			}
		}
		all, total = append(all, habit), total+t.Weight
	}
	for i := range all {
		all[i].Share /= total
	}
	return all
}

// rejections returns each stratum's chance that some rounds all miss the budget with some index.
func (o *Outlook) rejections(budget, rounds int) []float64 {
	chances := make([]float64, len(o.Strata))
	for h, s := range o.Strata {
		if s.Misses == nil {
			continue
		}
		// A power magnifies noise, so where misses are many the strata on either side lend theirs.
		const many = 12
		if h%bands > 0 && h%bands < bands-1 && !slices.ContainsFunc(o.Strata[h-1:h+2], func(s Stratum) bool { return s.Misses == nil || s.Misses[budget] < many }) {
			product := float64(o.Strata[h-1].Misses[budget] * s.Misses[budget] * o.Strata[h+1].Misses[budget])
			chances[h] = math.Pow(math.Cbrt(product)/float64(o.Played), float64(rounds))
			continue
		}
		// Drawing without replacement keeps the power from being too high on average.
		chances[h] = 1
		for i := range rounds {
			chances[h] *= float64(max(0, s.Misses[budget]-i)) / float64(o.Played-i)
		}
	}
	return chances
}

// FRR returns the guess for the fleet.
func (o *Outlook) FRR(budget, rounds int) (frr float64) {
	for h, chance := range o.rejections(budget, rounds) {
		frr += o.Strata[h].Share * chance
	}
	return frr
}

// TokenFRRs returns the guess for each of the Tokens.
func (o *Outlook) TokenFRRs(budget, rounds int) []float64 {
	chances, frrs := o.rejections(budget, rounds), make([]float64, len(o.Tokens))
	for i, t := range o.Tokens {
		for j, h := range t.Strata {
			frrs[i] += t.Visits[j] * chances[h]
		}
	}
	return frrs
}
