package learn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
)

// noisyXOR is the likelihood of readouts if each chain's bit is noisy on its own: the mean of a readout, as ±1, is then
// the product of the chains' means, and each of those is taken as tanh(z). Unlike the product of the z themselves, that
// lets only a chain near its threshold make a bit doubtful. It is too flat to search by, and the best to finish with.
type noisyXOR struct {
	features       []pufmodel.Features
	ones           []float64
	threads        int
	means, factors [][]float64 // for each chain
}

func newNoisyXOR(chains int, features []pufmodel.Features, ones []float64, threads int) *noisyXOR {
	n := &noisyXOR{features: features, ones: ones, threads: threads}
	for range chains {
		n.means, n.factors = append(n.means, make([]float64, len(ones))), append(n.factors, make([]float64, len(ones)))
	}
	return n
}

func (n *noisyXOR) loss(values, gradient []float64) float64 {
	// A few readouts may contradict even a sure bit, and a faint prior keeps the weights finite.
	const block, surest, ridge = 4096, 0.99, 0.005
	chains, slopes, losses := pufmodel.Split(values, len(n.means)), pufmodel.Split(gradient, len(n.means)), make([]float64, (len(n.ones)+block-1)/block)
	parallel.Share(n.threads, len(losses), func(b int) {
		from, to := b*block, min(len(n.ones), (b+1)*block)
		for l, chain := range chains {
			chain.Sums(n.features[from:to], n.means[l][from:to])
		}
		for i := from; i < to; i++ {
			mean, p := surest, n.ones[i]
			for l, means := range n.means {
				if z := means[i]; math.Abs(z) > 10 {
					means[i] = math.Copysign(1, z)
				} else {
					means[i] = 1 - 2/(1+math.Exp(2*z))
				}
				n.factors[l][i], mean = mean, mean*means[i]
			}
			losses[b] -= p*math.Log((1+mean)/2) + (1-p)*math.Log((1-mean)/2)
			slope := (1-p)/(1-mean) - p/(1+mean)
			for l, means := range slices.Backward(n.means) {
				n.factors[l][i] *= slope * (1 - means[i]*means[i])
				slope *= means[i]
			}
		}
	})
	parallel.Share(n.threads, len(slopes), func(l int) { slopes[l].Project(n.features, n.factors[l]) })
	floats.AddScaled(gradient, ridge, values)
	return floats.Sum(losses) + ridge/2*floats.Dot(values, values)
}

// polish returns the likeliest chains near some rough ones, of either sign.
func (t *Task) polish(rough pufmodel.Model, features []pufmodel.Features, ones []float64) pufmodel.Model {
	// At this length a chain is taken to be wrong in about one bit in fifteen.
	const length = 5
	n, start := newNoisyXOR(len(rough), features, ones, t.Threads), slices.Concat(rough...)
	for l, chain := range pufmodel.Split(start, len(rough)) {
		chain.Normalize()
		floats.Scale(length, chain)
		if l == 0 && rough.Accuracy(features, ones) < 0.5 {
			floats.Scale(-1, chain)
		}
	}
	chains := pufmodel.Split(pufmodel.Minimize(t.Context, n.loss, start, 100), len(rough))
	normalize(chains)
	return chains
}
