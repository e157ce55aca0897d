package compare

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/figure"
)

// A report gives no interval for its means and its load, nor for the latency of one replication. Its periods stand in
// for replications. They share their chips, so their spread is widened by what the counts show of the chips' luck.

// inPeriods names what stands in a period for a figure that only the whole run has.
var inPeriods = map[figure.Key]string{
	figure.TokenTime:  "latency_parts_s.token",
	figure.WorkerTime: "latency_parts_s.search",
}

// fromPeriods returns nil unless both runs have the figure in enough periods.
func fromPeriods(row figure.Row, a, b *run) *chance {
	const leastPeriods, leastWorth = 8, 4
	seriesA, seriesB := a.series(row), b.series(row)
	// The spread of the periods grows with the change itself, so it cannot vouch for a doubling.
	inA, inB := a.number(row.Field), b.number(row.Field)
	c := &chance{loose: max(inA, inB) >= 2*min(inA, inB), rounding: 1e-9 * float64(inA)}
	var parts [][]float64
	if len(seriesA) == len(seriesB) {
		// Taking each period from its like removes what both share, such as a daily peak.
		for i := range seriesB {
			seriesB[i] -= seriesA[i]
		}
		parts = [][]float64{known(seriesB)}
		c.steady = figure.Number(stat.Mean(parts[0], nil))
	} else {
		parts = [][]float64{known(seriesA), known(seriesB)}
		c.steady = figure.Number(stat.Mean(parts[1], nil) - stat.Mean(parts[0], nil))
	}
	widening := max(a.clustering(row), b.clustering(row))
	for _, series := range parts {
		if len(series) < leastPeriods || min(a.chips(), b.chips()) < 2 {
			return nil
		}
		worth := independent(series)
		c.loose = c.loose || worth < leastWorth
		c.add(widening*stat.Variance(series, nil)/worth, min(worth, a.chips(), b.chips())-1)
	}
	if row.Beyond > 0 {
		c.add(math.Pow(a.quantileError(row), 2), a.served())
		c.add(math.Pow(b.quantileError(row), 2), b.served())
	}
	return c
}

// series returns a figure in each period, as NaN where that lacks it.
func (r *run) series(row figure.Row) (all []float64) {
	key, scale := row.Field, 1.0
	if standIn, ok := inPeriods[row.Key]; ok {
		key = standIn
	}
	if row.Key == figure.TrialsTotal {
		scale = float64(len(r.periods))
	}
	for _, period := range r.periods {
		all = append(all, scale*float64(period.number(key)))
	}
	return all
}

func known(series []float64) (values []float64) {
	for _, x := range series {
		if !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	return values
}

// independent returns how many independent values a series is worth, and at least two. A queue carries over from
// one period to the next, which is taken to be an autoregression of the first order.
func independent(series []float64) float64 {
	n, mean := float64(len(series)), stat.Mean(series, nil)
	var squares, products float64
	for i, x := range series {
		squares += (x - mean) * (x - mean)
		if i > 0 {
			products += (x - mean) * (series[i-1] - mean)
		}
	}
	if squares == 0 {
		return n
	}
	// A short series shows less correlation than it has, by about (1 + 4r)/n.
	r := products / squares
	r = max(0, r+(1+4*r)/n)
	return max(2, n*(1-r)/(1+r))
}

// quantileError returns the standard error of a quantile of latency, from that of the share which lies above it.
// Latency rises in steps with the rounds, so all periods may agree on a quantile that other chips would put a step higher.
func (r *run) quantileError(row figure.Row) float64 {
	const errors = 3 // the standard errors over which the slope is taken
	q := 1 - row.Beyond
	shift := errors * math.Sqrt(r.clustering(row)*q*(1-q)/r.served())
	return max(r.quantile(q+shift)-r.quantile(q), r.quantile(q)-r.quantile(q-shift)) / errors
}

// quantile interpolates among those of latency that the report lists.
func (r *run) quantile(q float64) float64 {
	lastQ, last := 0.0, 0.0
	between := func(nextQ, next float64) float64 { return last + (next-last)*(min(1, max(0, q))-lastQ)/(nextQ-lastQ) }
	for _, point := range r.quantiles {
		nextQ, next := float64(point.number("quantile")), float64(point.number("value"))
		if q <= nextQ {
			return between(nextQ, next)
		}
		lastQ, last = nextQ, next
	}
	return between(1, float64(r.number("latency_s.max")))
}
