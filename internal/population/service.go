package population

import (
	"math"
	"math/bits"

	"treverse/engine"
)

// Service says how many of a fleet's tokens are in service at each time of a run, and how old they are.
//
// A fleet has a place for each token. The places are filled in order, at equal steps over the rollout, and
// a token that fails leaves its place to a new one. A token is born at the fleet's age when it enters service.
type Service struct {
	Places   int
	Rollout  engine.Time
	Failures float64     // the rate in a year, for each token in service
	Age      engine.Time // of the fleet, when the run starts
	Held     bool        // the fleet keeps that age throughout the run
}

// Staggered reports whether the tokens may differ in age.
func (s Service) Staggered() bool { return s.Rollout > 0 || s.Failures > 0 }

// AgeAt returns the fleet's at some time of the run.
func (s Service) AgeAt(now engine.Time) engine.Time {
	if s.Held {
		return s.Age
	}
	return s.Age.Plus(now)
}

// Filled returns how many places are at some time of the run. The first always is.
func (s Service) Filled(now engine.Time) int { return s.filledAtAge(s.AgeAt(now)) }

func (s Service) filledAtAge(age engine.Time) int {
	if s.Rollout == 0 || age >= s.Rollout {
		return s.Places
	}
	filled, rest := scaled(uint64(max(1, age)), uint64(s.Places), uint64(s.Rollout))
	return int(filled + min(1, rest))
}

// entry returns the fleet's age when a place is first filled.
func (s Service) entry(place int) engine.Time {
	age, _ := scaled(uint64(place), uint64(s.Rollout), uint64(s.Places))
	return engine.Time(age)
}

// scaled returns the quotient and the remainder of a·b/c. The product may be too large for a word, but a is below c.
func scaled(a, b, c uint64) (quotient, remainder uint64) {
	high, low := bits.Mul64(a, b)
	return bits.Div64(high, low, c)
}

// Seniority places a token among those in service at any time. Both parts are uniform between 0 and 1, and
// the lower they are, the older is the token. The zero value is the fleet's first token, and it never fails.
type Seniority struct{ Place, Survival float64 }

// DrawSeniority returns one that is very old or very young far too often, and the weight of that draw.
func (s Service) DrawSeniority(random *engine.Stream) (drawn Seniority, weight float64) {
	weight = 1
	if s.Rollout > 0 {
		drawn.Place, weight = OversampleUniform(random)
	}
	if s.Failures > 0 {
		survival, factor := OversampleUniform(random)
		drawn.Survival, weight = survival, weight*factor
	}
	return drawn, weight
}

// Born returns when the token was that has some seniority at some time of the run.
func (s Service) Born(of Seniority, now engine.Time) engine.Time {
	filled := s.Filled(now)
	return s.bornIn(min(filled-1, int(of.Place*float64(filled))), of.Survival, s.AgeAt(now))
}

// bornIn returns when the token was that holds a place at some age of the fleet. A Poisson process looks
// the same backwards, so the time since the place's last failure is exponential, unless it has had none.
func (s Service) bornIn(place int, survival float64, age engine.Time) engine.Time {
	entry := s.entry(place)
	if s.Failures == 0 || survival == 0 || age <= entry {
		return entry
	}
	return max(entry, age-engine.Seconds(-math.Log(survival)/s.Failures*engine.Year.Seconds()))
}

// Youngest returns the least age that a token may have at some time of the run.
func (s Service) Youngest(now engine.Time) engine.Time {
	if s.Failures > 0 {
		return 0
	}
	return s.AgeAt(now) - s.entry(s.Filled(now)-1)
}

// MeanFilled returns the mean number of places that are filled between two times of the run.
func (s Service) MeanFilled(from, to engine.Time) float64 {
	if s.Filled(from) == s.Filled(to) {
		return float64(s.Filled(to))
	}
	// Each place that is filled meanwhile counts for the time that is then left. Those times fall in equal steps.
	first, last := s.Filled(from), s.Filled(to)
	meanEntry := (float64(s.entry(first)) + float64(s.entry(last-1))) / 2
	return float64(first) + float64(last-first)*(float64(s.AgeAt(to))-meanEntry)/float64(to-from)
}

// Replacements returns how many tokens are expected to fail between two times of the run.
func (s Service) Replacements(from, to engine.Time) float64 {
	if s.Held {
		return 0
	}
	return s.Failures * s.MeanFilled(from, to) * float64(to-from) / float64(engine.Year)
}

// Due returns how many enrolments are expected to have fallen due in the period up to some
// time of the run, if each token is enrolled again whenever its age is a whole number of periods.
func (s Service) Due(now, period engine.Time) float64 {
	age := s.AgeAt(now)
	if age < period {
		return 0
	}
	places := s.filledAtAge(age - period)
	if s.Failures == 0 {
		return float64(places)
	}
	const most = 16
	samples, rate, sum := min(most, places), s.Failures*float64(period)/float64(engine.Year), 0.0
	for i := range samples {
		whole, part := math.Modf(float64(age-s.entry((2*i+1)*places/(2*samples))) / float64(period))
		// The first term is for the place's first token, and for those born so soon after it that they have had
		// as many periods. The second is for later ones. Each had to last until its enrolment.
		sum += (1+rate*part)*math.Exp(-rate*whole) - rate*math.Expm1(-rate*(whole-1))/math.Expm1(rate)
	}
	return float64(places) * sum / float64(samples)
}
