package rare

import (
	"cmp"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
)

// The FRR of each token takes three steps. Many tokens are ranked by how bad they
// seem (forecast.go). A hundred or more are kept, from every level that matters
// (thin.go), and each one's FRR is estimated as a fleet's is. A curve through
// those gives the distribution (smooth.go).

// sampled is a token, and the share of the fleet that it stands for.
type sampled struct {
	population.Token
	key           engine.Key
	shareVariance float64         // that of its Weight, as the first tokens were only a sample too
	worst         population.Case // on a visit of the kind that its rejections come from
	// foretold is the chance to miss which, if each round had it, would give the FRR that the forecast expects.
	foretold float64
	// seems is that chance after any screening, and grade is the z at which Φ(z) equals it.
	seems, grade float64
	stuck        int     // the bits that are stuck at the wrong value, if they were counted
	first        level   // its rounds in screening
	expected     float64 // the misses that the forecast expects of those

	// A root of its FRR, and the variance of that as a measurement.
	root, noise     float64
	hidden, ceiling float64 // see assess.Kind
}

// setSeems says how bad a token seems.
func (t *sampled) setSeems(chance float64) { t.seems, t.grade = chance, probit(chance) }

const rankedTokens, measuredTokens = 1 << 15, 112

func (e *estimator) tokens() assess.Tokens {
	out, work := assess.Tokens{Power: 2 * float64(e.rounds)}, tokensWork
	work -= e.explore(work / 4)
	g, random := e.guide(), e.key.Named("tokens").Stream()
	f := e.newForecast(g)
	all, visits := e.rank(f, random)
	if e.err != nil || len(all) == 0 {
		return assess.Tokens{}
	}
	if e.traits.Scheduled {
		out.Grain = 1 / float64(len(all)) // rare times of calling are not drawn more often
	}
	step := f.step()
	if e.countsStuckBits() {
		n := int(min(1<<14, max(1<<9, tokensWork/e.censusCost())))
		out.Grain = 2 / float64(n)
		all = thin(all, n, 0.5, step, random)
		e.countStuckBits(all)
	}
	if e.screens() {
		n := int(min(1<<14, tokensWork/2/12/e.cost))
		out.Grain, work = max(out.Grain, 2/float64(n)), work/2
		for rounds := 4; rounds <= 64; n, rounds = n/4, rounds*4 {
			all = thin(all, n, 0.5, step, random)
			e.screen(all, visits, rounds, f)
		}
	}
	all = thin(all, measuredTokens, 0, step, random)
	// More tokens share the same work, as each then has more neighbours to be averaged with.
	// Those with unlike numbers of stuck bits are never neighbours, so they get more work.
	classes := byStuckBits(all)
	part := min(1, measuredTokens*float64(min(2, len(classes)))/float64(len(all)))
	e.each(e.key.Named("measure"), len(all), func(i int, p *player) { p.measure(all[i], work/measuredTokens, part, g) })
	for _, alike := range classes {
		out.Kinds = append(out.Kinds, smooth(alike, step, math.Pow(e.doubt(), 1/out.Power))...)
	}
	if e.traits.Scheduled {
		slices.SortStableFunc(all, func(a, b *sampled) int { return cmp.Compare(b.root, a.root) })
		nth := func(n int) float64 { return math.Pow(all[min(n, len(all)-1)].root, out.Power) }
		out.Plateau = &assess.Plateau{Low: nth(8), High: nth(0)}
	}
	return out
}

// rank draws many tokens, whose weights add up to 1, and says how bad each seems. It
// also returns the visits that they were judged on, unless they have times of their own.
func (e *estimator) rank(f *forecast, random *engine.Stream) (all []*sampled, visits []population.Visit) {
	all = make([]*sampled, rankedTokens)
	if e.hasty {
		all = all[:rankedTokens/8]
	}
	for i := range all {
		all[i] = &sampled{Token: e.population.Token(random), key: random.Key()}
		e.population.Schedule(&all[i].Token, random)
	}
	if !e.traits.Scheduled {
		visits = f.tellingVisits(all[:32], random)
	}
	e.each(e.key.Named("score"), repeats, func(part int, _ *player) {
		var own []population.Visit
		for i := part; i < len(all); i += repeats {
			if e.traits.Scheduled {
				own = e.ownVisits(own[:0], all[i])
				f.judge(all[i], own)
			} else {
				f.judge(all[i], visits)
			}
		}
	})
	all = slices.DeleteFunc(all, func(t *sampled) bool { return t.Weight == 0 })
	total := weightOf(all)
	for _, t := range all {
		t.Weight /= total
		t.shareVariance = t.Weight * t.Weight
	}
	return all, visits
}

