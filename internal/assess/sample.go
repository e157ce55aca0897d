package assess

import (
	"cmp"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// weighted is a value that stands for some share of all.
type weighted struct{ value, weight float64 }

// token holds ln λ1 on some of its visits.
type token struct {
	weight float64
	visits []weighted
}

// sample returns some tokens with usual chips, and the standard deviation of ln λ1 from chip to chip.
func (s System) sample() (tokens []token, spread float64) {
	all := s.Fleet.Population(useOf(s.Protocol, s.Server, 0)) // lucks allows for learning
	made, random := all.Traits(), engine.Root(0, 0).Named("leak").Stream()
	low, high := s.Fleet.Span()
	count, visits := 1, 48
	if low == high && !s.Fleet.Ages() {
		visits = 1
	} else if made.Lasting {
		count, visits = min(12, s.Fleet.Count), 16
	}
	if !made.Graded {
		count, visits = min(8, s.Fleet.Count), min(8, visits)
	}
	total := 0.0
	for range count {
		drawn := all.Token(random)
		drawn.Luck = population.Luck{Quality: 1, Variation: 1, Drift: 1}
		t, chip, sum := token{weight: drawn.Weight}, random.Key(), 0.0
		for range visits {
			visit := all.Visit(&drawn, random)
			c := all.Case(&drawn, &visit)
			if !made.Graded {
				c.Severity = s.measure(all.Bench(0).Chip(chip, &c, &c), random)
			}
			weight := max(visit.Weight, 1e-300)
			t.visits, sum = append(t.visits, weighted{c.Severity, weight}), sum+weight
		}
		for i := range t.visits {
			t.visits[i].weight /= sum
		}
		tokens, total = append(tokens, t), total+t.weight
	}
	for i := range tokens {
		tokens[i].weight /= total
	}
	return tokens, made.Spread
}

// sampleEach returns the same tokens for each reference, as if that were the only one.
func (s System) sampleEach() (all [][]token) {
	whole := s.Fleet
	for i := range whole.References {
		s.Fleet = new(*whole)
		s.Fleet.References = whole.References[i : i+1]
		tokens, _ := s.sample()
		all = append(all, tokens)
	}
	return all
}

// measure returns the ln λ1 that would give a chip its bit errors against the nearest reference.
func (s System) measure(chip population.Chip, random *engine.Stream) float64 {
	const reads = 4096
	layout, expander := s.Fleet.Traits.Layout, protocol.NewExpander(s.Protocol, s.Fleet.Traits.Layout)
	wrong, all := make([]int, len(s.Fleet.References)), 0
	for all < reads {
		subs := expander.Expand(protocol.RandomChallenge(random), protocol.Bits{})
		now, enrolled := make([]float64, len(subs)), make([]float64, len(subs))
		chip.Measure(subs, random, now)
		for i, at := range s.Fleet.References {
			chip.AsNew(subs, at, enrolled)
			wrong[i] += protocol.Signs(now).Xor(protocol.Signs(enrolled)).Count()
		}
		all += len(subs)
	}
	ber := min(0.45, (float64(slices.Min(wrong))+0.5)/float64(all))
	return math.Log(math.Tan(math.Pi * ber / max(1, pufmodel.Decisive(layout))))
}

func median(values []weighted) float64 {
	slices.SortFunc(values, func(a, b weighted) int { return cmp.Compare(a.value, b.value) })
	below := 0.0
	for _, v := range values {
		below += v.weight
		if below >= 0.5 {
			return v.value
		}
	}
	return values[len(values)-1].value
}
