package stats

import "treverse/internal/figure"

// Interval is an estimated figure with its 95% interval.
type Interval struct {
	Rate float64 `json:"rate"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Add adds a share of another figure, bound by bound.
func (i *Interval) Add(share float64, of Interval) {
	i.Rate += share * of.Rate
	i.Low += share * of.Low
	i.High += share * of.High
}

// The rest are functions, as users know Interval as reports.Estimate, and its methods would be public.

// IntervalOf returns a counted rate with its interval.
func IntervalOf(r Rate) Interval { return Interval{Rate: float64(r.Rate), Low: r.Low, High: r.High} }

// Scaled returns a figure and its bounds, each times a factor.
func Scaled(i Interval, factor float64) Interval {
	return Interval{Rate: factor * i.Rate, Low: factor * i.Low, High: factor * i.High}
}

// Disjoint reports whether two intervals have no value in common.
func Disjoint(a, b Interval) bool { return a.High < b.Low || a.Low > b.High }

// Described writes an estimate with its interval. An estimate of zero is written as its upper bound.
func Described(i Interval, format figure.Format) string {
	if i.Rate == 0 {
		return "below " + format(Number(i.High))
	}
	if i.Low == i.High {
		return format(Number(i.Rate))
	}
	return format.Within(Number(i.Rate), Number(i.Low), Number(i.High))
}
