package assess

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/bch"
	"treverse/internal/population"
	"treverse/protocol"
)

// BERs returns that of some of a fleet's authentications against the best response that a verifier tries, and the
// share that each stands for, as bad chips and bad conditions are among them. Each is of up to so many bits, of which
// the selected ones count. The sample is the same for every seed.
func BERs(f *devices.Fleet, p *protocol.Config, tokens population.Population, draws, bits int) (bers, shares []float64) {
	layout := f.Traits.Layout
	if layout.Stages == 0 {
		bits = min(bits, layout.Size())
	}
	reader := protocol.NewExpander(&protocol.Config{Custom: &protocol.Scheme{Length: func(*protocol.Config) int { return bits }}}, layout)
	random := engine.Key(0).Named("errors").Stream()
	cuts, chances := cutsOf(p.Traits().Tolerance.Share)
	bench := tokens.Bench(random.Key())
	for tries := 0; len(bers) < draws*len(cuts) && tries < 100*draws; tries++ {
		token := tokens.Token(random)
		if visit := tokens.Visit(&token, random); token.Weight*visit.Weight > 0 {
			in := tokens.Case(&token, &visit)
			chip := read(bench.Chip(random.Key(), &in, &in), len(f.References), reader.Expand(protocol.RandomChallenge(random), protocol.Bits{}), random)
			for i, ber := range chip.decisiveRates(cuts, p.Traits()) {
				bers, shares = append(bers, ber), append(shares, token.Weight*visit.Weight*chances[i])
			}
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return bers, shares
}

// cutsOf returns how deep a selection may reach into the doubtful cells, as a share of all, and how often. A short
// reading may by chance hold few steady ones. This is for the shortest that leaves 128 bits, so it is cautious for longer ones.
func cutsOf(share float64) (cuts, chances []float64) {
	if share >= 1 || share == 0 { // a protocol without the trait Tolerance selects nothing
		return []float64{1}, []float64{1}
	}
	const points = 7
	shortest := max(256, 160/share)
	cuts, chances = make([]float64, points), make([]float64, points)
	quad.Hermite{}.FixedLocations(cuts, chances, math.Inf(-1), math.Inf(1))
	for i, x := range cuts {
		cuts[i] = min(1, share+x*math.Sqrt(2*share*(1-share)/shortest))
	}
	return cuts, chances
}

// reading is how a chip leans on some bits, and what each reference predicts of them.
type reading struct {
	lean      []float64
	predicted [][]float64
}

func read(chip population.Chip, references int, subs []protocol.Challenge, random *engine.Stream) reading {
	record, r := chip.Enroll(), reading{make([]float64, len(subs)), make([][]float64, references)}
	chip.Lean(subs, random, r.lean)
	for i := range r.predicted {
		r.predicted[i] = make([]float64, len(subs))
		record.Predict(i, subs, r.predicted[i])
	}
	return r
}

// decisiveRates returns the error rates that decide a round. Where the server discloses the consensus of its
// references, the reading must be near both that and one of them, so the higher rate counts.
func (r reading) decisiveRates(shares []float64, t protocol.Traits) []float64 {
	rates := r.errorRates(shares, t.Consensus)
	if t.Consensus && t.Discloses {
		for i, nearest := range r.errorRates(shares, false) {
			rates[i] = max(rates[i], nearest)
		}
	}
	return rates
}

// errorRates returns that of the steadiest bits, for each of some shares. It allows for half an error that so few did not show.
func (r reading) errorRates(shares []float64, averages bool) []float64 {
	order, tried := make([]int, len(r.lean)), r.predicted
	for i := range order {
		order[i] = i
	}
	if len(shares) > 1 {
		sureness := bch.Sureness(r.predicted)
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(sureness[b], sureness[a]), a-b) })
	}
	if averages {
		tried = [][]float64{bch.Consensus(r.predicted)}
	}
	rates, errors := slices.Repeat([]float64{1}, len(shares)), make([]float64, max(1, int(slices.Max(shares)*float64(len(order)))))
	for _, confidences := range tried {
		sum := 0.5
		for n, i := range order[:len(errors)] {
			z := r.lean[i]
			if confidences[i] > 0 {
				z = -z
			}
			if z > -6 {
				sum += distuv.UnitNormal.CDF(z)
			}
			errors[n] = sum
		}
		for i, share := range shares {
			used := max(1, int(share*float64(len(order))))
			rates[i] = min(rates[i], errors[used-1]/float64(used))
		}
	}
	return rates
}
