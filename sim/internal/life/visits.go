package life

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/sim/internal/rare"
)

// What a limit comes to is a sum over many tokens, and over the visits of each. All tokens make the same
// few visits, or chance would pass for their spread. Those few are picked from thousands, so that they
// stand for the rare ones too: ten cold minutes in a day may use up more rejections than all the rest.

// drawnVisits is how many are drawn, before a few are picked.
const drawnVisits = 1 << 13

// history is a token, its share of the fleet, and its cases throughout its life.
type history struct {
	token population.Token
	share float64
	age   engine.Time // at the end
	cases []weighted
}

// histories returns many tokens, the rare ones far too often.
func (l *Life) histories(f *fleet) []history {
	if f.history != nil {
		return f.history
	}
	const cases, mostVisits = 1 << 17, 96
	random := f.key.Named("histories").Stream()
	cohorts := l.cohorts(f)
	for i := range cohorts {
		c := &cohorts[i]
		c.visits = c.pick(l.lifelongVisits(c, random), mostVisits, random)
	}
	total := 0.0
	for range min(1<<13, cases/max(1, len(cohorts[len(cohorts)-1].visits))) {
		h := history{token: f.Token(random)}
		h.age = l.ageAtEnd(f, h.token.Seniority)
		h.share, h.cases, total = h.token.Weight, nearest(cohorts, l.length(f)-h.age).lifeOf(h.token), total+h.token.Weight
		f.history = append(f.history, h)
	}
	for i := range f.history {
		f.history[i].share /= total
	}
	return f.history
}

// lifelongVisits draws some from a cohort's first day to the end. Those before the run have negative times.
func (l *Life) lifelongVisits(c *cohort, random *engine.Stream) (visits []population.Visit) {
	age := c.age - c.born // at the start, and negative if it is born later
	// A visit is moved into the past by whole turns of a cycle, so that it keeps its place in that.
	cycle := engine.Time(1)
	for _, period := range c.course.Periods {
		if period <= min(age, l.Horizon) {
			cycle = max(cycle, period)
		}
	}
	for range drawnVisits {
		v := c.Visit(&population.Token{}, random)
		if at := engine.Time(random.Below(int(age + l.Horizon))); at < age {
			v.Time = max(-age, v.Time%cycle-(at/cycle+1)*cycle)
		}
		if v.Time >= -age {
			visits = append(visits, v)
		}
	}
	return visits
}

// visitsBetween draws some from a span. Half of them fall in a part of it that may be very short.
func (f *fleet) visitsBetween(from, to, partFrom, partTo engine.Time) (visits []population.Visit) {
	random, times := f.key.Named("span").Stream(), population.TimesBetween(from, to)
	if partFrom, partTo = max(from, partFrom), min(to, partTo); partFrom < partTo {
		times = population.MixTimes(times, population.TimesBetween(partFrom, partTo))
	}
	for range drawnVisits / 4 {
		v := f.Occasion(random)
		v.Time = times.Draw(random)
		v.Weight /= times.Density(v.Time)
		if f.meanPace > 0 {
			v.Weight *= f.course.Pace(v.Time)
		}
		visits = append(visits, v)
	}
	return visits
}

// judges is the number of tokens on which visits are compared.
const judges = 4

// judged is a visit, and what it is like for each of those.
type judged struct {
	population.Visit
	grades [judges]rare.Grade
}

// pick returns at most so many visits that stand for all, each with its share of a token's calls as its weight.
func (f *fleet) pick(drawn []population.Visit, most int, random *engine.Stream) (picked []population.Visit) {
	all := f.distinct(drawn, random)
	if len(all) <= most {
		for _, v := range all {
			picked = append(picked, v.Visit)
		}
		return picked
	}
	slices.SortStableFunc(all, func(a, b judged) int { return cmp.Compare(harshness(a.grades[0]), harshness(b.grades[0])) })
	// The visits are cut into groups that matter equally, and the middle one of each takes the weight of its group.
	matter := importance(all)
	reached, group := 0.0, 0
	for i, v := range all {
		middle := reached + matter[i]/2
		if reached += matter[i]; picked == nil || int(middle*float64(most)) > group {
			group = int(middle * float64(most))
			picked = append(picked, population.Visit{})
		}
		last := &picked[len(picked)-1]
		weight := last.Weight + v.Weight
		if last.Weight == 0 || middle*float64(most) <= float64(group)+0.5 {
			*last = v.Visit
		}
		last.Weight = weight
	}
	return picked
}

// distinct joins the visits that are alike, and makes their weights add up to 1. If no token calls, it returns none.
func (f *fleet) distinct(drawn []population.Visit, random *engine.Stream) (all []judged) {
	var tokens [judges]population.Token
	for i := range tokens {
		tokens[i] = f.Token(random)
	}
	places, total := map[[judges]rare.Grade]int{}, 0.0
	for _, v := range drawn {
		if v.Weight == 0 {
			continue
		}
		next := judged{Visit: v}
		for i := range tokens {
			next.grades[i] = rare.GradeOf(f.Case(&tokens[i], &v))
		}
		if at, known := places[next.grades]; known {
			all[at].Weight += v.Weight
		} else {
			places[next.grades], all = len(all), append(all, next)
		}
		total += v.Weight
	}
	for i := range all {
		all[i].Weight /= total
	}
	return all
}

// harshness is about the logarithm of the odds of a miss, but for a constant.
func harshness(in rare.Grade) float64 {
	if in.Faulty {
		return rare.UsualSlope*in.Severity + rare.UsualFault
	}
	return rare.UsualSlope * in.Severity
}

// importance returns the share by which each of some sorted visits matters. A third goes by its calls, and a third by
// its misses, as far as those can be told without a search. The rest is spread evenly from the mildest to the harshest.
func importance(all []judged) []float64 {
	matter, part := make([]float64, len(all)), make([]float64, len(all))
	add := func(share float64, of func(i int) float64) {
		for i := range part {
			part[i] = of(i)
		}
		if sum := floats.Sum(part); sum > 0 {
			floats.AddScaled(matter, share/sum, part)
		}
	}
	add(1, func(i int) float64 { return all[i].Weight })
	for judge := range judges {
		add(1.0/judges, func(i int) float64 { return all[i].Weight * math.Exp(harshness(all[i].grades[judge])) })
	}
	add(1, func(i int) float64 {
		return harshness(all[min(i+1, len(all)-1)].grades[0]) - harshness(all[max(i-1, 0)].grades[0])
	})
	floats.Scale(1/floats.Sum(matter), matter)
	return matter
}

func (f *fleet) casesOf(t *population.Token, visits []population.Visit) (cases []weighted) {
	for i := range visits {
		cases = append(cases, weighted{rare.GradeOf(f.Case(t, &visits[i])), visits[i].Weight})
	}
	return cases
}
