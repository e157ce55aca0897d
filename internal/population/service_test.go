package population

import (
	"fmt"
	"math"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
)

const year = engine.Year

// olderThan returns the share of the tokens in service that are older than some years, in a fleet of some age. Such
// a token's place was filled at least that long ago, and has had no failure since.
func olderThan(years, age, rollout, failures float64) float64 {
	return math.Exp(-failures*years) * max(0, min(1, (age-years)/min(age, rollout)))
}

func TestTheShareInServiceGrowsEvenly(t *testing.T) {
	s := Service{Places: 6_000_000, Rollout: 90 * year, Age: 15 * year}
	filled := map[engine.Time]int{0: 1_000_000, 1: 1_000_001, 30 * year: 3_000_000, 75 * year: 6_000_000, 200 * year: 6_000_000}
	for now, want := range filled {
		if got := s.Filled(now); got != want {
			t.Errorf("after %v, %d places are filled, and not %d", now, got, want)
		}
	}
	// It grows from a sixth to the whole in 75 years, and then stays for 25.
	check.Near(t, "the mean", s.MeanFilled(0, 100*year), 6e6*(0.75*(1+1.0/6)/2+0.25), 1)
	if s.Held = true; s.Filled(50*year) != 1_000_000 {
		t.Errorf("a fleet that is held has grown to %d", s.Filled(50*year))
	}
	if first := (Service{Places: 10, Rollout: year}); first.Filled(0) != 1 {
		t.Errorf("at the age 0, %d places are filled", first.Filled(0))
	}
}

func TestAgesFollowTheClosedForm(t *testing.T) {
	const places, rollout, failures = 40_000, 4, 0.3
	for _, c := range []struct{ age, run float64 }{{3, 0}, {0, 3}, {1, 2}, {7, 0}, {2, 5}} {
		end, age := engine.Time(c.run)*year, c.age+c.run
		s := Service{Places: places, Rollout: rollout * year, Failures: failures, Age: engine.Time(c.age) * year}
		roster, random := NewRoster(s, end+1, 1), engine.Key(2).Stream()
		for _, years := range []float64{0.5, 2, age - 0.5} {
			what, limit := fmt.Sprint(c, ": older than ", years), engine.Time(years*float64(year))
			serving, older := 0, 0
			for token := range roster.Tokens() {
				if !roster.Serves(token, end) {
					continue
				}
				serving++
				if roster.AgeOf(token, end) > limit {
					older++
				}
			}
			check.Near(t, "tokens in service", float64(serving), places*min(1, age/rollout), 0)
			want := olderThan(years, age, rollout, failures)
			check.Binomial(t, what, older, serving, want)

			var sum, squares float64
			for range places {
				if seniority, weight := s.DrawSeniority(random); s.AgeAt(end)-s.Born(seniority, end) > limit {
					sum, squares = sum+weight, squares+weight*weight
				}
			}
			check.Near(t, what+", as drawn for an estimate", sum/places, want, 4*math.Sqrt(squares)/places)
		}
		expected := s.Replacements(0, end+1)
		check.Near(t, "replacements", float64(roster.Tokens()-places), expected, 4*math.Sqrt(expected))
	}
}

func TestEnrolmentsFallDueAsACountOfTokensSays(t *testing.T) {
	const period = 2 * year
	for _, failures := range []float64{0, 0.3} {
		s := Service{Places: 40_000, Rollout: 3 * year, Failures: failures}
		roster := NewRoster(s, 10*year, 1)
		for _, now := range []engine.Time{year, 3 * year, 9 * year / 2, 9 * year} {
			counted := 0.0
			for token := range roster.Tokens() {
				age := roster.AgeOf(token, now)
				if age >= period && roster.Serves(token, now-age%period) {
					counted++
				}
			}
			check.Near(t, fmt.Sprint("due by ", now, " with failures of ", failures), s.Due(now, period), counted, 4*math.Sqrt(counted))
		}
	}
}
