package infer

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// ranking finds the values of oscillators by Gibbs sampling on a grid. A pair that
// was often part of hard rounds is close. So the scores of each pair's rounds are
// summed, and taken to be normal about strength·(bump(margin) − the mean bump).
type ranking struct {
	pairs
	ctx      context.Context
	prior    *Model
	evidence *Evidence
	random   *rand.Rand
	n        int
	close    []float32 // n × n: each pair's sum, of variance 1
	reads    float64   // of a pair, on average
	at       []int     // each oscillator's place on the grid

	// The bump, from its centre out, its mean and variance over all pairs, and its strength.
	taps                     []float64
	mean, variance, strength float64
}

const (
	places = 128
	step   = 0.07
	// pad is room at each end of the grid, for the offset and the widest bump.
	pad = 96
)

func valueAt(place int) float64 { return (float64(place) - places/2) * step }

func newRanking(ctx context.Context, p pairs, prior *Model, e *Evidence, random *rand.Rand) *ranking {
	n := p.layout.Oscillators
	return &ranking{pairs: p, ctx: ctx, prior: prior, evidence: e, random: random, n: n, close: make([]float32, n*n),
		reads: float64(len(e.subs)) / float64(p.layout.Size()), at: make([]int, n)}
}

func (r *ranking) score(s *scoring) {
	clear(r.close)
	scores, each := s.of(r.evidence.grades), r.evidence.each()
	floats.Scale(1/math.Sqrt(r.reads), scores)
	for round, score := range scores {
		for _, sub := range r.evidence.subs[round*each:][:each] {
			i, j := r.layout.Pair(int(sub[0]))
			r.close[i*r.n+j] += float32(score)
		}
	}
	for i := range r.n {
		for j := range i {
			r.close[i*r.n+j] = r.close[j*r.n+i]
		}
	}
}

// shape sets the bump's width, and its strength to that at which it explains a
// share of the variance in the rounds' scores.
func (r *ranking) shape(width, share float64) {
	r.taps, r.mean, r.variance = r.taps[:0], 0, 0
	for d := 0.0; d*step/math.Sqrt2 < bumpReach*width; d++ {
		margin := d * step / math.Sqrt2
		tap, chance := bumpAt(margin, bumpReach*width), min(d+1, 2)*step/math.Sqrt2*math.Exp(-margin*margin/2)/math.Sqrt(2*math.Pi)
		r.taps, r.mean, r.variance = append(r.taps, tap), r.mean+chance*tap, r.variance+chance*tap*tap
	}
	r.variance -= r.mean * r.mean
	r.strength = math.Sqrt(share * r.reads / (float64(r.evidence.each()) * r.variance))
}

// shift returns the places by which the offset moves a partner.
func (r *ranking) shift() int { return max(-16, min(16, int(math.Round(r.offset*math.Sqrt2/step)))) }

// sweep draws each oscillator anew, given all the others. It adds each one's mean
// and mean square to the sums, unless those are nil.
func (r *ranking) sweep(trust float64, means, squares []float64) {
	var crowd, pull [places + 2*pad]float64
	reach, shift := len(r.taps)-1, r.shift()
	kernel := make([]float64, 2*reach+1)
	// crowd is the cost of being near oscillators, whatever their sums.
	cost := make([]float64, len(kernel))
	for d := range kernel {
		tap := r.taps[max(d-reach, reach-d)]
		kernel[d], cost[d] = trust*r.strength*tap, trust*r.strength*r.strength*tap*(tap/2-r.mean)
	}
	join := func(place int, sign float64) { floats.AddScaled(crowd[pad+place-reach:][:len(cost)], sign, cost) }
	for _, place := range r.at {
		join(place-shift, 1)
	}
	var odds [places]float64
	for i := range r.n {
		join(r.at[i]-shift, -1)
		clear(pull[:])
		for j, sum := range r.close[i*r.n:][:i] {
			pull[pad+r.at[j]+shift] += float64(sum)
		}
		for j, sum := range r.close[i*r.n+i+1 : (i+1)*r.n] {
			pull[pad+r.at[i+1+j]-shift] += float64(sum)
		}
		for place := range odds {
			off := valueAt(place) - r.prior.values[i]
			odds[place] = floats.Dot(kernel, pull[pad+place-reach:][:len(kernel)]) - crowd[pad+place] - off*off/(2*r.prior.doubt)
		}
		top, all, first, second := floats.Max(odds[:]), 0.0, 0.0, 0.0
		for place, logOdds := range odds {
			if logOdds-top > -12 {
				p, x := math.Exp(logOdds-top), valueAt(place)
				all, first, second = all+p, first+p*x, second+p*x*x
			}
			odds[place] = all
		}
		draw := r.random.Float64() * all
		for r.at[i] = 0; odds[r.at[i]] < draw; r.at[i]++ {
		}
		join(r.at[i]+shift, 1)
		if means != nil {
			means[i], squares[i] = means[i]+first/all, squares[i]+second/all
		}
	}
}

