package traffic

import (
	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/population"
)

// Rate returns the authentications that one token begins in a nanosecond, on average, at some time.
func (d Demand) Rate(at engine.Time) float64 { return d.steadyRate(at) + d.burstRate(at) }

func (d Demand) burstRate(at engine.Time) (rate float64) {
	for _, b := range d.Traffic.Bursts {
		if within := max(1, b.Within); at >= b.At && at-b.At < within {
			rate += b.Share / float64(within)
		}
	}
	return rate
}

func (d Demand) steadyRate(at engine.Time) float64 {
	t := d.Traffic
	switch rate := 1 / float64(t.Every); {
	case t.Pattern == "none":
		return 0
	case t.Daily != nil:
		return rate * t.Daily[partOfDay(at, len(t.Daily))] * float64(len(t.Daily)) / floats.Sum(t.Daily)
	case at < t.Jitter:
		return rate * float64(at) / float64(t.Jitter) // the others are still late
	default:
		return rate
	}
}

// Pace returns the authentications that one token begins in a second at some time, besides bursts.
func (d Demand) Pace(at engine.Time) float64 {
	return d.steadyRate(max(at, d.Traffic.Jitter)) * float64(engine.Second)
}

// Held returns the traffic that keeps the pace of some time of day.
func (d Demand) Held(at engine.Time) Traffic {
	held := *d.Traffic
	if held.Daily == nil {
		return held
	}
	held.Daily = nil
	if pace := d.Pace(at); pace > 0 {
		held.Every = max(1, engine.Seconds(1/pace))
	} else {
		held.Pattern = "none"
	}
	return held
}

// Leaps returns the times of day at which the pace changes.
func (d Demand) Leaps() (times []engine.Time) {
	daily := d.Traffic.Daily
	for i, rate := range daily {
		if n := engine.Time(len(daily)); rate != daily[(i+len(daily)-1)%len(daily)] {
			times = append(times, (engine.Day*engine.Time(i)+n-1)/n)
		}
	}
	return times
}

// Since returns about how many authentications the tokens begin from some time
// on, and a way to draw times for each source of them.
func (d Demand) Since(from engine.Time) (expected float64, sources []population.Times) {
	const parts = 1 << 12
	span, random := float64(d.Duration-from), engine.Key(0).Stream()
	for i := range parts {
		at := from + engine.Time((float64(i)+random.Uniform())/parts*span)
		expected += d.steadyRate(at) * d.Active(at, at) * span / parts
	}
	sources = append(sources, population.TimesBetween(from, d.Duration))
	for _, b := range d.Traffic.Bursts {
		within := max(1, b.Within)
		if start, end := max(from, b.At), min(d.Duration, b.At.Plus(within)); start < end {
			expected += b.Share * d.Active(start, end) * float64(end-start) / float64(within)
			sources = append(sources, population.TimesBetween(start, end))
		}
	}
	return expected * float64(d.Count), sources
}
