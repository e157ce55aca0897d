package environment

import (
	"math"
	"sort"

	"treverse/engine"
	"treverse/internal/oversample"
	"treverse/internal/population"
	"treverse/protocol"
)

// Draw returns what a token keeps for life, or else what an authentication draws
// anew, with rare values far too often, and the weight of that. Brown-outs belong
// to the token if lastingDips is true. It leaves the time alone.
func (c *Climate) Draw(ofToken, lastingDips bool, random *engine.Stream) (d population.Draws, weight float64) {
	weights := [3]float64{1, 1, 1}
	if c.voltage.rare != nil && c.voltage.perToken == ofToken {
		d.Voltage, weights[0] = c.voltage.rare(random)
	}
	if c.temperature.rare != nil && c.temperature.perToken == ofToken {
		d.Temperature, weights[1] = c.temperature.rare(random)
	}
	if b := c.brownouts; b != nil && lastingDips == ofToken {
		var which int
		which, weights[2] = oversample.Choice([]float64{float64(min(b.Length, b.Every)), float64(b.Every)}, random)
		d.Brownout = which == 0
	}
	return d, weights[0] * weights[1] * weights[2]
}

// Join returns the voltage and the temperature that were drawn, each by its owner.
func (c *Climate) Join(token, visit *population.Draws) population.Draws {
	d := *visit
	if c.voltage.perToken {
		d.Voltage = token.Voltage
	}
	if c.temperature.perToken {
		d.Temperature = token.Temperature
	}
	return d
}

// Given returns the conditions that some draws stand for.
func (c *Climate) Given(d *population.Draws) protocol.Conditions {
	at := protocol.Conditions{Voltage: c.voltage.at(d.Time, d.Voltage), Temperature: c.temperature.at(d.Time, d.Temperature)}
	if d.Brownout {
		at.Voltage = c.brownouts.Voltage
	}
	return at
}

// Cycles returns the periods of the signals that repeat, and that of the brown-outs or 0.
func (c *Climate) Cycles() (signals []engine.Time, dips engine.Time) {
	for _, cycle := range []engine.Time{c.voltage.cycle, c.temperature.cycle} {
		if cycle > 0 {
			signals = append(signals, cycle)
		}
	}
	if c.brownouts != nil {
		dips = c.brownouts.Every
	}
	return signals, dips
}

// Episodes returns ways to draw times at which no value of a stepped signal is
// rare, however briefly it holds.
func (c *Climate) Episodes(from, to engine.Time) []oversample.Times {
	return append(c.voltage.episodes(from, to), c.temperature.episodes(from, to)...)
}

// keyFor returns a key that stands for a number between 0 and 1.
func keyFor(u float64) engine.Key { return engine.Key(min(math.Ldexp(u, 52), 1<<52-1)) << 12 }

func rareEnds(random *engine.Stream) (engine.Key, float64) {
	u, weight := oversample.Uniform(random)
	return keyFor(u), weight
}

// episodes gives a way for each sixteenth of the signal's range that it visits.
func (s *signal[T]) episodes(from, to engine.Time) (ways []oversample.Times) {
	if len(s.steps) < 2 || s.low == s.high {
		return nil
	}
	const bands = 16
	band := func(value T) int { return int(min(bands-1, bands*(value-s.low)/(s.high-s.low))) }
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
		ways = append(ways, oversample.Times{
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
		})
	}
	return ways
}
