package theory

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/combin"
)

// WorstTrials is the paper's N_worst = 2^m · M · d.
func WorstTrials(m, references, d int) float64 { return math.Ldexp(float64(references*d), m) }

// ServerSeconds is the paper's T_s: trials responses of k bits, hashed at
// bytesPerSecond on each GPU core for each CPU core. No real GPU is that fast.
func ServerSeconds(trials float64, k int, bytesPerSecond float64, gpuCores, cpuCores int) float64 {
	return trials * float64(k) / 8 / bytesPerSecond / float64(gpuCores*cpuCores)
}

// DetectTrials returns the trials that detection-update takes at one reference
// to try up to n flips among the k − m reliable bits. The paper gives the last
// term of the sum alone.
func DetectTrials(k, m, n int) (trials float64) {
	for j := range min(n, k-m) + 1 {
		trials += math.Round(combin.GeneralizedBinomial(float64(k-m), float64(j)))
	}
	return math.Ldexp(trials, m)
}

// BCH is a code of length N that carries K bits and corrects T errors, with the
// cycles that one block takes on an MSP430; 0 where the paper could not run it.
type BCH struct {
	N, K, T        int
	Encode, Decode int
}

// Blocks returns how many blocks the paper takes for a key of about this length.
func (c BCH) Blocks(bits int) int { return max(1, int(math.Round(float64(bits)/float64(c.K)))) }

// Failure returns the chance that some block has more than T errors.
func (c BCH) Failure(blocks int, ber float64) float64 {
	one := mathext.RegIncBeta(float64(c.T+1), float64(c.N-c.T), ber)
	return -math.Expm1(float64(blocks) * math.Log1p(-one))
}

// Cycles returns a token's cost as a fuzzy extractor, which decodes, and as a
// reverse fuzzy extractor, which encodes. Each hashes once. The first is 0
// where the decoder could not run.
func (c BCH) Cycles(blocks, hashCycles int) (fe, rfe int) {
	if c.Decode > 0 {
		fe = blocks*c.Decode + hashCycles
	}
	return fe, blocks*c.Encode + hashCycles
}
