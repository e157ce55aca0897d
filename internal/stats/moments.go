package stats

import (
	"math"

	"treverse/internal/figure"
)

// Moments sums independent values, for their mean and its interval.
type Moments struct {
	N       float64 `json:"n"`
	Sum     float64 `json:"sum"`
	Squares float64 `json:"squares"`
}

// Add takes in one value.
func (m *Moments) Add(x float64) { m.Merge(Moments{1, x, x * x}) }

// Merge takes in those of o.
func (m *Moments) Merge(o Moments) { *m = Moments{m.N + o.N, m.Sum + o.Sum, m.Squares + o.Squares} }

// Mean is missing for no value.
func (m Moments) Mean() Number { return Number(m.Sum / m.N) }

// Interval is missing for fewer than two values.
func (m Moments) Interval() (low, high Number) {
	if m.N < 2 {
		return figure.Missing, figure.Missing
	}
	half := Number(studentT(m.N-1) * math.Sqrt(max(0, m.Squares-m.Sum*m.Sum/m.N)/(m.N-1)/m.N))
	return m.Mean() - half, m.Mean() + half
}
