package learn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
)

// objective is what the gradient attack minimises over a batch of observations:
//
//	fit·crossentropy(∏ z_l) − Σ corr(g(z_l), steady) + apart·Σ |cos(w_l, w_m)|
//
// z_l is the delay of chain l, whose weights are w_l, and g grows with the size of the delay.
type objective struct {
	fit, apart float64
	// reach is the delay beyond which g is flat, for a chain of length 1. With 0, g is the size itself.
	reach float64
	crew  *parallel.Crew

	batch Steadiness
	terms []term
}

// term is one chain's part.
type term struct {
	length float64
	// For each sub-challenge: z, and the derivatives of g and of the cross-entropy by it.
	sums, slopes, fits []float64
	// For each observation: its g, added up, and then the derivative of the objective by that.
	sizes []float64
	parts pufmodel.Model // of the gradient, one for each block
}

// blockSize is about how many sub-challenges a thread takes at a time.
const blockSize = 1 << 15

// evaluate returns the objective, and writes its gradient.
func (o *objective) evaluate(chains, gradient pufmodel.Model) (loss float64) {
	each, n := o.batch.each(), len(o.batch.Steady)
	size := max(1, blockSize/each)
	blocks := (n + size - 1) / size
	for len(o.terms) < len(chains) {
		t := term{sums: make([]float64, n*each), slopes: make([]float64, n*each), fits: make([]float64, len(o.batch.Ones)), sizes: make([]float64, n)}
		for range blocks {
			t.parts = append(t.parts, make(pufmodel.Chain, len(chains[0])))
		}
		o.terms = append(o.terms, t)
	}
	inBlocks := func(work func(l, block, from, to int)) {
		o.crew.Share(len(chains)*blocks, func(i int) { work(i/blocks, i%blocks, i%blocks*size, min(n, (i%blocks+1)*size)) })
	}
	for l, chain := range chains {
		o.terms[l].length = floats.Norm(chain, 2)
	}
	inBlocks(func(l, _, from, to int) {
		t := &o.terms[l]
		chains[l].Sums(o.batch.Features[from*each:to*each], t.sums[from*each:to*each])
		for i := from; i < to; i++ {
			t.sizes[i] = sizeOf(t.sums[i*each:][:each], t.slopes[i*each:][:each], o.reach*t.length)
		}
	})
	for l := range chains {
		loss -= correlate(o.terms[l].sizes, o.batch.Steady)
	}
	if o.batch.Ones != nil {
		loss += o.crossEntropy()
	}
	inBlocks(func(l, block, from, to int) {
		t := &o.terms[l]
		slopes := t.slopes[from*each : to*each]
		for i, factor := range t.sizes[from:to] {
			for j := i * each; j < (i+1)*each; j++ {
				slopes[j] *= factor
			}
		}
		// A correlation does not change with the chain's length.
		radial := floats.Dot(slopes, t.sums[from*each:to*each]) / (t.length * t.length)
		if o.batch.Ones != nil {
			floats.Add(slopes, t.fits[from:to])
		}
		t.parts[block].Project(o.batch.Features[from*each:to*each], slopes)
		floats.AddScaled(t.parts[block], -radial, chains[l])
	})
	for l, sum := range gradient {
		clear(sum)
		for _, part := range o.terms[l].parts {
			floats.Add(sum, part)
		}
	}
	return loss + o.likeness(chains, gradient)
}

// sizeOf returns the sum of g over some delays, and writes its derivatives.
func sizeOf(delays, slopes []float64, reach float64) (size float64) {
	slopes = slopes[:len(delays)]
	if reach == 0 {
		for i, z := range delays {
			size, slopes[i] = size+math.Abs(z), math.Copysign(1, z)
		}
		return size
	}
	curve := 1 / (reach * reach)
	for i, z := range delays {
		room := 1 - z*z*curve
		room = (room + math.Abs(room)) / 2
		size, slopes[i] = size-room*room*room, 6*curve*z*room*room
	}
	return size
}

// correlate returns the correlation, and replaces each size by the derivative of minus that.
func correlate(sizes, steady []float64) float64 {
	n := float64(len(steady))
	floats.AddConst(-floats.Sum(sizes)/n, sizes)
	mean, spread := floats.Sum(steady)/n, floats.Dot(sizes, sizes)
	scale := math.Sqrt(spread * (floats.Dot(steady, steady) - n*mean*mean))
	if !(scale > 1e-6) {
		clear(sizes)
		return 0
	}
	correlation := floats.Dot(sizes, steady) / scale
	for i, size := range sizes {
		sizes[i] = correlation*size/spread - (steady[i]-mean)/scale
	}
	return correlation
}

// crossEntropy returns that term, and writes its derivatives.
func (o *objective) crossEntropy() (loss float64) {
	weight := o.fit / float64(len(o.batch.Ones))
	for i, ones := range o.batch.Ones {
		product := 1.0
		for l := range o.terms {
			t := &o.terms[l]
			t.fits[i], product = product, product*t.sums[i]
		}
		own, slope := pufmodel.LogLoss(product, ones)
		loss, slope = loss+weight*own, slope*weight
		for l := len(o.terms) - 1; l >= 0; l-- {
			t := &o.terms[l]
			t.fits[i], slope = t.fits[i]*slope, slope*t.sums[i]
		}
	}
	return loss
}

// likeness returns the term that keeps the chains apart, and adds its gradient.
func (o *objective) likeness(chains, gradient pufmodel.Model) (loss float64) {
	for l := range chains {
		for m := range chains {
			if own, other := o.terms[l].length, o.terms[m].length; m != l {
				cosine := floats.Dot(chains[l], chains[m]) / (own * other)
				push := math.Copysign(o.apart, cosine)
				floats.AddScaled(gradient[l], push/(own*other), chains[m])
				floats.AddScaled(gradient[l], -push*cosine/(own*own), chains[l])
				loss += push * cosine / 2
			}
		}
	}
	return loss
}
