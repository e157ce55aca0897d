package bestguess

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// pattern is the normal distribution of the means of a make's margins.
type pattern struct{ offset, common float64 }

// patternOf returns the one that gives a make its bias, and two of its chips their likeness.
func patternOf(bias, likeness float64) pattern {
	with := func(common float64) pattern {
		return pattern{distuv.UnitNormal.Quantile(0.5+min(0.499, math.Abs(bias))) * math.Hypot(1, common), common}
	}
	return with(bisect(0, 8, func(common float64) bool {
		distance := 0.0
		for mean, share := range with(common).means {
			one := distuv.UnitNormal.CDF(mean)
			distance += share * 2 * one * (1 - one)
		}
		return distance > math.Acos(likeness)/math.Pi
	}))
}

// means yields a grid of them, each with its share of the bits.
func (p pattern) means(yield func(mean, share float64) bool) {
	const points, reach = 60, 5.0
	for i := range points {
		z := reach * ((2*float64(i)+1)/points - 1)
		if !yield(p.offset+p.common*z, distuv.UnitNormal.Prob(z)*2*reach/points) {
			return
		}
	}
}

// drawnBits is a reading of independent bits, each of which has a random mean. The guess follows the signs of those.
type drawnBits struct {
	pattern
	bits int
}

func (d drawnBits) masses(o order, scale float64) (masses []float64, each float64) {
	masses = make([]float64, len(o.shares))
	for mean, share := range d.means {
		own, _ := margins{{mean: math.Abs(mean), sd: 1}}.masses(o, scale)
		floats.AddScaled(masses, share, own)
	}
	return masses, float64(d.bits)
}

// xorOfChains is a reading whose bits are each the XOR of some drawn ones. A bit is as sure as the least sure of
// those, so the surest bits are more biased than their share of ones alone would make them.
type xorOfChains struct {
	drawnBits
	chains float64
}

func (x xorOfChains) masses(o order, scale float64) (masses []float64, each float64) {
	one, each := x.drawnBits.masses(o, scale)
	masses = make([]float64, len(one))
	// The steps of an order are symmetric about the middle one.
	var right, wrong, rightBefore, wrongBefore float64
	for low, high := 0, len(one)-1; low < high; low, high = low+1, high-1 {
		right, wrong = right+one[high], wrong+one[low]
		sure, lead := math.Pow(right+wrong, x.chains), math.Pow(right-wrong, x.chains)
		masses[high], masses[low] = (sure+lead)/2-rightBefore, (sure-lead)/2-wrongBefore
		rightBefore, wrongBefore = (sure+lead)/2, (sure-lead)/2
	}
	masses[len(one)/2] = max(0, 1-rightBefore-wrongBefore)
	return masses, each
}

// logChance is that of the best guess at independent bits, as a mean over challenges.
func (p pattern) logChance(bits int, t tilt) float64 { return min(0, t.settle(drawnBits{p, bits})) }

// draw returns the means of one reading. The common pattern lies in the same stages or oscillators as a chip's own.
func (p pattern) draw(groups []group, bits int, random *rand.Rand) []float64 {
	normals, means := make([]float64, bits), make([]float64, bits)
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	for _, g := range groups {
		shared := mat.NewVecDense(len(g.bits), g.pick(normals))
		if g.correlation != nil {
			blas64.Trmv(blas.Trans, g.root(1e-6), shared.RawVector())
		}
		for i, bit := range g.bits {
			means[bit] = p.offset + p.common*shared.AtVec(i)
		}
	}
	return means
}
