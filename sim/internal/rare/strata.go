package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/population"
)

// Cases are sorted into bands of severity: once those without stuck bits, and once those with.
const bands, allStrata = 64, 2 * bands

// strata is the fleet's cases by severity, and what is known of each stratum.
type strata struct {
	floor, width float64 // of the bands

	members  [allStrata][]Draw
	mass     [allStrata]float64
	counts   table
	strength [allStrata]int // of the tilt
}

// Draw is a case, and its share of a sample.
type Draw struct {
	population.Case
	Share float64
	time  engine.Time // of the visit
}

// draw returns n cases, of one token or, if that is nil, each of another.
func draw(p population.Population, token *population.Token, n int, random *engine.Stream) []Draw {
	draws, total := make([]Draw, 0, n), 0.0
	// Traffic may be so uneven that most times have none.
	for tries := 0; tries < n || len(draws) == 0 && tries < 1<<20; tries++ {
		var t population.Token
		if token != nil {
			t = *token
			t.Weight = 1
		}
		v := p.Visit(&t, random)
		if token == nil {
			t = p.Token(random)
		}
		if weight := t.Weight * v.Weight; weight > 0 {
			draws, total = append(draws, Draw{p.Case(&t, &v), weight, v.Time}), total+weight
		}
	}
	for i := range draws {
		draws[i].Share /= total
	}
	return draws
}

// Sample returns about n cases, as many from each stratum, with the share that each stands for.
func Sample(p population.Population, n int, random *engine.Stream) (sample []Draw) {
	var s strata
	s.sort(draw(p, nil, 1<<13, random))
	groups := slices.DeleteFunc(s.members[:], func(group []Draw) bool { return group == nil })
	each := (n + len(groups) - 1) / len(groups)
	for _, group := range groups {
		shares := make([]float64, len(group))
		for i, d := range group {
			shares[i] = d.Share
		}
		Resample(shares, each, random, func(i int) {
			sample = append(sample, Draw{Case: group[i].Case, Share: floats.Sum(shares) / float64(each)})
		})
	}
	return sample
}

func (e *estimator) stratify() {
	e.sort(draw(e.population, nil, 1<<15, e.key.Named("strata").Stream()))
	e.counts = e.newTable()
}

// sort lays the bands from the mildest tenth of some cases up to those that are too rare to matter.
func (s *strata) sort(draws []Draw) {
	slices.SortStableFunc(draws, func(a, b Draw) int { return cmp.Compare(a.Severity, b.Severity) })
	below, top, above := 0.0, 0.0, 0.0
	for i := 0; i < len(draws) && below < 0.1; i++ {
		s.floor, below = draws[i].Severity, below+draws[i].Share
	}
	for i := len(draws) - 1; i >= 0 && above < 1e-15; i-- {
		top, above = draws[i].Severity, above+draws[i].Share
	}
	// A chip without noise has a severity far below all others.
	s.floor = max(s.floor, top-12)
	s.width = max(0.04, (top-s.floor)/(bands-1))
	for _, d := range draws {
		h := s.of(&d.Case)
		s.members[h], s.mass[h] = append(s.members[h], d), s.mass[h]+d.Share
	}
}

// of returns the stratum of a case.
func (s *strata) of(c *population.Case) int {
	h := int(max(0, min(bands-1, math.Round((c.Severity-s.floor)/s.width))))
	if c.Faulty {
		h += bands
	}
	return h
}

// crowdOf returns new chips in some cases, weighted as split wants them, and the
// guide's FRR for them. Unless chip is nil, they are all that one.
func (p *player) crowdOf(draws []Draw, g *guide, chip *sampled) (c crowd, frr float64) {
	c.weights = make([]float64, len(draws))
	for i := range draws {
		c.weights[i] = draws[i].Share * g.frr[p.of(&draws[i].Case)]
		frr += c.weights[i]
	}
	var latest *subject
	at := -1
	c.member = func(i int) *subject {
		if chip == nil {
			return p.wake(p.random.Key(), &draws[i].Case, &draws[i].Case)
		}
		if i != at {
			latest, at = p.wake(chip.key, &draws[i].Case, &chip.worst), i
		}
		return latest
	}
	return c, frr
}
