package engine

import (
	"math"
	"strconv"
)

// Time is a point or a span of simulated time, in nanoseconds. Integers keep
// the order of events exact however long a run lasts.
type Time int64

// Units of simulated time. A year is 365 days.
const (
	Nanosecond  Time = 1
	Microsecond      = 1000 * Nanosecond
	Millisecond      = 1000 * Microsecond
	Second           = 1000 * Millisecond
	Minute           = 60 * Second
	Hour             = 60 * Minute
	Day              = 24 * Hour
	Year             = 365 * Day

	// Forever, about 292 years, is where the clock's arithmetic saturates.
	Forever Time = math.MaxInt64
)

// Seconds returns the Time nearest to s seconds, at most Forever.
func Seconds(s float64) Time {
	ns := float64(s * 1e9)
	switch {
	case !(ns < math.MaxInt64):
		return Forever
	case ns < math.MinInt64:
		return math.MinInt64
	}
	// This is math.Round, which is slow: what truncating leaves is exact, and so is its double.
	whole := Time(ns)
	return whole + Time(2*(ns-float64(whole)))
}

// Seconds returns t in seconds.
func (t Time) Seconds() float64 { return float64(t) / 1e9 }

// Plus adds a span that is not negative, saturating at Forever.
func (t Time) Plus(span Time) Time {
	if span > 0 && t > Forever-span {
		return Forever
	}
	return t + span
}

// String gives t to three significant digits, in the largest unit that fits. Forever
// stands for any longer time too, and is written so.
func (t Time) String() string {
	if t == Forever {
		return "over " + (Forever - 1).String()
	}
	units := []struct {
		size Time
		name string
	}{{Year, "y"}, {Day, "d"}, {Hour, "h"}, {Minute, "min"}, {Second, "s"}, {Millisecond, "ms"}, {Microsecond, "µs"}, {Nanosecond, "ns"}}
	for _, u := range units {
		if n := float64(t) / float64(u.size); math.Abs(n) >= 0.9995 {
			return strconv.FormatFloat(n, 'g', 3, 64) + " " + u.name
		}
	}
	return "0 s"
}
