package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/population"
)

// forecast says how bad a token seems, from its cases alone. It takes a round to miss with the
// chance Φ(z), where z rises in a line with severity. The guide would follow the rounds more
// closely, but its noise would upset the order of tokens. No figure is read from a forecast.
type forecast struct {
	*estimator
	guide         *guide
	sound, faulty line
}

// line gives z for a severity.
type line struct{ intercept, slope float64 }

// usualRise is about that of a search. It stands in where the rounds span too few severities to tell.
const usualRise = 2.5

func (e *estimator) newForecast(g *guide) *forecast {
	return &forecast{estimator: e, guide: g, sound: e.fitLine(g, 0), faulty: e.fitLine(g, bands)}
}

// fitLine fits the first rounds of the bands from some stratum on.
func (e *estimator) fitLine(g *guide, first int) line {
	severities, zs, weights := make([]float64, bands), make([]float64, bands), make([]float64, bands)
	for band := range bands {
		h := first + band
		l := e.counts[h][0]
		severities[band], zs[band] = e.floor+float64(band)*e.strata.width, probit(min(0.999, g.rate[h][0]))
		// A stratum whose rounds all missed, or none, counts only if no other says more.
		weights[band] = max(0, min(50, l.missed, l.worth(), l.played-l.sum)) + 1e-3*e.mass[h] + 1e-30
	}
	severity, z := stat.Mean(severities, weights), stat.Mean(zs, weights)
	const prior = 0.5
	squares, products := prior, prior*usualRise
	for band, weight := range weights {
		squares += weight * (severities[band] - severity) * (severities[band] - severity)
		products += weight * (severities[band] - severity) * (zs[band] - z)
	}
	// Stuck bits and corruption flatten the line, and would hide how the worst tokens differ.
	slope := max(usualRise/2, products/squares)
	return line{z - slope*severity, slope}
}

// probit returns the z at which Φ(z) is some chance, but never an infinity.
func probit(chance float64) float64 {
	return distuv.UnitNormal.Quantile(min(1-1e-9, max(1e-300, chance)))
}

// chance returns that of a miss in a case.
func (f *forecast) chance(c *population.Case) float64 {
	if !f.traits.Graded {
		return f.guide.rate[f.of(c)][0] // its severity has no order
	}
	l := f.sound
	if c.Faulty {
		l = f.faulty
	}
	return max(1e-300, normalTail(-l.intercept-l.slope*c.Severity))
}

// step returns the difference in grade within which tokens are neighbours. It
// grows with the spread among chips, which blurs any gap that is narrower.
func (f *forecast) step() float64 {
	slope := f.sound.slope
	if slices.Max(f.mass[:bands]) == 0 {
		slope = f.faulty.slope
	}
	return slope * max(0.06, 0.45*f.traits.Spread)
}

// judge says how bad a token seems on some visits, and finds the one that most of its rejections come from.
func (f *forecast) judge(t *sampled, visits []population.Visit) {
	// Powers are taken of each chance over the greatest so far, as they might otherwise be too small for a number.
	var greatest, sum, most, total float64
	d := float64(f.rounds)
	for i := range visits {
		in := f.population.Case(&t.Token, &visits[i])
		chance := f.chance(&in)
		if chance > greatest {
			shrink := math.Pow(greatest/chance, d)
			greatest, sum, most = chance, sum*shrink, most*shrink
		}
		part := visits[i].Weight * math.Pow(chance/greatest, d)
		sum, total = sum+part, total+visits[i].Weight
		if part >= most {
			t.worst, most = in, part
		}
	}
	if total == 0 {
		t.Weight = 0 // it hardly ever calls in the counted time
		return
	}
	t.foretold = greatest * math.Pow(sum/total, 1/d)
	t.setSeems(t.foretold)
}

// tellingVisits returns a few weighted visits that stand for all. Each of some tokens has an equal
// say in them, since one group's rejections may come from other visits than the next group's.
func (f *forecast) tellingVisits(tokens []*sampled, random *engine.Stream) (visits []population.Visit) {
	const offered, wanted = 512, 12
	type candidate struct {
		population.Visit
		favour float64 // how much more often it is to be taken than it occurs
	}
	var candidates []candidate
	// Traffic may be so uneven that most times have none.
	for tries := 0; len(candidates) < offered && tries < 1<<20; tries++ {
		if v := f.population.Visit(&population.Token{}, random); v.Weight > 0 {
			candidates = append(candidates, candidate{Visit: v})
		}
	}
	if candidates == nil {
		return nil
	}
	parts := make([]float64, len(candidates))
	for _, t := range tokens {
		for i := range candidates {
			in := f.population.Case(&t.Token, &candidates[i].Visit)
			parts[i] = f.chance(&in)
		}
		greatest, sum := slices.Max(parts), 0.0
		for i, c := range candidates {
			parts[i] = math.Pow(parts[i]/greatest, float64(f.rounds))
			sum += c.Weight * parts[i]
		}
		for i := range candidates {
			candidates[i].favour += parts[i] / sum
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.favour, b.favour) })
	// Visits that every token meets alike are merged, so that steady conditions take only one.
	merged := candidates[:1]
	for _, c := range candidates[1:] {
		if last := &merged[len(merged)-1]; last.favour == c.favour {
			last.Weight += c.Weight
		} else {
			merged = append(merged, c)
		}
	}
	chances, total := make([]float64, len(merged)), 0.0
	for _, c := range merged {
		total += c.Weight
	}
	for i, c := range merged {
		// Ordinary visits get a say too, or the weights would not show how rare the others are.
		chances[i] = c.Weight * (c.favour/float64(len(tokens)) + 0.2/total)
	}
	latest := -1
	Resample(chances, wanted, random, func(i int) {
		if i != latest {
			latest, visits = i, append(visits, merged[i].Visit)
			visits[len(visits)-1].Weight = 0
		}
		visits[len(visits)-1].Weight += merged[i].Weight / chances[i]
	})
	return visits
}
