package silicon

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

func build(t *testing.T, kind func(*puf.PUF) (puf.Model, error), c puf.PUF) puf.Model {
	t.Helper()
	model, err := kind(&c)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func state(v protocol.Volts, t protocol.Celsius) puf.State {
	return puf.State{Conditions: protocol.Conditions{Voltage: v, Temperature: t}}
}

// Halfway between two corners the own parts must not cancel, or interpolation
// would look better than it can be.
func TestDriftIsContinuousAndKeepsItsResidual(t *testing.T) {
	s := build(t, NewRO, puf.PUF{Kind: "ro"}).(*roModel).silicon
	apart := func(a, b puf.State) float64 {
		return math.Sqrt(max(0, s.covariance(a.Conditions, a.Conditions)+s.covariance(b.Conditions, b.Conditions)-2*s.covariance(a.Conditions, b.Conditions)))
	}
	for v := protocol.Volts(0.8); v < 1.6; v += 0.001 {
		check.Near(t, "step in voltage", apart(state(v, 25), state(v+0.001, 25)), 0, 0.002)
		check.Near(t, "step in temperature", apart(state(1.2, protocol.Celsius(100*v-70)), state(1.2, protocol.Celsius(100*v-69.9))), 0, 0.001)
	}
	own := 0.0
	for _, p := range s.driftAt(nil, state(1.02, 25).Conditions) {
		if p.index >= firstResidual {
			own += p.weight * p.weight
		}
	}
	check.Near(t, "r", math.Sqrt(own), 0.03, 1e-9)
}

func TestTheStandInErrsAsLearningDoes(t *testing.T) {
	for _, c := range []struct {
		crps  int
		noise float64
	}{{10_000, 0.032}, {1000, 0.032}, {2000, 0.2}, {3000, 0}} {
		var angles, noises [2]float64
		for i, enrollment := range []string{"learned", "stand-in"} {
			model := build(t, NewDelay, puf.PUF{Kind: "arbiter", Noise: &c.noise, EnrollCRPs: &c.crps, Enrollment: enrollment})
			for token := range 16 {
				chip := model.Chip(1, token)
				truth, record := chip.(*delayChip).chains(state(1.2, 25))[0], chip.Enroll([]puf.State{state(1.2, 25)}, engine.Key(2).At(token)).(*pufmodel.Linear)
				angles[i] += math.Acos(floats.Dot(truth, record.Models[0][0])/floats.Norm(truth, 2)) / 16
				noises[i] += record.Noise() / 16
			}
		}
		t.Logf("%+v: angles %.4f, noise %.4f", c, angles, noises)
		// Each angle varies by about 1/√128, so a ratio of means of 16 by 3%.
		check.Near(t, "stand-in's error over learning's", angles[1]/angles[0], 1, 0.15)
	}
}

func TestCellsAreThePairsOfTheLayout(t *testing.T) {
	random := engine.Key(1).Stream()
	for n := 2; n <= pufmodel.MostOscillators; n++ {
		layout := protocol.Layout{Oscillators: n}
		for _, index := range []int{0, min(n, layout.Size()) - 1, n % layout.Size(), random.Below(layout.Size()), layout.Size() - 1} {
			cells := cellsOf(nil, &layout, []protocol.Challenge{{uint64(index)}})
			if i, j := layout.Pair(index); int(cells[0]) != i || int(cells[1]) != j {
				t.Fatalf("pair %d of %d oscillators is %v, want %d and %d", index, n, cells, i, j)
			}
		}
	}
}
