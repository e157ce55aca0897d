package devices

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

type (
	voltage     = Signal[protocol.Volts]
	temperature = Signal[protocol.Celsius]
)

var ring = PUF{Kind: "ro"}

func TestSignalsOverTime(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "log.csv"), []byte("time,voltage (mV)\n2030-01-01 00:00:00,1300\n2030-01-01 06:00:00,1100\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		signal voltage
		hours  map[engine.Time]float64
	}{
		"daily":   {voltage{Daily: &Daily[protocol.Volts]{Mean: 1.2, Amplitude: 0.1, Peak: 14 * engine.Hour}}, map[engine.Time]float64{2: 1.1, 8: 1.2, 38: 1.3}},
		"steps":   {voltage{Steps: []Step[protocol.Volts]{{At: engine.Hour, Value: 1}, {At: 3 * engine.Hour, Value: 1.3}}}, map[engine.Time]float64{0: 1.2, 1: 1, 2: 1, 99: 1.3}},
		"battery": {voltage{Battery: &Battery[protocol.Volts]{Full: 1.4, Empty: 1, Life: 10 * engine.Hour, Shape: 2}}, map[engine.Time]float64{0: 1.4, 5: 1.3, 20: 1}},
		"trace":   {voltage{Trace: "log.csv", Repeat: new(engine.Day)}, map[engine.Time]float64{5: 1.3, 6: 1.1, 23: 1.1, 25: 1.3}},
	} {
		l := manufacture(t, Config{PUF: ring, Environment: Environment{Voltage: c.signal}}, folder)
		for hour, want := range c.hours {
			check.Near(t, name, float64(l.Wake(0, hour*engine.Hour, 1).State.Voltage), want, 1e-12)
		}
	}
}

func TestDrawnSignals(t *testing.T) {
	const n = 10_000
	for name, c := range map[string]struct {
		environment Environment
		mean, sd    float64
	}{
		"uniform":    {Environment{Voltage: voltage{Uniform: &Uniform[protocol.Volts]{Min: 1, Max: 1.4}}}, 1.2, 0.4 / math.Sqrt(12)},
		"normal":     {Environment{Voltage: voltage{Normal: &Normal[protocol.Volts]{Mean: 1.1, SD: 0.05}, Per: "token"}}, 1.1, 0.05},
		"choice":     {Environment{Voltage: voltage{Choice: []protocol.Volts{1, 1.3, 1.4}, Weights: []float64{1, 0, 3}}}, 1.3, 0.4 * math.Sqrt(3) / 4},
		"brown-outs": {Environment{Brownouts: &Brownouts{Every: engine.Hour, Length: 12 * engine.Minute, Voltage: 1}}, 1.16, 0.08},
	} {
		l, values := manufacture(t, Config{PUF: ring, Environment: c.environment}), make([]float64, n)
		for i := range values {
			values[i] = float64(l.Wake(i, 0, engine.Key(1).At(i)).State.Voltage)
		}
		mean, sd := stat.MeanStdDev(values, nil)
		check.Near(t, name+": mean", mean, c.mean, 4*c.sd/math.Sqrt(n))
		check.Near(t, name+": sd", sd, c.sd, 4*c.sd/math.Sqrt(n))
		if kept := l.Wake(0, 0, 1).State == l.Wake(0, 0, 2).State; name == "normal" && !kept || name == "uniform" && kept {
			t.Errorf("%s: a token keeps its draw: %v", name, kept)
		}
	}
}

func TestStressAddsUpAlongAHistory(t *testing.T) {
	wear := func(e Environment, age, now engine.Time) float64 {
		return manufacture(t, Config{PUF: ring, Aging: Aging{Preset: "typical"}, Age: age, Environment: e}).Wake(3, now, 1).State.Wear
	}
	arrhenius := math.Exp(0.49 / 8.617333e-5 * (1/298.15 - 1/338.15))
	calm := wear(Environment{}, 0, 10*engine.Day)
	for name, c := range map[string]struct {
		wear, stress float64
	}{
		"half the time": {wear(Environment{}, 0, 5*engine.Day), 0.5},
		"an age before": {wear(Environment{}, 30*engine.Day, 2*engine.Day), 3.2},
		"heat":          {wear(Environment{Temperature: temperature{Choice: []protocol.Celsius{65}, Per: "token"}}, 0, 10*engine.Day), arrhenius},
		"voltage":       {wear(Environment{Voltage: voltage{Value: new(protocol.Volts(1.32))}}, 0, 10*engine.Day), math.Pow(1.1, 10)},
		"a hot spell":   {wear(Environment{Temperature: temperature{Steps: []Step[protocol.Celsius]{{At: engine.Day, Value: 65}, {At: 3 * engine.Day, Value: 25}}}}, 0, 10*engine.Day), 0.8 + 0.2*arrhenius},
	} {
		check.Near(t, name, c.wear/calm, math.Pow(c.stress, 0.2), 1e-4)
	}
}

func TestTrafficFasterThanTheClockKeepsItsRate(t *testing.T) {
	f, err := Build(&Config{PUF: ring, Count: new(10_000), Traffic: Traffic{Pattern: "poisson", Every: engine.Microsecond}}, &Site{Context: t.Context(), Duration: 2 * engine.Microsecond,
		Cache: &Cache{}, References: func(at protocol.Conditions) []protocol.Conditions { return []protocol.Conditions{at} }})
	if err != nil {
		t.Fatal(err)
	}
	var clock engine.Engine
	calls := 0.0
	f.Manufacture(&protocol.Config{}, 1).Schedule(&clock, func(int) { calls++ })
	if err := clock.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	check.Near(t, "ten calls in each nanosecond", calls, 20_000, 4*math.Sqrt(20_000))
}

func TestTraffic(t *testing.T) {
	count := func(traffic Traffic) (hours [24]int, tokens map[int]int) {
		l, tokens := manufacture(t, Config{PUF: ring, Traffic: traffic}), map[int]int{}
		var clock engine.Engine
		l.Schedule(&clock, func(token int) { hours[clock.Now()%engine.Day/engine.Hour]++; tokens[token]++ })
		if err := clock.Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		return hours, tokens
	}
	hours, _ := count(Traffic{Pattern: "poisson", Every: engine.Hour, Daily: []float64{0, 1, 2}})
	for hour, n := range hours {
		want := float64(1000 * (hour / 8))
		check.Near(t, "daily profile", float64(n), want, 4*math.Sqrt(want))
	}
	_, tokens := count(Traffic{Pattern: "periodic", Every: engine.Day, Jitter: engine.Hour})
	for token := range 100 {
		check.Near(t, "periodic", float64(tokens[token]), 9.5, 0.5)
	}
	hours, tokens = count(Traffic{Pattern: "none", Bursts: []Burst{{At: 5 * engine.Hour, Within: engine.Hour, Share: 1}, {At: 7 * engine.Hour, Within: 0, Share: 0.5}}})
	if check.Binomial(t, "half a burst", hours[7], 100, 0.5); hours[5] != 100 || len(tokens) != 100 {
		t.Errorf("bursts gave %v", hours)
	}
}
