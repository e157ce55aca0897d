// Package theory holds the closed forms of the TREVERSE paper, and an estimate
// of FAR that does not assume independent bits. Nothing here is simulated.
package theory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

var normal = distuv.UnitNormal

// Errors is the paper's model of a PUF: enrolled confidences are N(λ2, 1), and
// a readout adds N(0, λ1²) to each.
type Errors struct {
	Lambda1 float64 // σ_INTRA / σ_INTER, above 0
	Lambda2 float64 // μ_INTER / σ_INTER
}

// OneCDF returns the share of bits whose one-probability is at most x.
func (e Errors) OneCDF(x float64) float64 {
	return normal.CDF(e.Lambda1*normal.Quantile(x) + e.Lambda2)
}

// ErrorCDF returns the share of bits whose error probability is at most x ≤ 1/2.
func (e Errors) ErrorCDF(x float64) float64 { return e.above(-e.Lambda1 * normal.Quantile(x)) }

// BER returns the mean error probability. For λ2 = 0 it is atan(λ1)/π.
func (e Errors) BER() float64 {
	// The noise is z·λ1; it flips the bits nearer to zero than that, on one side.
	ber := 0.0
	for i, x := range fine.x {
		z := 8 * x
		ber += 8 * fine.w[i] * normal.Prob(z) * (1 - e.above(z*e.Lambda1))
	}
	return ber
}

// FRR returns the chance that one round of k bits has an error outside its m
// least reliable bits. The paper samples this; here it is a quadrature, good to
// four digits down to 1e-12.
func (e Errors) FRR(k, m int) float64 { return e.FRRs(k, m)[m] }

// FRRs returns FRR(k, 0) to FRR(k, m), for little more than the price of one.
func (e Errors) FRRs(k, m int) []float64 {
	frr := make([]float64, m+1)
	if e.Lambda1 <= 0 {
		return frr
	}
	t := e.thresholds(min(math.Abs(e.Lambda2)+8, 24*e.Lambda1))
	for i := range frr {
		frr[i] = min(1, t.expect(k, i, func(logAllRight float64) float64 { return -math.Expm1(logAllRight) }))
	}
	return frr
}

// above returns the share of confidences whose magnitude exceeds t.
func (e Errors) above(t float64) float64 { return normal.CDF(e.Lambda2-t) + normal.CDF(-e.Lambda2-t) }

func (e Errors) density(t float64) float64 {
	return normal.Prob(t-e.Lambda2) + normal.Prob(t+e.Lambda2)
}

// A threshold is a quadrature node for the magnitude of the m-th smallest
// confidence. Given that, the k − m larger ones are independent.
type threshold struct {
	weight   float64 // includes the density of magnitudes
	above    float64
	logRight float64 // of the chance that one bit above the threshold is right
}

// thresholds runs from zero, where the weight is 0, up to a magnitude.
type thresholds []threshold

func (e Errors) thresholds(top float64) thresholds {
	const panels = 48
	at, nodes := []float64{0}, thresholds{{}}
	for p := range panels {
		// Panels narrow towards zero, where small m concentrates.
		from, to := top*math.Pow(float64(p)/panels, 2), top*math.Pow(float64(p+1)/panels, 2)
		for i, x := range panel.x {
			t := from + (to-from)*x
			at, nodes = append(at, t), append(nodes, threshold{weight: (to - from) * panel.w[i] * e.density(t)})
		}
	}
	wrong, upper := 0.0, top
	for i, t := range slices.Backward(at) {
		for j, x := range coarse.x {
			c := t + (upper-t)*x
			wrong += (upper - t) * coarse.w[j] * e.density(c) * normal.CDF(-c/e.Lambda1)
		}
		nodes[i].above, upper = min(1, e.above(t)), t
		nodes[i].logRight = math.Log1p(-min(1, wrong/nodes[i].above))
	}
	return nodes
}

// expect averages f(ln of the chance that all k − m reliable bits are right).
func (nodes thresholds) expect(k, m int, f func(float64) float64) (sum float64) {
	if m >= k {
		return f(0)
	}
	if m == 0 {
		return f(float64(k) * nodes[0].logRight)
	}
	a, b := float64(m), float64(k-m)
	scale := -mathext.Lbeta(a, b+1)
	for _, n := range nodes[1:] {
		if n.above < 1 {
			sum += n.weight * math.Exp(scale+(a-1)*math.Log1p(-n.above)+b*math.Log(n.above)) * f(b*n.logRight)
		}
	}
	return sum
}

// rule is a Gauss–Legendre rule on [0, 1], its nodes rising.
type rule struct{ x, w []float64 }

var coarse, panel, fine = newRule(4), newRule(8), newRule(48)

func newRule(n int) rule {
	r := rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.x, r.w, 0, 1)
	if r.x[0] > r.x[n-1] {
		slices.Reverse(r.x)
		slices.Reverse(r.w)
	}
	return r
}

// CombinedFRR is the paper's FRR_M,d: the product of each reference's FRR, to
// the power d. It takes references and rounds to fail independently.
func CombinedFRR(references []float64, d int) float64 {
	product := 1.0
	for _, frr := range references {
		product *= frr
	}
	return math.Pow(product, float64(d))
}
