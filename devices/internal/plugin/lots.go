package plugin

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/bch"
)

// readLot returns the bits of the first chips of another lot, for the first few sub-challenges.
func (e *Examined) readLot(ctx context.Context, lot, chips int, at exposure) (bits [][]bool, _ error) {
	other := e.sample
	other.key = other.key.Named("lots").At(lot)
	for index := range chips {
		margins, err := other.sense(ctx, index, other.few(), at)
		if err != nil {
			return nil, err
		}
		bits = append(bits, bch.Signs(margins))
	}
	return bits, nil
}

// lotsDiffer reports whether the chips of a lot have more in common than those of two lots do. The
// sample's own lot may then be far from the usual one.
func (e *Examined) lotsDiffer(ctx context.Context, at exposure) (bool, error) {
	other, err := e.readLot(ctx, 0, fewChips, at)
	if err != nil {
		return false, err
	}
	own, n := e.nominal[:fewChips], len(e.sample.few())
	across := distancesOf(own, other, 0, n)
	return slices.ContainsFunc([][][]bool{own, other}, func(lot [][]bool) bool {
		return !across.minus(distancesOf(lot, lot, 0, n)).mean(e.sample.unseen(n)).allows(0)
	}), nil
}

// The means over lots rest on so many, and on so many chips of each.
const sampleLots, chipsOfLot = 16, 8

// overLots estimates the share of ones, and the distance between two chips of one lot.
func (e *Examined) overLots(ctx context.Context, at exposure) (ones, distance estimate, _ error) {
	var shares, distances []float64
	for lot := range sampleLots {
		chips, err := e.readLot(ctx, lot, chipsOfLot, at)
		if err != nil {
			return ones, distance, err
		}
		shares = append(shares, shareOfOnes(chips, 0).value)
		distances = append(distances, distancesOf(chips, chips, 0, len(chips[0])).mean(0).value)
	}
	estimateOf := func(values []float64) estimate {
		mean, sd := stat.MeanStdDev(values, nil)
		return estimate{mean, standardErrors * sd / math.Sqrt(sampleLots)}
	}
	return estimateOf(shares), estimateOf(distances), nil
}
