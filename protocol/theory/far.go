package theory

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// BruteForce returns the chance of guessing k independent bits whose share of
// ones is tau.
func BruteForce(k int, tau float64) float64 { return math.Pow(max(tau, 1-tau), float64(k)) }

// FAR is the paper's FAR_M,d = max(τ, 1−τ)^(k−m) · M · d, at most 1.
func FAR(k, m, references, d int, tau float64) float64 {
	return min(1, BruteForce(k-m, tau)*float64(references*d))
}

// Kinship describes how alike two chips of one make are. The margins that they
// give to one sub-challenge are taken as jointly normal.
type Kinship struct {
	// Likeness is their correlation, in [0, 1): cos(π·D), where D is the mean
	// share of bits in which two chips differ. Bias, gradients and patterns
	// common to a make all raise it.
	Likeness float64
	// Dimensions is the number of parameters behind all of a chip's bits, as
	// the stages of a linear PUF; 0 if each bit has its own. With few, some
	// pairs of chips happen to be far more alike than the average.
	Dimensions int
}

// FAR estimates the chance that another chip is accepted within d rounds of a
// budget of candidates each, spread over some references. It allows for the
// server checking only its most reliable bits, on which like chips agree most.
// References that share candidates, and a fixed challenge, make it too high.
func (s Kinship) FAR(k int, budget float64, references, d int) float64 {
	m := min(float64(k), max(0, math.Log2(budget/float64(references))))
	cubes := budget / math.Exp2(m)
	return s.average(d, func(rho float64) float64 {
		// Seen from the victim, the other chip is a very noisy readout.
		nodes := Errors{Lambda1: math.Sqrt(1-rho*rho) / rho}.thresholds(8)
		whole, part := math.Modf(m)
		fits := math.Pow(nodes.expect(k, int(whole), math.Exp), 1-part) * math.Pow(nodes.expect(k, int(whole)+1, math.Exp), part)
		return cubes * fits
	})
}

// PlainFAR is FAR for a verifier that accepts responses within a Hamming distance.
func (s Kinship) PlainFAR(k, distance, references, d int) float64 {
	return s.average(d, func(rho float64) float64 {
		return float64(references) * distuv.Binomial{N: float64(k), P: math.Acos(rho) / math.Pi}.CDF(float64(distance))
	})
}

// average returns the chance of passing one of d rounds, over pairs of chips,
// given that of one round at each correlation.
func (s Kinship) average(d int, round func(rho float64) float64) float64 {
	accepted := func(rho float64) float64 { return -math.Expm1(float64(d) * math.Log1p(-min(1, round(rho)))) }
	if s.Dimensions < 4 {
		return accepted(s.Likeness)
	}
	// Beyond 14 standard deviations of the angle, nothing counts for k ≤ 256.
	centre, reach := math.Acos(s.Likeness), 14/math.Sqrt(float64(s.Dimensions))
	from, to := max(0, centre-reach), min(math.Pi, centre+reach/2)
	var sum, mass float64
	for i, x := range fine.x {
		angle := from + (to-from)*x
		w := fine.w[i] * math.Exp(s.logDensity(angle)-s.logDensity(centre))
		sum, mass = sum+w*accepted(math.Cos(angle)), mass+w
	}
	return sum / mass
}

// logDensity is that of the angle between two chips, up to a constant, with
// Hotelling's factor for a correlation that is not zero.
func (s Kinship) logDensity(angle float64) float64 {
	n := float64(s.Dimensions)
	return (n-2)*math.Log(math.Sin(angle)) - (n-0.5)*math.Log1p(-s.Likeness*math.Cos(angle))
}
