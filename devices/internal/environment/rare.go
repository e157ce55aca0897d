package environment

import (
	"math"
	"slices"
	"sort"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
)

// Draw returns what a token keeps for life, or else what an authentication draws
// anew, with rare values far too often, and the weight of that. It leaves the
// time and the brown-outs alone.
func (c *Climate) Draw(ofToken bool, random *engine.Stream) (d population.Draws, weight float64) {
	d.Voltage, weight = c.voltage.draw(ofToken, random)
	temperature, factor := c.temperature.draw(ofToken, random)
	d.Temperature = temperature
	return d, weight * factor
}

func (s signal) draw(ofToken bool, random *engine.Stream) (keys population.Keys, weight float64) {
	weight = 1
	for i := range s {
		if s[i].rare != nil && s[i].perToken == ofToken {
			key, factor := s[i].rare(random)
			keys[i], weight = key, weight*factor
		}
	}
	return keys, weight
}

// Join returns the voltage and the temperature that were drawn, each term by its owner.
func (c *Climate) Join(token, visit *population.Draws) population.Draws {
	d := *visit
	c.voltage.takeOwn(&d.Voltage, &token.Voltage)
	c.temperature.takeOwn(&d.Temperature, &token.Temperature)
	return d
}

func (s signal) takeOwn(into, token *population.Keys) {
	for i := range s {
		if s[i].perToken {
			into[i] = token[i]
		}
	}
}

// Given returns the conditions that some draws stand for.
func (c *Climate) Given(d *population.Draws) protocol.Conditions {
	at := conditions(c.voltage.given(d.Time, d.Born, &d.Voltage), c.temperature.given(d.Time, d.Born, &d.Temperature))
	if d.Brownout {
		at.Voltage = c.brownouts.Voltage
	}
	return at
}

// Cycle is something that repeats, and the length of its briefest part.
type Cycle struct{ Period, Brief engine.Time }

// Dips returns the brown-outs, which have no period if there are none.
func (c *Climate) Dips() Cycle {
	if c.brownouts == nil {
		return Cycle{}
	}
	return Cycle{c.brownouts.Every, min(c.brownouts.Length, c.brownouts.Every)}
}

// Cycles returns all that repeats.
func (c *Climate) Cycles() (all []Cycle) {
	for _, t := range slices.Concat(c.voltage, c.temperature) {
		all = append(all, t.repeats())
	}
	return slices.DeleteFunc(append(all, c.Dips()), func(c Cycle) bool { return c.Period == 0 })
}

func (s *term) repeats() Cycle {
	c, until := Cycle{s.cycle, s.cycle / 8}, s.cycle // a cosine changes little within an eighth
	for _, step := range slices.Backward(s.steps) {
		if step.At < until {
			c.Brief, until = min(c.Brief, until-step.At), step.At
		}
	}
	return c
}

// Episodes returns ways to draw times at which no value of a stepped signal is
// rare, however briefly it holds.
func (c *Climate) Episodes(from, to engine.Time) (ways []population.Times) {
	for _, t := range slices.Concat(c.voltage, c.temperature) {
		ways = append(ways, t.episodes(from, to)...)
	}
	return ways
}

// keyFor returns a key that stands for a number between 0 and 1.
func keyFor(u float64) engine.Key { return engine.Key(min(math.Ldexp(u, 52), 1<<52-1)) << 12 }

func rareEnds(random *engine.Stream) (engine.Key, float64) {
	u, weight := population.OversampleUniform(random)
	return keyFor(u), weight
}

// episodes gives a way for each sixteenth of the term's range that it visits.
func (s *term) episodes(from, to engine.Time) (ways []population.Times) {
	if len(s.steps) < 2 || s.low == s.high {
		return nil
	}
	const bands = 16
	band := func(value float64) int { return int(min(bands-1, bands*(value-s.low)/(s.high-s.low))) }
	// Steps are cut to one cycle or, if there is none, to the span.
	cycle, first, cycles, start, end := engine.Forever, 0, 1, from, to
	if s.cycle > 0 {
		cycle, first, start, end = s.cycle, int(from/s.cycle), 0, s.cycle
		cycles = int((to-1)/cycle) - first + 1
	}
	var ends, held [bands][]engine.Time // of each step in a band, and of all so far
	for i, step := range s.steps {
		until := end
		if i+1 < len(s.steps) {
			until = min(end, s.steps[i+1].At)
		}
		if b, length := band(step.Value), until-max(start, step.At); length > 0 {
			if n := len(held[b]); n > 0 {
				length += held[b][n-1]
			}
			ends[b], held[b] = append(ends[b], until), append(held[b], length)
		}
	}
	for b, held := range held {
		if held == nil {
			continue
		}
		total := held[len(held)-1]
		ways = append(ways, population.Times{
			Draw: func(random *engine.Stream) engine.Time {
				within := engine.Time(random.Below(int(total)))
				i := sort.Search(len(held), func(i int) bool { return held[i] > within })
				return engine.Time(first+random.Below(cycles))*cycle + ends[b][i] - (held[i] - within)
			},
			Density: func(t engine.Time) float64 {
				if band(s.at(t, 0)) != b {
					return 0
				}
				return 1 / float64(total) / float64(cycles)
			},
			Before: func(t engine.Time) float64 {
				t = max(0, t)
				within, so := t%cycle, total
				if i := sort.Search(len(held), func(i int) bool { return ends[b][i] > within }); i < len(held) {
					so = max(0, held[i]-(ends[b][i]-within))
					if i > 0 {
						so = max(so, held[i-1])
					}
				}
				return min(1, max(0, (float64(int(t/cycle)-first)+float64(so)/float64(total))/float64(cycles)))
			},
		})
	}
	return ways
}
