package plugin

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
)

// The formulas for FAR and security know chips that share a bias and a likeness, and whose bits are independent or follow
// from the parameters of their layout. The rare chips that those figures turn on are far worse in any other kind.

// decline notes that the chips are of another kind.
func (e *Examined) decline(why string) {
	if !e.Irregular {
		e.warn("%s; no formula allows for that, so there is no far_estimate, and security_bits is only an upper bound; count FAR with an impostor", why)
	}
	e.Irregular = true
}

// checkOwnBias goes by the covariance of a chip's shares of ones in two halves of the sample, as the luck of each half is its own.
func (e *Examined) checkOwnBias() {
	n := len(e.sample.subs) / 2
	if n == 0 {
		return
	}
	var halves [2][]float64
	for _, bits := range e.nominal {
		for i := range halves {
			halves[i] = append(halves[i], shareOfOnes([][]bool{bits[i*n:][:n]}, 1).value)
		}
	}
	own := stat.Covariance(halves[0], halves[1], nil)
	usual, ofHalf := e.usualBiasVariance(), 0.25/float64(n)
	if within := standardErrors * math.Sqrt((math.Pow(usual+ofHalf, 2)+usual*usual)/(sampleChips-1)); own > usual+within {
		e.decline(fmt.Sprintf("each chip has a bias of its own, as its share of ones strays by %.1f points from the make's", 100*math.Sqrt(own)))
	}
}

// usualBiasVariance returns that of the share of ones from chip to chip, as the layout explains it.
func (e *Examined) usualBiasVariance() float64 {
	switch l := e.Traits.Layout; {
	case l.Oscillators > 0:
		return 1 / (9 * float64(l.Oscillators))
	case l.Stages > 0 && (l.Chains <= 2 || l.Loops[0].Stage > 0):
		return 1 / (2 * math.Pi * float64(l.Stages))
	case l.Stages > 0:
		return 1 / float64(l.Stages*l.Stages)
	}
	return 0
}

// checkParameters comes once the dimensions are settled. Those of one chain may be fewer than its stages.
func (e *Examined) checkParameters() {
	switch l, n := e.Traits.Layout, e.Traits.Kinship.Dimensions; {
	case l.Cells > 0 && n > 0:
		e.decline(fmt.Sprintf("its cells depend on one another, as if they followed from some %d parameters", n))
	case l.Chains > 1 && 4*n < 3*l.Stages*l.Chains:
		e.decline(fmt.Sprintf("it is said to be an XOR of %d chains, but its chips differ as if they had some %d parameters", l.Chains, n))
	}
}
