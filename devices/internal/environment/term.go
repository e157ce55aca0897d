package environment

import (
	"math"
	"slices"
	"sort"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
)

// term is a Term ready for use, in volts or in degrees.
type term struct {
	at        func(now engine.Time, draw engine.Key) float64
	low, high float64   // three standard deviations out, for a normal one
	values    []float64 // all that it can take, or nil for a continuum
	perToken  bool      // each token keeps its draw
	drains    bool      // it is a battery
	// charge is nil but for a battery, held or not. It is at for a token that was born at some age of its fleet.
	charge func(now, born engine.Time) float64
	// staggered is true for a battery that other tokens have had for less long.
	staggered bool
	// rare, if the term is drawn, returns a draw that is often extreme, and its weight.
	rare  func(*engine.Stream) (engine.Key, float64)
	steps []Step[float64] // nil unless it is made of them
	cycle engine.Time     // after which it repeats, or 0
	// past gives the value at some age before the run, which draw picks from a
	// cycle. It is nil if the term does not change with time.
	past func(age engine.Time, draw engine.Key) float64
}

// traceReader returns the steps that a trace holds, of which repeat is the setting.
type traceReader func(file puf.Path, repeat *engine.Time) ([]Step[float64], error)

// build makes a term ready. usual is its value where it gives none.
func (c *Term[T]) build(usual float64, h History, trace traceReader) (term, error) {
	drawn := c.Uniform != nil || c.Normal != nil || c.Choice != nil
	s := term{perToken: c.Per == "token"}
	switch {
	case c.forms() > 1:
		return s, setting.Errorf("", "give one of value, uniform, normal, choice, daily, yearly, steps, battery and trace; to add several up, list them under sum")
	case c.Per != "" && !drawn:
		return s, setting.Errorf("per", "only uniform, normal and choice are drawn; remove it")
	case c.Weights != nil && len(c.Weights) != len(c.Choice):
		return s, setting.Errorf("weights", "%d weights for a choice of %d; give one for each", len(c.Weights), len(c.Choice))
	case c.Repeat != nil && c.Steps == nil && c.Trace == "":
		return s, setting.Errorf("repeat", "only steps and a trace repeat; remove it")
	case c.Uniform != nil:
		low, high := float64(c.Uniform.Min), float64(c.Uniform.Max)
		if low > high {
			return s, setting.Errorf("uniform", "min is above max; swap them")
		}
		s.low, s.high, s.rare = low, high, rareEnds
		s.at = func(_ engine.Time, draw engine.Key) float64 { return low + (high-low)*draw.Uniform() }
	case c.Normal != nil:
		mean, sd := float64(c.Normal.Mean), float64(c.Normal.SD)
		s.low, s.high, s.rare = mean-3*sd, mean+3*sd, rareEnds
		s.at = func(_ engine.Time, draw engine.Key) float64 { return mean + sd*draw.Normal() }
	case c.Choice != nil:
		return c.choice(s)
	case c.Daily != nil:
		return cosine(float64(c.Daily.Mean), float64(c.Daily.Amplitude), c.Daily.Peak, engine.Day), nil
	case c.Yearly != nil:
		return cosine(float64(c.Yearly.Mean), float64(c.Yearly.Amplitude), c.Yearly.Peak, engine.Year), nil
	case c.Battery != nil:
		b := c.Battery
		s.charge = func(now, born engine.Time) float64 {
			return float64(b.Full) + float64(b.Empty-b.Full)*math.Pow(min(1, float64(max(0, h.Age+now-born))/float64(b.Life)), b.Shape)
		}
		s.at = func(now engine.Time, _ engine.Key) float64 { return s.charge(now, 0) }
		s.low, s.high, s.drains = min(s.at(0, 0), s.at(h.Duration, 0)), max(s.at(0, 0), s.at(h.Duration, 0)), true
		s.past = func(then engine.Time, _ engine.Key) float64 { return s.at(then-h.Age, 0) }
		if h.Staggered {
			s.low, s.high, s.staggered = min(s.low, float64(b.Full)), max(s.high, float64(b.Full)), true
		}
	case c.Trace != "":
		steps, err := trace(c.Trace, c.Repeat)
		if err != nil {
			return s, setting.Errorf("trace", "%v", err)
		}
		// A log stands for the years before it too.
		s, err = stepped(steps, steps[0].Value, c.Repeat)
		s.past = s.anyTimeIn(setting.Or(c.Repeat, steps[len(steps)-1].At))
		return s, err
	default:
		var steps []Step[float64]
		for _, step := range c.Steps {
			steps = append(steps, Step[float64]{step.At, float64(step.Value)})
		}
		return stepped(steps, float64(setting.Or(c.Value, T(usual))), c.Repeat)
	}
	return s, nil
}

