package result

import (
	"math"

	"treverse/internal/assess"
	"treverse/reports/internal/tally"
)

// These give what has come to pass by some age of a fleet, for each of its tokens. Times are in seconds.

// entered returns the share that have entered service. None has before the first day.
func entered(s *tally.Career, age float64) float64 {
	if age <= 0 {
		return 0
	}
	return assess.InService(age, s.Rollout)
}

// overRollout returns the mean, over the tokens, of something that depends on a token's own time in service.
// It takes that function and its integral from 0.
func overRollout(s *tally.Career, age float64, own, integral func(served float64) float64) float64 {
	if s.Rollout == 0 {
		return own(age)
	}
	return (integral(age) - integral(max(0, age-s.Rollout))) / s.Rollout
}

// serviceSeconds returns the time in service.
func serviceSeconds(s *tally.Career, age float64) float64 {
	return overRollout(s, age, func(t float64) float64 { return t }, func(t float64) float64 { return t * t / 2 })
}

// accumulated returns the integral over time of a store that gains one in each second of service.
func accumulated(s *tally.Career, age float64) float64 {
	return overRollout(s, age, func(t float64) float64 { return t * t / 2 }, func(t float64) float64 { return t * t * t / 6 })
}

// enrolled returns the enrolments, but for the first of each replacement: one on entering
// service, and one after each period, unless that is 0.
func enrolled(s *tally.Career, age, period float64) float64 {
	if period == 0 {
		return entered(s, age)
	}
	if s.Failures > 0 {
		return enrolledDespiteFailures(s, age, period)
	}
	integral := func(t float64) float64 {
		n := math.Floor(t / period)
		return (n + 1) * (t - n*period/2)
	}
	return overRollout(s, age, func(t float64) float64 { return math.Ceil(t / period) }, integral)
}

// enrolledDespiteFailures allows for each replacement starting its own periods. By a time t, 1 + λ(t − kP) tokens
// have begun early enough for a k-th period, and a share e^(−λkP) of them have lived through it.
func enrolledDespiteFailures(s *tally.Career, age, period float64) float64 {
	const mostTerms = 2000 // of more, one stands for its neighbours
	rate := s.Failures / secondsInYear
	sum := func(t float64, begun func(left float64) float64) (sum float64) {
		periods := math.Ceil(t/period) - 1
		step := math.Ceil(periods / mostTerms)
		for first := 1.0; first <= periods; first += step {
			terms := min(step, periods-first+1)
			lived := (first + (terms-1)/2) * period
			sum += terms * math.Exp(-rate*lived) * begun(t-lived)
		}
		return sum
	}
	own := func(t float64) float64 { return sum(t, func(left float64) float64 { return 1 + rate*left }) }
	integral := func(t float64) float64 { return sum(t, func(left float64) float64 { return left + rate*left*left/2 }) }
	return entered(s, age) + overRollout(s, age, own, integral)
}