// explained returns the share of the variance in the rounds' scores that the bump
// explains at the present places.
func (r *ranking) explained() float64 {
	var along, all float64
	shift := r.shift()
	for i, place := range r.at {
		for j := i + 1; j < r.n; j++ {
			tap := -r.mean
			if d := max(place-r.at[j]+shift, r.at[j]-shift-place); d < len(r.taps) {
				tap += r.taps[d]
			}
			along, all = along+tap*float64(r.close[i*r.n+j]), all+tap*tap
		}
	}
	strength := max(0, along) / max(all, 1e-9)
	return strength * strength * float64(r.evidence.each()) * r.variance / r.reads
}

// sweeps scales a number down for a PUF of more than 512 oscillators.
func (r *ranking) sweeps(n int) int { return max((n+7)/8, min(n, n*512/r.n)) }

// A stage of a search has a width for the bump, the share that this is taken to explain, and so many sweeps.
type stage struct {
	width, share float64
	sweeps       int
}

// Where rounds are seldom rejected, only the closest pairs slow one down. Those
// bind the oscillators in small clumps, which take long to fall into line.
var (
	usualStages = []stage{{0.6, 0.08, 40}, {0.45, 0.13, 15}, {0.35, 0.18, 15}, {0.28, 0.22, 15}}
	quietStages = []stage{{0.2, 0.02, 300}, {0.13, 0.05, 60}}
)

// search starts from the prior, with a wide bump that narrows. Strong evidence is
// let in slowly, or parts of the ranking would set the wrong way round.
func (r *ranking) search() candidate {
	values := make([]float64, r.n)
	for i := range values {
		values[i] = r.prior.values[i] + math.Sqrt(r.prior.doubt)*r.random.NormFloat64()
	}
	r.place(values)
	stages := usualStages
	if e := r.evidence; 50*e.rejections() < len(e.grades) {
		stages = quietStages
	}
	for i, stage := range stages {
		r.shape(stage.width, stage.share)
		first, n := 1.0, r.sweeps(stage.sweeps)
		if i == 0 {
			first = min(1, 1/(r.strength*r.strength*r.variance*float64(r.n)))
		}
		for s := 0; s < n && r.ctx.Err() == nil; s++ {
			r.sweep(math.Pow(first, 1-float64(s)/float64(n)), nil, nil)
			r.respace()
		}
	}
	gain := r.explained()
	for i, place := range r.at {
		values[i] = valueAt(place)
	}
	return candidate{values: values, gain: gain}
}

// mend tries what no draw of one oscillator can do: it turns round each end of
// the ranking, or moves it to the other end, and keeps what explains more.
func (r *ranking) mend(c candidate) candidate {
	order, sorted := make([]int, r.n), make([]float64, r.n)
	for _, cut := range []float64{0.5, -0.5, 0.3, -0.3, 0.15, -0.15, 0.06, -0.06} {
		for move := 0; move < 3 && r.ctx.Err() == nil; move++ {
			copy(sorted, c.values)
			floats.ArgsortStable(sorted, order)
			if cut < 0 {
				slices.Reverse(sorted)
				slices.Reverse(order)
			}
			end := int(math.Abs(cut) * float64(r.n))
			if move != 1 {
				slices.Reverse(order[:end])
			}
			if move != 0 {
				order = append(order[end:], order[:end]...)
			}
			values := make([]float64, r.n)
			for rank, i := range order {
				values[i] = sorted[rank]
			}
			r.place(values)
			for range r.sweeps(8) {
				r.sweep(1, nil, nil)
				r.respace()
			}
			if gain := r.explained(); gain > c.gain {
				for i, place := range r.at {
					values[i] = valueAt(place)
				}
				c = candidate{values: values, gain: gain}
			}
		}
	}
	return c
}

// respace keeps the order of the oscillators, and spaces them as normal values. A
// bump that is too wide would otherwise stretch the ranking until it folds.
func (r *ranking) respace() {
	keys, order := make([]float64, r.n), make([]int, r.n)
	for i, place := range r.at {
		keys[i] = float64(place) + r.random.Float64()
	}
	floats.Argsort(keys, order)
	for rank, i := range order {
		keys[i] = distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(r.n))
	}
	r.place(keys)
}

func (r *ranking) place(values []float64) {
	for i, x := range values {
		r.at[i] = max(0, min(places-1, int(math.Round(x/step))+places/2))
	}
}

// settle goes on from some values, with the width and the strength that fit best,
// and returns the mean of its draws.
func (r *ranking) settle(values []float64) candidate {
	r.place(values)
	means, squares, draws := make([]float64, r.n), make([]float64, r.n), 0.0
	for round := range 6 {
		var width, share float64
		for _, w := range []float64{0.1, 0.14, 0.19, 0.25, 0.33, 0.45} {
			r.shape(w, 0)
			if r.explained() >= share {
				width, share = w, r.explained()
			}
		}
		r.shape(width, share)
		for range r.sweeps(12) {
			switch {
			case r.ctx.Err() != nil:
				return candidate{values: values, doubt: 1}
			case round < 2:
				r.sweep(1, nil, nil)
			default:
				r.sweep(1, means, squares)
				draws++
			}
		}
	}
	floats.Scale(1/draws, means)
	return candidate{values: means, doubt: min(1, (floats.Sum(squares)/draws-floats.Dot(means, means))/float64(r.n))}
}
