package life

import (
	"context"
	"math"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/server"
)

// rateLimited returns the share of a fleet's calls that the rate limit refuses in the worst hour of the day, once it
// has had time to bite. Adversaries make so many calls a second for each token.
//
// No round bears on that, so it plays the fleet's real traffic for a few tokens against their buckets alone.
// They are the eldest, whose buckets have had the longest to empty.
func (l *Life) rateLimited(ctx context.Context, f *fleet, attacks float64) (assess.Interval, error) {
	const calls = 400_000
	limit, pace := l.whole.Server.RateLimit, f.meanPace+attacks
	if known, done := f.buckets[attacks]; done || limit == nil || f.meanPace == 0 {
		return known, nil
	}
	span := min(l.length(f), engine.Seconds(calls/pace))
	few, err := assess.Eldest(l.whole.Built[f.index]).Over(span)
	if err != nil {
		return assess.Interval{}, err
	}
	few.Count = int(max(1, min(calls, calls/pace/span.Seconds())))

	var clock engine.Engine
	var made, refused [24]float64
	paidUntil, daily := make([]engine.Time, few.Count), few.Config.Traffic.Daily != nil
	admit := func(token int) bool {
		until := max(paidUntil[token], clock.Now()) + limit.Per/engine.Time(limit.Attempts)
		if until-clock.Now() > limit.Per {
			return false
		}
		paidUntil[token] = until
		return true
	}
	few.Manufacture(&l.whole.Protocol, f.key.Named("bucket")).Schedule(&clock, func(token int) {
		admitted, hour := admit(token), 0
		if clock.Now() < span/2 {
			return
		}
		if daily {
			hour = int(clock.Now() % engine.Day / engine.Hour)
		}
		made[hour]++
		if !admitted {
			refused[hour]++
		}
	})
	random := f.key.Named("attacks").Stream()
	var attack func()
	attack = func() {
		if at := clock.Now().Plus(engine.Seconds(random.Exponential() / attacks / float64(few.Count))); at < span {
			clock.At(at, func() { admit(random.Below(few.Count)); attack() })
		}
	}
	if attacks > 0 {
		attack()
	}
	if err := clock.Run(ctx); err != nil {
		return assess.Interval{}, err
	}

	var worst assess.Interval
	for hour, n := range made {
		if x := refused[hour]; x > worst.Rate*n {
			// Refusals come in runs, so their count varies about three times as much as one of independent events.
			margin := 6 * math.Sqrt(x*(1-x/n))
			worst = assess.Interval{Rate: x / n, Low: max(0, x-margin) / n, High: min(1, (x+margin)/n)}
		}
	}
	refill := float64(limit.Attempts) / limit.Per.Seconds()
	if empties := pace > refill && float64(limit.Attempts)/(pace-refill) < l.length(f).Seconds(); empties {
		// The bucket may have emptied only late in the span, or not within it.
		least := 1 - refill/pace
		worst = assess.Interval{Rate: max(worst.Rate, least), Low: max(worst.Low, least), High: max(worst.High, least)}
	} else if worst.Rate == 0 && (attacks > 0 || few.Config.Traffic.Pattern == "poisson") {
		worst.High = min(6.0/calls, f.overflow(limit, pace/refill))
	}
	f.buckets[attacks] = worst
	return worst, nil
}

// overflow bounds the share of random calls that find a bucket empty, if they take some share of what flows
// into it. That is Lundberg's inequality, for the room that the busy part of the day leaves.
func (f *fleet) overflow(limit *server.RateLimit, busy float64) float64 {
	room := float64(limit.Attempts - 1)
	for at := engine.Minute / 2; at < engine.Day; at += engine.Minute {
		room -= max(0, f.course.Pace(at)-f.meanPace) * engine.Minute.Seconds()
	}
	// The exponent solves busy · (e^x − 1) = x.
	low, high := 0.0, 100.0
	for range 40 {
		if middle := (low + high) / 2; busy*math.Expm1(middle) < middle {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(-low * max(0, room))
}
