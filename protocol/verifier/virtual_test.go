package verifier

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/searchcost"
	"treverse/protocol"
)

// surface is a SimPUF whose confidences are a known function of the corner.
type surface struct {
	corners []protocol.Conditions
	at      func(v, t float64) float64
}

func (s surface) Noise() float64 { return 0.03 }

func (s surface) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	for i, sub := range subs {
		c := s.corners[reference]
		confidence[i] = engine.Key(1).At(int(sub[0])).Normal() * s.at(float64(c.Voltage), float64(c.Temperature))
	}
}

// Interpolation must be exact for a sum of straight drifts on a cross of
// references, and for their product too on a grid.
func TestVirtualReferencesLieBetweenTheEnrolled(t *testing.T) {
	for name, c := range map[string]struct {
		corners [][2]float64
		at      func(v, t float64) float64
	}{
		"line":  {[][2]float64{{1.4, 25}, {1, 25}}, func(v, _ float64) float64 { return v }},
		"cross": {[][2]float64{{1, 25}, {1.2, 25}, {1.4, 25}, {1.2, -15}, {1.2, 65}}, func(v, t float64) float64 { return max(v, 1.2) + t/200 }},
		"grid":  {[][2]float64{{1, 0}, {1.4, 0}, {1, 80}, {1.4, 80}}, func(v, t float64) float64 { return v * (1 + t/80) }},
	} {
		model := surface{at: c.at}
		var volts, degrees, values []float64
		for _, p := range c.corners {
			model.corners = append(model.corners, protocol.Conditions{Voltage: protocol.Volts(p[0]), Temperature: protocol.Celsius(p[1])})
			volts, degrees, values = append(volts, p[0]), append(degrees, p[1]), append(values, c.at(p[0], p[1]))
		}
		a := newVirtualReferences(Make{protocol.Layout{Cells: 512}, model.corners, []protocol.SimPUF{model}, engine.Key(2).Stream()}, 64, true)
		places := map[[2]int]bool{}
		for _, w := range a.weights {
			v, degree := floats.Dot(w, volts), floats.Dot(w, degrees)
			check.Near(t, name+": sum of weights", floats.Sum(w), 1, 0.002)
			check.Near(t, name+": confidence", floats.Dot(w, values), c.at(v, degree), 0.005)
			check.Near(t, name+": voltage", v, 1.2, 0.203)
			places[[2]int{int(v*100 + 0.5), int(degree + 100.5)}] = true
		}
		levels := func(all []float64) int { return len(slices.Compact(slices.Sorted(slices.Values(all)))) }
		if bound := searchcost.MostVirtualReferences(levels(volts), levels(degrees)); len(places) != len(a.weights) || len(places) <= len(c.corners) || len(places) > bound {
			t.Errorf("%s: %d references at %d places", name, len(a.weights), len(places))
		}
	}
}
