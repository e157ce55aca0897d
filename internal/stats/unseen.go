package stats

import "math"

// Chips describes those behind a rate that their luck decides.
type Chips struct {
	// Count is their number, or 0 if luck plays no part.
	Count float64
	// Lasting is true if a run may have missed a kind of chip that always fails.
	// Otherwise Spread and Rounds say how bad the chips that it missed can be.
	Lasting bool
	// Spread is the standard deviation, from chip to chip, of the log-odds that a
	// round fails. An event takes so many Rounds that all fail.
	Spread float64
	Rounds int
}

// sample is the chips that one stratum of a rate has seen.
type sample struct {
	Chips
	seen        float64
	share, rate float64 // of the rate's trials, and among its own
}

// unseen returns the share of chips, all failing or all passing, that so many
// times the sample would still miss once in forty runs.
func (s sample) unseen(times float64) float64 {
	if !s.Lasting {
		return 0
	}
	return -math.Expm1(math.Log(0.025) / (s.seen * times))
}

// beyond returns what the chips too rare for so many times the sample would add
// to a rate. It takes a round's log-odds to be normal over the chips, and finds
// the centre at which the chips that a sample is likely to hold give that rate.
// As an event takes all d rounds, the others may well make most of the whole.
func (s sample) beyond(rate, times float64) float64 {
	if s.Lasting || s.Spread == 0 || rate <= 0 || rate >= 1 {
		return 0
	}
	const step, reach = 0.25, 8
	// The worst chip of a sample is within this worst share of the make in 63% of runs.
	rarest := min(0.5, 1/(s.seen*times))
	means := func(centre float64) (held, all float64) {
		for i := range chipShares {
			z := -reach + step*(float64(i)+0.5)
			fails := math.Pow(1+math.Exp(-centre-s.Spread*z), -float64(s.Rounds))
			held, all = held+fails*max(0, chipTails[i]-max(rarest, chipTails[i]-chipShares[i])), all+fails*chipShares[i]
		}
		return held / (1 - rarest), all
	}
	low, high := -50-reach*s.Spread, 20+reach*s.Spread
	for range 20 {
		middle := (low + high) / 2
		if held, _ := means(middle); held < rate {
			low = middle
		} else {
			high = middle
		}
	}
	held, all := means(high)
	return max(0, all-held)
}

// chipShares holds the share of a standard normal in each quarter from −8 to 8,
// and chipTails the share from each of those up.
var chipShares, chipTails = func() (shares, tails [64]float64) {
	tail := func(i int) float64 { return math.Erfc((-8+0.25*float64(i))/math.Sqrt2) / 2 }
	for i := range shares {
		shares[i], tails[i] = tail(i)-tail(i+1), tail(i)
	}
	return shares, tails
}()
