package theory

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Groups is the verifier of noise bifurcation. It gets one bit from each of Count groups of so many Bits,
// and judges only the groups whose bits it predicts all equal. Of those, the share Threshold may be wrong.
type Groups struct {
	Count, Bits int
	Threshold   float64
}

// Accepts reports whether a round passes. One in which no group is judged does not.
func (g Groups) Accepts(judged, wrong int) bool { return judged > 0 && wrong <= g.allowed(judged) }

func (g Groups) allowed(judged int) int { return int(g.Threshold*float64(judged) + 1e-9) }

// Failure returns the chance that an unbiased reading with independent errors is rejected.
func (g Groups) Failure(ber float64) (chance float64) {
	for judged, weight := range g.judged(0.5) {
		switch t := g.allowed(judged); {
		case judged == 0:
			chance += weight
		case t < judged && weight > negligible*chance:
			chance += weight * mathext.RegIncBeta(float64(t+1), float64(judged-t), min(1, max(0, ber)))
		}
	}
	return min(1, chance)
}

// negligible is the share of a sum below which a term is left out.
const negligible = 1e-12

// FAR estimates the chance that another chip is accepted in one of so many tries, for a make whose share
// of ones is a half plus bias. Like that of Blocks, it is at least 2^−256.
func (g Groups) FAR(s Kinship, bias float64, tries int) float64 {
	ones := min(1-1e-9, 0.5+math.Abs(bias))
	weights := g.judged(ones)
	// A judged group more often holds the likelier value, on which two chips differ less.
	allOnes, allZeros := math.Pow(ones, float64(g.Bits)), math.Pow(1-ones, float64(g.Bits))
	scale := (allOnes/ones + allZeros/(1-ones)) / (allOnes + allZeros) / 2
	return max(0x1p-256, math.Exp(s.logAverage(func(rho float64) float64 {
		right, chance := 1-scale*math.Acos(rho)/math.Pi, 0.0
		for judged, weight := range weights {
			if judged > 0 && weight > max(negligible*chance, negligible*0x1p-256) {
				chance += weight * atMost(g.allowed(judged), judged, right)
			}
		}
		return min(0, math.Log(float64(tries)*chance))
	})))
}

// atMost returns the chance of up to t errors in n bits.
func atMost(t, n int, right float64) float64 {
	if t >= n {
		return 1
	}
	return mathext.RegIncBeta(float64(n-t), float64(t+1), right)
}

// judged returns the chance of each number of judged groups, from 0, given the share of ones.
func (g Groups) judged(ones float64) []float64 {
	equal := math.Pow(ones, float64(g.Bits)) + math.Pow(1-ones, float64(g.Bits))
	law, weights := distuv.Binomial{N: float64(g.Count), P: min(equal, 1-1e-15)}, make([]float64, g.Count+1)
	for n := range weights {
		weights[n] = law.Prob(float64(n))
	}
	return weights
}