// ownVisits appends some visits of a token that has times of its own.
func (e *estimator) ownVisits(visits []population.Visit, t *sampled) []population.Visit {
	// All tokens share these draws, so that chance does not upset their order.
	random := e.key.Named("own visits").Stream()
	for range 64 {
		if v := e.population.Visit(&t.Token, random.Key().Stream()); v.Weight > 0 {
			visits = append(visits, v)
		}
	}
	return visits
}

// screens reports whether tokens are ranked by rounds too. Severity does not show
// a chip's own bad bits, which matter if they often recur.
func (e *estimator) screens() bool { return e.recurrence() > 0.1 }

// allowForBadBits bounds what a few tokens like t, whose mean FRR is expected, may
// hide. That matters where one bad bit would make more misses than all else.
func (e *estimator) allowForBadBits(t *sampled, expected float64) {
	d, again := float64(e.rounds), e.recurrence()
	round := math.Pow(expected, 1/d)
	t.hidden, t.ceiling = expected*e.lasting(e.of(&t.worst))*math.Pow(again/(again+round), 2), round+again
	if e.screens() {
		t.ceiling = min(t.ceiling, 0.25) // screening finds a token that misses more often
	}
	t.ceiling = math.Pow(min(1, t.ceiling), d)
}

// screen plays some rounds on each token, and judges it by its misses, drawn
// towards what the forecast expects.
func (e *estimator) screen(all []*sampled, visits []population.Visit, rounds int, f *forecast) {
	const parts = 2 * repeats
	e.each(e.key.Named("screen").At(rounds), parts, func(part int, p *player) {
		for i := part; i < len(all); i += parts {
			t := all[i]
			wakings := min(rounds, max(1, len(visits)))
			for j := range wakings {
				in := t.worst
				if t.Schedule == nil {
					in = e.population.Case(&t.Token, &visits[(i+j*len(visits)/wakings)%len(visits)])
				}
				s := p.wake(t.key, &in, &t.worst)
				for range rounds / wakings {
					t.first.add(p.round(s, 0).counted())
					t.expected += f.chance(&in)
				}
			}
			t.setSeems(min(1, t.foretold*(t.first.missed+0.5)/(t.expected+0.5)))
		}
	})
}

// measure estimates a token's FRR. It works on a root of that, for which the
// noise of counting is about the same whether misses are few or many. It plays
// only some part of the rounds that the work allows.
func (p *player) measure(t *sampled, work, part float64, g *guide) {
	draws := draw(p.population, &t.Token, 512, p.random)
	c, expected := p.crowdOf(draws, g, t)
	// A fixed challenge is part of the token, so it cannot be picked.
	cost, tilts := p.cost, !p.fixed
	for i := range draws {
		if tilts {
			cost += c.weights[i] / expected * (p.costIn(p.of(&draws[i].Case)) - p.cost)
		}
	}
	p.allowForBadBits(t, expected)
	// Where misses are common, a few hundred rounds tell a token's FRR well enough.
	const enough, least = 0.05, 128
	d, odds := float64(p.rounds), 0.0
	for i := range draws {
		for _, l := range p.counts[p.of(&draws[i].Case)] {
			odds += c.weights[i] / expected * ((l.played+1e-3)/(l.worth()+1e-9) - 1)
		}
	}
	n := int(max(4, min(part*work/cost/d, max(least, part*odds/enough/enough))))
	// FRR is scale times the product of the shares of rounds that missed.
	logScale, logProduct, variance, misses, fewest := math.Log(expected), 0.0, 0.0, 0.0, math.Inf(1)
	for round := range p.rounds {
		hoped := 0.0
		next, l := p.advance(c, n, round, g, tilts, func(o outcome) { hoped += g.rate[o.stratum][round] / float64(n) })
		worth := l.worth()
		misses, fewest = misses+worth, min(fewest, worth)
		if worth == 0 {
			logScale -= math.Log(hoped)
			continue
		}
		// The half makes a logarithm of a small count unbiased.
		c, logScale, logProduct = next, logScale+math.Log(l.sum/worth), logProduct+math.Log((worth+0.5)/(float64(n)+0.5))
		variance += max(0, 1/worth-1/float64(n))
	}
	if fewest >= 3 {
		t.root = math.Exp((logScale + logProduct) / (2 * d))
		t.noise = t.root * t.root * variance / (4 * d * d)
		return
	}
	scale := math.Exp(logScale / (2 * d))
	t.root, t.noise = scale*math.Sqrt(misses/float64(n)/d), scale*scale/(4*float64(n)*d)
}
