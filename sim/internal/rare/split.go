package rare

import "treverse/engine"

// level counts the rounds played after some number of misses.
type level struct {
	played, missed float64
	sum, squares   float64 // of the weights
	shortfall
}

func (l *level) add(m level) {
	*l = level{l.played + m.played, l.missed + m.missed, l.sum + m.sum, l.squares + m.squares, shortfall{l.held + m.held, l.usual + m.usual}}
}

func (o outcome) counted() level {
	l := level{1, 0, o.weight, o.weight * o.weight, o.lack}
	if o.missed {
		l.missed = 1
	}
	return l
}

// worth returns the number of misses of equal weight that would tell as much.
func (l level) worth() float64 {
	if l.squares == 0 {
		return 0
	}
	return l.sum * l.sum / l.squares
}

// table holds the levels of each stratum.
type table [][]level

func (e *estimator) newTable() table {
	t, levels := make(table, allStrata), make([]level, allStrata*e.rounds)
	for h := range t {
		t[h] = levels[h*e.rounds:][:e.rounds]
	}
	return t
}

func (t table) add(u table) {
	for h := range u {
		for j, l := range u[h] {
			t[h][j].add(l)
		}
	}
}

// Resample calls take n times, for each index in proportion to its weight.
func Resample(weights []float64, n int, random *engine.Stream, take func(i int)) {
	total := 0.0
	for _, w := range weights {
		total += w
	}
	step := total / float64(n)
	next, sum := random.Uniform()*step, 0.0
	for i, w := range weights {
		for sum += w; next < sum && n > 0; next, n = next+step, n-1 {
			take(i)
		}
	}
}

// crowd is those who are still to be rejected, each with a weight.
type crowd struct {
	weights []float64
	member  func(i int) *subject
}

// advance plays n rounds among a crowd, and returns those who missed. Each one's
// weight is divided by what the guide expected of it, so the crowd stays spread
// as the rejections of all d rounds are. It tells seen of each round.
func (p *player) advance(c crowd, n, round int, g *guide, tilts bool, seen func(outcome)) (next crowd, total level) {
	var members []*subject
	Resample(c.weights, n, p.random, func(i int) {
		s, strength := c.member(i), 0
		// A fixed challenge is picked once.
		if tilts && s.picked == nil {
			strength = p.strength[s.stratum]
		}
		o := p.round(s, strength)
		seen(o)
		o.weight /= g.rate[s.stratum][round]
		total.add(o.counted())
		if o.weight > 0 {
			members, next.weights = append(members, o.subject), append(next.weights, o.weight)
		}
	})
	next.member = func(i int) *subject { return members[i] }
	return next, total
}

// split plays all d rounds, n at each level, and adds them to a table. Of a crowd
// that is drawn in proportion to its chance times the guide's FRR, it returns an
// unbiased estimate of the real FRR over the guide's. It also returns the first level.
func (p *player) split(c crowd, n int, g *guide, counts table) (ratio float64, first level) {
	ratio = 1
	for round := 0; round < p.rounds && ratio > 0; round++ {
		var total level
		c, total = p.advance(c, n, round, g, true, func(o outcome) { counts[o.stratum][round].add(o.counted()) })
		ratio *= total.sum / float64(n)
		if round == 0 {
			first = total
		}
	}
	return ratio, first
}
