package rare_test

import (
	"strings"
	"testing"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

var models = map[string]devices.Maker{"brittle": func(params map[string]float64) (devices.Model, error) { return brittle(params["dead"]), nil }}

// brittle is a plug-in's PUF. This share of its chips reads at random, and the rest never err.
type brittle float64

func (brittle) Traits() devices.Traits {
	return devices.Traits{Layout: protocol.Layout{Cells: 1 << 16}, Nominal: protocol.Conditions{Voltage: 1.2, Temperature: 25}}
}

func (b brittle) Chip(lot engine.Key, index int) devices.Chip {
	return brittleChip{lot.At(index), lot.At(index).Named("dead").Uniform() < float64(b)}
}

type brittleChip struct {
	key  engine.Key
	dead bool
}

func (c brittleChip) Sense(subs []protocol.Challenge, _ devices.State, noise *engine.Stream, margins []float64) {
	for i, sub := range subs {
		if margins[i] = c.key.At(int(sub[0])).Normal(); c.dead && noise != nil {
			margins[i] = noise.Normal()
		}
	}
}

func (c brittleChip) Enroll([]devices.State, engine.Key) protocol.SimPUF { return c }
func (brittleChip) Noise() float64                                       { return 0.01 }

func (c brittleChip) Predict(_ int, subs []protocol.Challenge, confidence []float64) {
	c.Sense(subs, devices.State{}, nil, confidence)
}

func TestAPlugInsBoundAllowsForChipsThatWereNotSeen(t *testing.T) {
	check.Long(t)
	t.Parallel()
	near(t, "with 1% dead", estimateOf(t, short, "f.puf={kind: brittle, params: {dead: 0.01}}"), 0.01, 2)

	// No sample holds one of these, and they are ten times the target.
	r := run(t, short, "f.puf={kind: brittle, params: {dead: 1e-8}}; expect=[frr < 1e-9, device_frr.p999 < 1e-9]")
	if e := r.FRREstimate; e.Rate != 0 || e.High < 1e-8 || e.High > 1e-3 || r.Verdicts[0].Outcome != "not shown" || !strings.Contains(strings.Join(r.Warnings, ""), "chips that were not seen") {
		t.Errorf("%v, %+v, %q", e, r.Verdicts, r.Warnings)
	}
}
