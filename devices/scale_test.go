package devices

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

// sameChips compares what two lots read and what their enrolments predict, with the same random numbers.
func sameChips(t *testing.T, got, want *Lot) {
	t.Helper()
	subs := got.expander.Expand(protocol.RandomChallenge(engine.Key(3).Stream()), protocol.Bits{})
	seen := func(l *Lot, token int) (values []float64) {
		margins := make([]float64, len(subs))
		for _, state := range []State{at(1.2, 25), at(1.2, 50), at(1.2, 80), at(1, 100), at(1.1, -10)} {
			l.chip(token).Sense(subs, state, engine.Key(4).Stream(), margins)
			values = append(values, margins...)
		}
		l.Enroll(token, 0).Predict(0, subs, margins)
		return append(values, margins...)
	}
	for token := range 3 {
		wanted := seen(want, token)
		for i, value := range seen(got, token) {
			if math.Abs(value-wanted[i]) > 1e-9 {
				t.Fatalf("value %d of token %d is %v, want %v", i, token, value, wanted[i])
			}
		}
	}
}

func TestAScaledModelIsTheOneWrittenOutByHand(t *testing.T) {
	written := func(kind string, noise, drift float64) PUF {
		p := PUF{Kind: kind, Preset: "none", Noise: new(0.05 * noise), Residual: new(0.06 * drift), Spread: new(0.1), Enrollment: "stand-in"}
		p.Corners = []Corner{
			{Temperature: new(protocol.Celsius(80)), Drift: new(0.2 * drift)},
			{Voltage: new(protocol.Volts(1)), Drift: new(-0.3 * drift)},
		}
		if kind == "sram" {
			p.Corners[0].Noise, p.BadPowerUps = new(0.08*noise), &BadPowerUps{Share: 0.3, Noise: 2}
		}
		return p
	}
	for _, kind := range []string{"ro", "sram", "arbiter", "feed-forward"} {
		for _, by := range [][2]float64{{1.5, 1}, {1, 0.5}, {0.7, 2}} {
			t.Run(fmt.Sprint(kind, by), func(t *testing.T) {
				scaled := written(kind, 1, 1)
				scaled.Scale = &Scale{Noise: &by[0], Drift: &by[1]}
				sameChips(t, manufacture(t, Config{PUF: scaled}), manufacture(t, Config{PUF: written(kind, by[0], by[1])}))
			})
		}
	}
}

// The presets state their drifts as BERs, and typical aging is a rise in BER. More noise must leave both as they were.
func TestEachFactorLeavesTheOthersAlone(t *testing.T) {
	for _, kind := range []string{"ro", "sram"} {
		// deviations returns the size of one cell's noise, drift and wear.
		deviations := func(scale *Scale) (sizes [4]float64) {
			l := manufacture(t, Config{PUF: PUF{Kind: kind, Scale: scale}, Aging: Aging{Preset: "typical"}})
			subs := l.expander.Expand(protocol.RandomChallenge(engine.Key(3).Stream()), protocol.Bits{})[:1]
			margin := func(state State, noise *engine.Stream) float64 {
				l.chip(0).Sense(subs, state, noise, l.margins)
				return l.margins[0]
			}
			nominal, hot := State{Conditions: l.Traits.Nominal}, at(l.Traits.Nominal.Voltage, 60)
			return [4]float64{margin(hot, engine.Key(4).Stream()) - margin(hot, nil), margin(hot, nil) - margin(nominal, nil),
				l.wear.Of(0, 0, engine.Day), l.wear.Of(0, 0, 15*engine.Year)}
		}
		plain := deviations(nil)
		for _, by := range [][3]float64{{1.3, 1, 1}, {1, 1.3, 1}, {0, 0, 0}} {
			scaled := deviations(&Scale{Noise: &by[0], Drift: &by[1], Aging: &by[2]})
			for i, name := range []string{"noise", "drift", "early wear", "late wear"} {
				check.Near(t, fmt.Sprint(name, " of ", kind, " under ", by), scaled[i]/plain[i], by[min(i, 2)], 1e-9)
			}
		}
	}
}

func TestAFactorOnAgingIsOneOnTheRiseInBER(t *testing.T) {
	for _, kind := range []string{"ro", "sram"} {
		wear := func(scale *Scale, increase float64) float64 {
			return manufacture(t, Config{PUF: PUF{Kind: kind, Scale: scale}, Aging: Aging{Increase: &increase}}).wear.Of(0, 0, 15*engine.Year)
		}
		check.Near(t, kind, wear(&Scale{Noise: new(1.3), Aging: new(2.0)}, 0.01)/wear(nil, 0.02), 1, 1e-9)
	}
}

func TestAFactorOnAgingWarnsIfNothingAges(t *testing.T) {
	for aging, want := range map[string]bool{"": true, "none": true, "typical": false} {
		l := manufacture(t, Config{PUF: PUF{Kind: "ro", Scale: &Scale{Aging: new(2.0)}}, Aging: Aging{Preset: aging}})
		if got := strings.Contains(fmt.Sprint(l.Warnings), "does not age"); got != want {
			t.Errorf("with aging %q the warnings are %v", aging, l.Warnings)
		}
	}
}