func cosine(mean, amplitude float64, peak, period engine.Time) term {
	s := term{low: mean - amplitude, high: mean + amplitude, cycle: period}
	s.at = func(now engine.Time, _ engine.Key) float64 {
		return mean + amplitude*math.Cos(2*math.Pi*float64((now-peak)%period)/float64(period))
	}
	s.past = s.anyTimeIn(period)
	return s
}

// anyTimeIn returns a past that is like the first part of the run, over and over.
func (s term) anyTimeIn(span engine.Time) func(engine.Time, engine.Key) float64 {
	return func(_ engine.Time, draw engine.Key) float64 {
		return s.at(engine.Time(draw.Uniform()*float64(span)), 0)
	}
}

func (c *Term[T]) choice(s term) (term, error) {
	cumulative, total := make([]float64, len(c.Choice)), 0.0
	for i := range cumulative {
		total++
		if c.Weights != nil {
			total += c.Weights[i] - 1
		}
		cumulative[i] = total
		s.values = append(s.values, float64(c.Choice[i]))
	}
	if total <= 1e-12 {
		return s, setting.Errorf("choice", "there is nothing to choose; list values, with weights above 0")
	}
	s.low, s.high = slices.Min(s.values), slices.Max(s.values)
	s.at = func(_ engine.Time, draw engine.Key) float64 {
		return float64(c.Choice[min(len(c.Choice)-1, sort.SearchFloat64s(cumulative, total*draw.Uniform()))])
	}
	s.rare = func(random *engine.Stream) (engine.Key, float64) {
		i, weight := population.OversampleChoice(cumulative, random)
		middle := cumulative[i] / 2
		if i > 0 {
			middle += cumulative[i-1] / 2
		}
		return keyFor(middle / total), weight
	}
	return s, nil
}

func stepped(steps []Step[float64], before float64, repeat *engine.Time) (s term, _ error) {
	if len(steps) == 0 || steps[0].At > 0 {
		steps = append([]Step[float64]{{0, before}}, steps...)
	}
	for i, step := range steps {
		if i > 0 && step.At <= steps[i-1].At {
			return s, setting.Errorf("steps", "the step at %v follows that at %v; list them by rising time", step.At, steps[i-1].At)
		}
		s.values = append(s.values, step.Value)
	}
	slices.Sort(s.values)
	s.values = slices.Compact(s.values)
	s.low, s.high = s.values[0], s.values[len(s.values)-1]
	s.at = func(now engine.Time, _ engine.Key) float64 {
		if now < 0 && repeat != nil {
			now = now%*repeat + *repeat
		}
		return steps[stepAt(steps, max(0, now)%setting.Or(repeat, engine.Forever))].Value
	}
	// Steps that do not repeat are still to come, so the past was as the start is.
	s.steps, s.cycle = steps, setting.Or(repeat, 0)
	if len(steps) > 1 {
		s.past = s.anyTimeIn(s.cycle)
	}
	return s, nil
}

// stepAt returns the index of the step that holds at some time.
func stepAt(steps []Step[float64], now engine.Time) int {
	return sort.Search(len(steps), func(i int) bool { return steps[i].At > now }) - 1
}

// forToken is at for a token that was born at some age of its fleet. Only a battery follows the token's own age.
func (s *term) forToken(now, born engine.Time, draw engine.Key) float64 {
	if born > 0 && s.charge != nil {
		return s.charge(now, born)
	}
	return s.at(now, draw)
}

// atAge returns the value at some age before the run.
func (s *term) atAge(age engine.Time, draw engine.Key) float64 {
	if s.past == nil {
		return s.at(0, draw)
	}
	return s.past(age, draw)
}
