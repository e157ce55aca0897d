package silicon

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/puf"
	"treverse/internal/check"
	"treverse/protocol"
)

// The chips are read, so that two stretches which shared a plane would show.
func TestABendMovesCellsOnlyAwayFromTheCorners(t *testing.T) {
	const chips, cells = 40, 256
	withBend := func(bend float64) puf.Model {
		return build(t, NewSRAM, puf.PUF{Kind: "sram", Preset: "none", Residual: new(0.0), Bend: &bend, Corners: []puf.Corner{
			{Temperature: new(protocol.Celsius(65)), Drift: new(0.2)},
			{Temperature: new(protocol.Celsius(105)), Drift: new(0.5)},
			{Voltage: new(protocol.Volts(1)), Drift: new(-0.1)},
		}})
	}
	straight, bent := withBend(0), withBend(0.8)
	subs := make([]protocol.Challenge, cells)
	for i := range subs {
		subs[i] = protocol.Challenge{uint64(i)}
	}
	strays := func(at puf.State) (all []float64) {
		with, without := make([]float64, cells), make([]float64, cells)
		for chip := range chips {
			bent.Chip(1, chip).Sense(subs, at, nil, with)
			straight.Chip(1, chip).Sense(subs, at, nil, without)
			for i := range with {
				all = append(all, with[i]-without[i])
			}
		}
		return all
	}
	for at, walk := range map[puf.State]float64{
		state(1.2, 25): 0, state(1.2, 65): 0, state(1.2, 105): 0, state(1, 25): 0,
		state(1.2, 45):  0.2 / 2,
		state(1.2, 75):  0.3 * math.Sqrt(0.25*0.75),
		state(1.2, 125): 0.5 * math.Sqrt(20.0/80),
		state(1.2, -55): 0.5,
		state(1.1, 45):  math.Hypot(0.1/2, 0.2/2),
	} {
		want := 0.8 * walk
		check.Near(t, fmt.Sprint("stray at ", at.Conditions), stat.StdDev(strays(at), nil), want, 4*want/math.Sqrt(2*chips*cells)+1e-12)
	}
	correlation := stat.Correlation(strays(state(1.2, 45)), strays(state(1.2, 75)), nil)
	check.Near(t, "correlation of two stretches", correlation, 0, 4/math.Sqrt(chips*cells))
}
