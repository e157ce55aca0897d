package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Grade is the outcome of a round.
type Grade uint8

// cuts are the shares of accepted rounds below each grade of time. Jitter hides
// least at the ends, so those are cut finest.
var cuts = [...]float64{0.01, 0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96, 0.99}

const (
	// Rejected is the highest Grade.
	Rejected = Grade(len(cuts) + 1)
	// slow is the lowest of the slowest eighth of accepted rounds.
	slow = Rejected - 3
)

// GradeByTime sets the grade of each round that is not Rejected, from the time
// that it took. Equal times get equal grades.
func GradeByTime(grades []Grade, times []float64) {
	var sorted []float64
	for i, g := range grades {
		if g != Rejected {
			sorted = append(sorted, times[i])
		}
	}
	slices.Sort(sorted)
	for i, g := range grades {
		if g != Rejected {
			faster, _ := slices.BinarySearch(sorted, times[i])
			grade, _ := slices.BinarySearch(cuts[:], float64(faster)/float64(len(sorted)))
			grades[i] = Grade(grade)
		}
	}
}

// telling reports whether the rounds differ in any way.
func telling(grades []Grade) bool {
	return slices.ContainsFunc(grades, func(g Grade) bool { return g != grades[0] })
}

// scoring gives each grade a number that rises with the burden behind it.
type scoring [Rejected + 1]float64

// scorings returns those worth starting from. Where times differ, jitter may
// hide none of the accepted rounds' burdens, all but the heaviest, or all.
func scorings(grades []Grade) (all []scoring) {
	var counts, byRank scoring
	for _, g := range grades {
		counts[g]++
	}
	below, kinds, n := 0.0, 0, float64(len(grades))
	for g, count := range counts {
		if count > 0 {
			byRank[g], below, kinds = distuv.UnitNormal.Quantile((below+count/2)/n), below+count, kinds+1
		}
	}
	if kinds <= 2 {
		return []scoring{byRank}
	}
	all = []scoring{{slow - 1: 0.1, slow: 0.4, slow + 1: 0.8, slow + 2: 1, Rejected: 1.1}, byRank}
	if counts[Rejected] > 0 {
		all = append(all, scoring{Rejected: 1})
	}
	return all
}

// of returns the rounds' scores, with a mean of 0 and a variance of 1.
func (s *scoring) of(grades []Grade) []float64 {
	scores := make([]float64, len(grades))
	var sum, squares float64
	for _, g := range grades {
		sum, squares = sum+s[g], squares+s[g]*s[g]
	}
	mean := sum / float64(len(grades))
	sd := math.Sqrt(max(1e-18, squares/float64(len(grades))-mean*mean))
	for i, g := range grades {
		scores[i] = (s[g] - mean) / sd
	}
	return scores
}

// link gives the chance of each grade at a burden. It takes the burden to be
// normal within each grade, so the log-odds are linear in it.
type link struct {
	mean   float64
	means  scoring // of the burden in each grade, less that of all
	slopes scoring
	prior  scoring // the log of each grade's share
	seen   []Grade
}

func newLink(grades []Grade, burdens []float64) *link {
	l, n := &link{}, float64(len(grades))
	var counts, means scoring
	for i, g := range grades {
		counts[g], means[g], l.mean = counts[g]+1, means[g]+burdens[i], l.mean+burdens[i]/n
	}
	for g, count := range counts {
		if count > 0 {
			// A grade of few rounds is drawn towards the rest.
			means[g], l.seen = (means[g]-count*l.mean)/(count+2), append(l.seen, Grade(g))
		}
	}
	variance := 1e-9
	for i, g := range grades {
		off := burdens[i] - l.mean - means[g]
		variance += off * off / n
	}
	for _, g := range l.seen {
		l.slopes[g], l.prior[g] = means[g]/variance, math.Log(counts[g]/n)
	}
	l.means = means
	return l
}

// judge returns by how many nats a burden makes a grade likelier than its share,
// the derivative of that by the burden, and the Fisher information in it.
func (l *link) judge(grade Grade, burden float64) (gain, slope, information float64) {
	var odds scoring
	top := math.Inf(-1)
	for _, g := range l.seen {
		odds[g] = l.prior[g] + l.slopes[g]*(burden-l.mean-l.means[g]/2)
		top = max(top, odds[g])
	}
	var sum, first, second float64
	for _, g := range l.seen {
		p := math.Exp(odds[g] - top)
		sum, first, second = sum+p, first+p*l.slopes[g], second+p*l.slopes[g]*l.slopes[g]
	}
	first /= sum
	return odds[grade] - top - math.Log(sum) - l.prior[grade], l.slopes[grade] - first, second/sum - first*first
}
