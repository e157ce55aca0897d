package environment

import (
	"math"
	"slices"
	"sort"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Quantity is what a Signal varies.
type Quantity interface {
	protocol.Volts | protocol.Celsius
}

// Signal is a fleet's voltage or temperature. At most one of its forms is set;
// with none it is nominal.
type Signal[T Quantity] struct {
	Value   *T           `key:"value,short" doc:"A constant."`
	Uniform *Uniform[T]  `key:"uniform" doc:"Drawn evenly from a range."`
	Normal  *Normal[T]   `key:"normal" doc:"Drawn from a normal distribution."`
	Choice  []T          `key:"choice" doc:"Drawn from a list."`
	Weights []float64    `key:"weights" range:"0.." doc:"choice: how likely each value is. Default: equally."`
	Per     string       `key:"per" oneof:"authentication token" doc:"Draw for each authentication (the default), or once for each token."`
	Daily   *Daily[T]    `key:"daily" doc:"A cosine with a period of 24 hours."`
	Steps   []Step[T]    `key:"steps" doc:"Values that each hold from a time on. Before the first it is nominal."`
	Battery *Battery[T]  `key:"battery" doc:"A fall with the token's age."`
	Trace   puf.Path     `key:"trace" doc:"A table with the columns time and voltage or temperature, read as steps."`
	Repeat  *engine.Time `key:"repeat" range:"1ms.." doc:"steps and trace: start again after this long."`
}

// Uniform is a range.
type Uniform[T Quantity] struct {
	Min T `key:"min,required,pair" doc:"The least."`
	Max T `key:"max,required" doc:"The greatest."`
}

// Normal is a normal distribution.
type Normal[T Quantity] struct {
	Mean T `key:"mean,required" doc:"The mean."`
	SD   T `key:"sd,required" unit:"difference" range:"0.." doc:"The standard deviation."`
}

// Daily is a cycle. The run starts at midnight.
type Daily[T Quantity] struct {
	Mean      T           `key:"mean,required" doc:"The mean."`
	Amplitude T           `key:"amplitude,required" unit:"difference" range:"0.." doc:"From the mean to the peak."`
	Peak      engine.Time `key:"peak" default:"14h" range:"0s..24h" doc:"The time of day of the peak. A run starts at midnight."`
}

// Step is a change of value.
type Step[T Quantity] struct {
	At    engine.Time `key:"at,required" doc:"From this time."`
	Value T           `key:"value,required" doc:"The value."`
}

// Battery is a discharge curve.
type Battery[T Quantity] struct {
	Full  T           `key:"full,required" doc:"At age 0."`
	Empty T           `key:"empty,required" doc:"From the end of its life on."`
	Life  engine.Time `key:"life,required" range:"1s.." doc:"The age at which it is empty."`
	Shape float64     `key:"shape" default:"1" range:"0.1..100" doc:"The fall goes as (age/life) to this power; above 1 it holds, then drops."`
}

// signal is a Signal ready for use.
type signal[T Quantity] struct {
	at        func(now engine.Time, draw engine.Key) T
	low, high T    // three standard deviations out, for a normal one
	values    []T  // all that it can take, or nil for a continuum
	perToken  bool // each token keeps its draw
	// rare, if the signal is drawn, returns a draw that is often extreme, and its weight.
	rare  func(*engine.Stream) (engine.Key, float64)
	steps []Step[T]   // nil unless it is made of them
	cycle engine.Time // after which it repeats, or 0
	// past gives the value at some age before the run, which draw picks from a
	// cycle. It is nil if the signal does not change with time.
	past func(age engine.Time, draw engine.Key) T
}

func (c *Signal[T]) build(nominal T, age, duration engine.Time, trace func(puf.Path) ([]Step[T], error)) (signal[T], error) {
	forms := 0
	for _, set := range []bool{c.Value != nil, c.Uniform != nil, c.Normal != nil, c.Choice != nil, c.Daily != nil, c.Steps != nil, c.Battery != nil, c.Trace != ""} {
		if set {
			forms++
		}
	}
	drawn := c.Uniform != nil || c.Normal != nil || c.Choice != nil
	s := signal[T]{perToken: c.Per == "token"}
	switch {
	case forms > 1:
		return s, setting.Errorf("", "give one of value, uniform, normal, choice, daily, steps, battery and trace")
	case c.Per != "" && !drawn:
		return s, setting.Errorf("per", "only uniform, normal and choice are drawn; remove it")
	case c.Weights != nil && len(c.Weights) != len(c.Choice):
		return s, setting.Errorf("weights", "%d weights for a choice of %d; give one for each", len(c.Weights), len(c.Choice))
	case c.Repeat != nil && c.Steps == nil && c.Trace == "":
		return s, setting.Errorf("repeat", "only steps and a trace repeat; remove it")
	case c.Uniform != nil:
		s.low, s.high = c.Uniform.Min, c.Uniform.Max
		if s.low > s.high {
			return s, setting.Errorf("uniform", "min is above max; swap them")
		}
		s.at, s.rare = func(_ engine.Time, draw engine.Key) T { return s.low + (s.high-s.low)*T(draw.Uniform()) }, rareEnds
	case c.Normal != nil:
		n := c.Normal
		s.low, s.high = n.Mean-3*n.SD, n.Mean+3*n.SD
		s.at, s.rare = func(_ engine.Time, draw engine.Key) T { return n.Mean + n.SD*T(draw.Normal()) }, rareEnds
	case c.Choice != nil:
		return c.choice(s)
	case c.Daily != nil:
		d := c.Daily
		s.low, s.high = d.Mean-d.Amplitude, d.Mean+d.Amplitude
		s.at = func(now engine.Time, _ engine.Key) T {
			return d.Mean + d.Amplitude*T(math.Cos(2*math.Pi*float64((now-d.Peak)%engine.Day)/float64(engine.Day)))
		}
		s.cycle, s.past = engine.Day, s.anyTimeIn(engine.Day)
	case c.Battery != nil:
		b := c.Battery
		s.at = func(now engine.Time, _ engine.Key) T {
			return b.Full + (b.Empty-b.Full)*T(math.Pow(min(1, float64(age+now)/float64(b.Life)), b.Shape))
		}
		s.low, s.high = min(s.at(0, 0), s.at(duration, 0)), max(s.at(0, 0), s.at(duration, 0))
		s.past = func(then engine.Time, _ engine.Key) T { return s.at(then-age, 0) }
	case c.Trace != "":
		steps, err := trace(c.Trace)
		if err != nil {
			return s, setting.Errorf("trace", "%v", err)
		}
		// A log stands for the years before it too.
		s, err = stepped(steps, steps[0].Value, c.Repeat)
		s.past = s.anyTimeIn(setting.Or(c.Repeat, steps[len(steps)-1].At))
		return s, err
	default:
		return stepped(c.Steps, setting.Or(c.Value, nominal), c.Repeat)
	}
	return s, nil
}

// anyTimeIn returns a past that is like the first part of the run, over and over.
func (s signal[T]) anyTimeIn(span engine.Time) func(engine.Time, engine.Key) T {
	return func(_ engine.Time, draw engine.Key) T { return s.at(engine.Time(draw.Uniform()*float64(span)), 0) }
}

func (c *Signal[T]) choice(s signal[T]) (signal[T], error) {
	cumulative, total := make([]float64, len(c.Choice)), 0.0
	for i := range cumulative {
		total++
		if c.Weights != nil {
			total += c.Weights[i] - 1
		}
		cumulative[i] = total
	}
	if total <= 1e-12 {
		return s, setting.Errorf("choice", "there is nothing to choose; list values, with weights above 0")
	}
	s.values, s.low, s.high = c.Choice, slices.Min(c.Choice), slices.Max(c.Choice)
	s.at = func(_ engine.Time, draw engine.Key) T {
		return c.Choice[min(len(c.Choice)-1, sort.SearchFloat64s(cumulative, total*draw.Uniform()))]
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

func stepped[T Quantity](steps []Step[T], before T, repeat *engine.Time) (s signal[T], _ error) {
	if len(steps) == 0 || steps[0].At > 0 {
		steps = append([]Step[T]{{0, before}}, steps...)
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
	s.at = func(now engine.Time, _ engine.Key) T {
		now %= setting.Or(repeat, engine.Forever)
		return steps[sort.Search(len(steps), func(i int) bool { return steps[i].At > now })-1].Value
	}
	// Steps that do not repeat are still to come, so the past was as the start is.
	s.steps, s.cycle = steps, setting.Or(repeat, 0)
	if len(steps) > 1 {
		s.past = s.anyTimeIn(s.cycle)
	}
	return s, nil
}
