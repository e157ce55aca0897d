package life

import (
	"cmp"
	"slices"

	"treverse/engine"
	"treverse/internal/population"
)

// Tokens of unlike ages have had unlike lives. Each makes as many calls as its own age gives
// it, and those fare as they do for the cohort that was born nearest to it.

// cohort is the tokens of a fleet that were born at one time, and have not failed.
type cohort struct {
	fleet
	born   engine.Time        // the fleet's age then
	visits []population.Visit // that stand for all of their life
}

// bornAt is a population whose tokens were all born at one age of the fleet.
type bornAt struct {
	population.Population
	born engine.Time
}

func (b bornAt) Token(random *engine.Stream) population.Token {
	t := b.Population.Token(random)
	t.Born, t.Dated = b.born, true
	return t
}

// cohorts returns some that span the tokens which are in service at the end. The eldest is last.
func (l *Life) cohorts(f *fleet) (all []cohort) {
	if f.first == nil {
		return []cohort{{fleet: *f}}
	}
	const count = 12
	step := (l.length(f) - f.service.Youngest(l.Horizon)) / count
	for i := engine.Time(count - 1); i >= 0; i-- {
		c := cohort{fleet: *f.first, born: i * step}
		c.Population = bornAt{c.Population, c.born}
		all = append(all, c)
	}
	return all
}

func nearest(all []cohort, born engine.Time) cohort {
	apart := func(c cohort) engine.Time { return max(c.born-born, born-c.born) }
	return slices.MinFunc(all, func(a, b cohort) int { return cmp.Compare(apart(a), apart(b)) })
}

// lifeOf returns the cases that a token has had, if it was born with the cohort.
func (c cohort) lifeOf(t population.Token) []weighted {
	t.Born, t.Dated = c.born, true
	return c.casesOf(&t, c.visits)
}

// ageAtEnd returns that of the token which then has some seniority.
func (l *Life) ageAtEnd(f *fleet, of population.Seniority) engine.Time {
	return l.length(f) - f.service.Born(of, l.Horizon)
}

// overAges returns the mean of something over the ages that a fleet's tokens have at the end.
func (l *Life) overAges(f *fleet, of func(age engine.Time) float64) (mean float64) {
	if f.first == nil {
		return of(l.length(f))
	}
	// The points are a Fibonacci lattice, which covers a square evenly.
	const points, stride = 4181, 2584
	for i := range points {
		seniority := population.Seniority{Place: (float64(i) + 0.5) / points, Survival: (float64(i*stride%points) + 0.5) / points}
		mean += of(l.ageAtEnd(f, seniority)) / points
	}
	return mean
}
