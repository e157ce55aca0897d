package theory

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Blocks is a verifier that accepts a reading if none of its Count blocks, of N bits
// each, has more than T errors. A fuzzy extractor is one.
type Blocks struct {
	N, T, Count int
	// Share is that of the most reliable cells to which the bits are confined; 1 for all.
	Share float64
}

// Failure returns the chance that a reading with independent errors is rejected.
func (b Blocks) Failure(ber float64) float64 {
	return BCH{N: b.N, T: b.T}.Failure(b.Count, min(1, max(0, ber)))
}

// FAR estimates the chance that another chip is accepted in one of so many tries. It
// is at least 2^−256, the chance of guessing a digest.
func (b Blocks) FAR(s Kinship, tries int) float64 {
	return max(0x1p-256, math.Exp(s.logAverage(func(rho float64) float64 {
		block := atMost(b.T, b.N, agreement(rho, b.Share))
		return min(0, math.Log(float64(tries))+float64(b.Count)*math.Log(block))
	})))
}

// UnrelatedFAR is FAR where the bits that are compared are of different sub-challenges, and so agree only through the two
// chips' biases. A chip's offset is normal, with some spread about that of the make's bias.
func (b Blocks) UnrelatedFAR(bias, spread float64, tries int) float64 {
	// The rare pairs of strongly biased chips count most, so the sum reaches far out.
	const step, reach = 0.5, 12
	centre := normal.Quantile(min(1-1e-9, 0.5+math.Abs(bias))) * math.Hypot(1, spread)
	leans, weights := []float64{2 * math.Abs(bias)}, []float64{1}
	if spread > 0 {
		leans, weights = nil, nil
		for z := -reach * 1.0; z <= reach; z += step {
			leans, weights = append(leans, 2*normal.CDF(centre+spread*z)-1), append(weights, step*normal.Prob(z))
		}
	}
	far := 0.0
	for i, own := range leans {
		for j, other := range leans[:i+1] {
			block := atMost(b.T, b.N, (1+own*other)/2)
			pair := weights[i] * weights[j] * min(1, float64(tries)*math.Pow(block, float64(b.Count)))
			if j < i {
				pair *= 2 // either may be the impostor
			}
			far += pair
		}
	}
	return far
}

// Entropy returns the min-entropy of a reading in bits, for a make whose share of ones is
// a half plus bias. The best guess of a bit is the likelier value, or else the pattern that
// the make has in common. Reliable cells follow both more closely than others do.
// Only joint allows for bits that depend on the same few parameters.
func (b Blocks) Entropy(s Kinship, bias float64) (independent, joint float64) {
	lambda, low, high := normal.Quantile(min(1-1e-9, 0.5+math.Abs(bias))), 0.0, 20.0
	for range 50 {
		if cut := (low + high) / 2; normal.CDF(lambda-cut)+normal.CDF(-lambda-cut) > b.Share {
			low = cut
		} else {
			high = cut
		}
	}
	bits, guess := float64(b.N*b.Count), Kinship{math.Sqrt(s.Likeness), s.Dimensions}
	independent = -bits * math.Log2(min(1, max(normal.CDF(lambda-low)/b.Share, agreement(guess.Likeness, b.Share))))
	return independent, min(independent, -guess.logAverage(func(rho float64) float64 { return bits * math.Log(agreement(rho, b.Share)) })/math.Ln2)
}

// agreement returns the chance that two normal margins of some correlation have
// one sign, if the first is among a share of the largest.
func agreement(rho, share float64) (chance float64) {
	if share >= 1 {
		return 1 - math.Acos(rho)/math.Pi
	}
	const points = 64
	for i := range points {
		chance += normal.CDF(-normal.Quantile((float64(i)+0.5)/points*share/2)*rho/math.Sqrt(1-rho*rho)) / points
	}
	return min(1, chance)
}

// logAverage is the logarithm of a mean over pairs of chips, as in average. Long readings
// are passed only by pairs that are far out in the tail, so it goes over all angles.
func (s Kinship) logAverage(logChance func(rho float64) float64) float64 {
	if s.Dimensions < 4 {
		return logChance(s.Likeness)
	}
	const points = 800
	densities, terms := make([]float64, points), make([]float64, points)
	for i := range points {
		angle := (float64(i) + 0.5) / points * math.Pi
		densities[i] = s.logDensity(angle)
		terms[i] = densities[i] + logChance(math.Cos(angle))
	}
	return floats.LogSumExp(terms) - floats.LogSumExp(densities)
}
