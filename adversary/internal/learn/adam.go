package learn

import "math"

// adam is the optimiser of Kingma and Ba (ICLR 2015). Its conversions keep a processor from fusing products with sums.
type adam[T float32 | float64] struct {
	mean, square []T
	// fresh holds the shares of those two that still come from their start at zero.
	fresh [2]T
}

func newAdam[T float32 | float64](size int) *adam[T] {
	return &adam[T]{make([]T, size), make([]T, size), [2]T{1, 1}}
}

func (a *adam[T]) step(values, gradient []T, rate T) {
	const keep, keepSquare, floor = 0.9, 0.999, 1e-8
	// Numbers that decay for ever would become subnormal, which many processors are slow at.
	const tiny = 1e-15
	a.fresh = [2]T{max(tiny, a.fresh[0]*keep), max(tiny, a.fresh[1]*keepSquare)}
	rate = rate * T(math.Sqrt(float64(1-a.fresh[1]))) / (1 - a.fresh[0])
	for i, g := range gradient {
		g += tiny
		a.mean[i] = T(keep*a.mean[i]) + T((1-keep)*g)
		a.square[i] = T(keepSquare*a.square[i]) + T((1-keepSquare)*T(g*g))
		values[i] -= rate * a.mean[i] / (T(math.Sqrt(float64(a.square[i]))) + floor)
	}
}
