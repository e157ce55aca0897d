package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
)

// The FRR of each token takes three steps. Many tokens are ranked by how bad they
// seem. About a hundred are kept, most of them from the bad end, and each one's
// FRR is estimated as a fleet's is. A curve through those gives the distribution.

// sampled is a token, and the share of the fleet that it stands for.
type sampled struct {
	population.Token
	key   engine.Key
	worst population.Case // on a visit of the kind that rejections come from
	score float64         // how bad it seems
	rank  float64         // by that, as a standard normal value
	// foretold is its FRR by the guide, if it has times of its own.
	foretold float64
	first    level // its rounds in screening

	// A root of its FRR, and the variance of that as a measurement.
	root, noise     float64
	hidden, ceiling float64 // see estimate.Kind
}

const measuredTokens = 112

func (e *estimator) tokens() assess.Tokens {
	g, random := e.guide(), e.key.Named("tokens").Stream()
	var visits []population.Visit
	draws := slices.Concat(e.members[:]...)
	c, _ := (&player{estimator: e}).crowdOf(draws, g, nil)
	Resample(c.weights, 8, random, func(i int) { visits = append(visits, draws[i].visit) })
	if e.err != nil || visits == nil {
		return assess.Tokens{}
	}
	all := make([]*sampled, 1<<15)
	for i := range all {
		all[i] = &sampled{Token: e.population.Token(random), key: random.Key()}
		e.population.Schedule(&all[i].Token, random)
	}
	e.each(e.key.Named("score"), repeats, func(part int, _ *player) {
		for i := part; i < len(all); i += repeats {
			e.score(all[i], visits, g)
		}
	})
	all = slices.DeleteFunc(all, func(t *sampled) bool { return t.Weight == 0 })
	if e.err != nil || len(all) == 0 {
		return assess.Tokens{}
	}
	out, work := assess.Tokens{Power: 2 * float64(e.rounds)}, tokensWork
	if e.traits.Scheduled {
		out.Grain = 1 / float64(len(all)) // rare times of calling are not drawn more often
	}
	if e.screens() {
		n := int(min(1<<14, work/2/12/e.cost))
		out.Grain, work = 2/float64(n), work/2
		for rounds := 4; rounds <= 64; n, rounds = n/4, rounds*4 {
			all = thin(all, n, 0.5, random)
			e.screen(all, visits, rounds, g)
		}
	}
	all = thin(all, measuredTokens, 0, random)
	if e.traits.Scheduled && !e.screens() {
		// FRR may leap from one rank to the next, but it keeps in line with the score.
		for _, t := range all {
			t.rank = math.Pow(t.score, 1/out.Power)
		}
	}
	e.each(e.key.Named("measure"), len(all), func(i int, p *player) { p.measure(all[i], work/measuredTokens, g) })
	out.Kinds = smooth(all, math.Pow(e.doubt(), 1/out.Power))
	if e.traits.Scheduled {
		slices.SortStableFunc(all, func(a, b *sampled) int { return cmp.Compare(b.root, a.root) })
		nth := func(n int) float64 { return math.Pow(all[min(n, len(all)-1)].root, out.Power) }
		out.Plateau = &assess.Plateau{Low: nth(8), High: nth(0)}
	}
	return out
}

// score says how bad a token seems on some visits of the kind that rejections come
// from or, if it has times of its own, gives the guide's FRR for those.
func (e *estimator) score(t *sampled, visits []population.Visit, g *guide) {
	if t.Schedule == nil {
		for i := range visits {
			t.score += e.population.Case(&t.Token, &visits[i]).Severity / float64(len(visits))
		}
		t.worst = e.population.Case(&t.Token, &visits[len(visits)/2])
		return
	}
	// All tokens share these draws, so that chance does not upset their order.
	random, total, most := e.key.Named("own visits").Stream(), 0.0, 0.0
	for range 64 {
		if v := e.population.Visit(&t.Token, random.Key().Stream()); v.Weight > 0 {
			in := e.population.Case(&t.Token, &v)
			part := v.Weight * e.foretell(&in, g)
			t.foretold, total = t.foretold+part, total+v.Weight
			if part >= most {
				t.worst, most = in, part
			}
		}
	}
	if total == 0 {
		t.Weight = 0 // it hardly ever calls in the counted time
		return
	}
	t.foretold /= total
	t.score = t.foretold
}

// foretell returns the guide's FRR for a case, between those of the strata around it.
func (e *estimator) foretell(c *population.Case, g *guide) float64 {
	h := e.of(c)
	off := max(-0.5, min(0.5, (c.Severity-e.floor)/e.strata.width-float64(h%bands)))
	next := h + int(math.Copysign(1, off))
	if next < 0 || next/bands != h/bands {
		return g.frr[h]
	}
	return math.Pow(g.frr[h], 1-math.Abs(off)) * math.Pow(g.frr[next], math.Abs(off))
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

// thin ranks tokens, and keeps about n. A share of those is spread evenly over the
// fleet, and the rest evenly over the ranks from somewhat good to very bad.
func thin(all []*sampled, n int, evenly float64, random *engine.Stream) (kept []*sampled) {
	const best, worst = -1.2, 4.2
	slices.SortStableFunc(all, func(a, b *sampled) int { return cmp.Compare(b.score, a.score) })
	total, worse, due := 0.0, 0.0, random.Uniform()
	for _, t := range all {
		total += t.Weight
	}
	for _, t := range all {
		t.Weight /= total
		t.rank, worse = -distuv.UnitNormal.Quantile(min(1-1e-9, worse+t.Weight/2)), worse+t.Weight
		density := evenly + (1-evenly)/(worst-best+0.8)/distuv.UnitNormal.Prob(min(worst, max(best, t.rank)))
		chance := min(1, float64(n)*t.Weight*density)
		due += chance
		if due >= 1 {
			due, t.Weight, kept = due-1, t.Weight/chance, append(kept, t)
		}
	}
	return kept
}

// screen plays some rounds on each token, and scores it by its misses, drawn
// towards what its severity suggests.
func (e *estimator) screen(all []*sampled, visits []population.Visit, rounds int, g *guide) {
	const parts = 2 * repeats
	e.each(e.key.Named("screen").At(rounds), parts, func(part int, p *player) {
		for i := part; i < len(all); i += parts {
			t := all[i]
			for j := range min(rounds, len(visits)) {
				in := t.worst
				if t.Schedule == nil {
					in = e.population.Case(&t.Token, &visits[(i+j*3)%len(visits)])
				}
				s := p.wake(t.key, &in, &t.worst)
				for range max(1, rounds/len(visits)) {
					t.first.add(p.round(s, 0).counted())
				}
			}
			expected := g.rate[e.of(&t.worst)][0]
			t.score = (t.first.missed + 0.5) / (t.first.played + 0.5/expected)
			if t.Schedule != nil {
				t.score = t.foretold * min(math.Pow(t.score/expected, float64(e.rounds)), 1/g.frr[e.of(&t.worst)])
			}
		}
	})
}

// measure estimates a token's FRR. It works on a root of that, for which the
// noise of counting is about the same whether misses are few or many.
func (p *player) measure(t *sampled, work float64, g *guide) {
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
	n := int(max(4, min(work/cost/d, max(least, odds/enough/enough))))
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
