package plugin

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// standardErrors is how far from a sample's figure the truth is taken to lie, at most.
const standardErrors = 3.5

// estimate is a figure of a sample, and how far it may be off.
type estimate struct{ value, within float64 }

func (e estimate) allows(value float64) bool { return math.Abs(value-e.value) <= e.within }

// meanOf estimates the mean of a table, from those of its rows and of its columns. The rows are chips, whose part
// of the variance is given. The columns are sub-challenges, of which some share was not seen.
func meanOf(byColumn []float64, ofChips, unseen float64) estimate {
	mean, variance := stat.PopMeanVariance(byColumn, nil)
	// A sample in which nothing varies may still have missed one bit in all that it read.
	floor := 1 / float64(sampleChips*len(byColumn))
	return estimate{mean, standardErrors * max(floor, math.Sqrt(ofChips+unseen*variance/float64(len(byColumn))))}
}

// shareOfOnes estimates that of the make.
func shareOfOnes(chips [][]bool, unseen float64) estimate {
	byChip, byColumn := make([]float64, len(chips)), make([]float64, len(chips[0]))
	for i, bits := range chips {
		for column, bit := range bits {
			if bit {
				byChip[i] += 1 / float64(len(byColumn))
				byColumn[column] += 1 / float64(len(byChip))
			}
		}
	}
	return meanOf(byColumn, stat.Variance(byChip, nil)/float64(len(chips)), unseen)
}

// pairs holds a value for each two chips, in either order.
type pairs [][]float64

func newPairs(chips int, value func(i, j int) float64) pairs {
	p := make(pairs, chips)
	for i := range p {
		p[i] = make([]float64, chips)
		for j := range p {
			if i != j {
				p[i][j] = value(i, j)
			}
		}
	}
	return p
}

// mean also returns the variance that the choice of chips gives it, by the jackknife.
func (p pairs) mean() (mean, variance float64) {
	n, byChip := float64(len(p)), make([]float64, len(p))
	for i := range p {
		for j := range p {
			byChip[i] += (p[i][j] + p[j][i]) / (2 * (n - 1))
		}
	}
	mean, variance = stat.MeanVariance(byChip, nil)
	return mean, 4 * variance / n * math.Pow((n-1)/(n-2), 2)
}

// distances compares the bits of each chip in a with those of each other chip in b, over some columns.
type distances struct {
	byPair   pairs
	byColumn []float64
}

func distancesOf(a, b [][]bool, from, to int) distances {
	d, n := distances{byColumn: make([]float64, to-from)}, len(a)
	counts := make([]int, to-from)
	d.byPair = newPairs(n, func(i, j int) float64 {
		differing, other := 0, b[j][from:to]
		for column, bit := range a[i][from:to] {
			differs := 0
			if bit != other[column] {
				differs = 1
			}
			differing += differs
			counts[column] += differs
		}
		return float64(differing) / float64(to-from)
	})
	for column, count := range counts {
		d.byColumn[column] = float64(count) / float64(n*(n-1))
	}
	return d
}

func (d distances) mean(unseen float64) estimate {
	_, ofChips := d.byPair.mean()
	return meanOf(d.byColumn, ofChips, unseen)
}

// minus compares the same chips and columns, so most of the sample's luck cancels.
func (d distances) minus(other distances) (change distances) {
	change.byPair = newPairs(len(d.byPair), func(i, j int) float64 { return d.byPair[i][j] - other.byPair[i][j] })
	for column, distance := range d.byColumn {
		change.byColumn = append(change.byColumn, distance-other.byColumn[column])
	}
	return change
}

// spreadOf estimates the variance of the true distance from one pair of chips to the next. That is the
// covariance of their distances on two halves of the sub-challenges, as the luck of each half is its own.
func spreadOf(chips [][]bool) estimate {
	n := len(chips[0])
	if n < 2 {
		return estimate{0, math.Inf(1)}
	}
	first, second := distancesOf(chips, chips, 0, n/2).byPair, distancesOf(chips, chips, n/2, n).byPair
	ofFirst, _ := first.mean()
	ofSecond, _ := second.mean()
	covariance, variance := newPairs(len(chips), func(i, j int) float64 { return (first[i][j] - ofFirst) * (second[i][j] - ofSecond) }).mean()
	return estimate{covariance, standardErrors * math.Sqrt(variance)}
}
