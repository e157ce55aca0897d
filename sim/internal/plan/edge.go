package plan

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"treverse/devices"
	"treverse/scenarios"
)

// describeEdge simulates the plan with more noise, with more load, with a worker down, and with other luck.
func (p *planner) describeEdge(ctx context.Context, r *Result, best *option) error {
	s := best.choice.scenario
	for _, change := range []struct {
		name string
		make func(*scenarios.Scenario) (variation, error)
	}{{"20% more noise", noisier}, {"twice the load", busier}} {
		c := Change{Change: change.name}
		v, err := change.make(s)
		if err == nil {
			c.Result, err = p.simulate(ctx, best, best.Workers, p.fresh, v)
		}
		if problems, invalid := errors.AsType[scenarios.Problems](err); invalid {
			c.Untried = problems[0].Message
		} else if _, refused := errors.AsType[Refusal](err); refused {
			c.Untried = err.Error()
		} else if err != nil {
			return err
		}
		c.Met = c.Result != nil && c.Result.met()
		r.Edge = append(r.Edge, c)
	}
	down := Change{Change: "one worker down", Untried: "there is only one, so nobody would be served"}
	if best.Workers > 1 {
		fewer, err := p.simulateOn(ctx, best, best.Workers-1, p.own, p.fresh)
		if err != nil {
			return err
		}
		r.OneFewer, down.Result, down.Met, down.Untried = fewer, fewer, fewer.met(), ""
	}
	// The plan was picked for what it does on its two seeds, so others are a fairer test.
	other, err := p.simulateOn(ctx, best, best.Workers, p.further()...)
	if err != nil {
		return err
	}
	r.Edge = append(r.Edge, down, Change{Change: "two more seeds", Met: other.met(), Result: other})
	return nil
}

// restater is a simulated PUF, which can state its calibration as noise and drifts.
type restater interface {
	Restated(*devices.PUF) (noise float64, corners []devices.Corner)
}

// noisier raises the noise of every readout by a fifth, and leaves drift as it is.
func noisier(s *scenarios.Scenario) (v variation, _ error) {
	for i, f := range s.Built {
		model, ok := f.Model.(restater)
		if !ok {
			return v, Refusal("the noise of fleet " + f.Config.Name + " is not a setting, as its chips are measured or a plug-in's")
		}
		noise, corners := model.Restated(&f.Config.PUF)
		v.set = append(v.set, fmt.Sprintf("fleets.%d.puf.noise=%.6g", i, 1.2*noise))
		var stated []string
		for _, c := range corners {
			stated = append(stated, fmt.Sprintf("{voltage: %g V, temperature: %g C, drift: %.6g}", float64(*c.Voltage), float64(*c.Temperature), *c.Drift))
		}
		if len(f.Config.PUF.Corners) > 0 {
			v.set = append(v.set, fmt.Sprintf("fleets.%d.puf.corners=[%s]", i, strings.Join(stated, ", ")))
		}
	}
	return v, nil
}

// busier doubles each fleet. Measured chips cannot be doubled, so those call twice as often.
func busier(s *scenarios.Scenario) (variation, error) {
	v := variation{sameFRR: true}
	for i, f := range s.Built {
		switch traffic := &f.Config.Traffic; {
		case f.Measured == 0:
			v.set = append(v.set, fmt.Sprintf("fleets.%d.count=%d", i, 2*f.Count))
		case len(traffic.Bursts) > 0:
			return v, Refusal("the measured chips of fleet " + f.Config.Name + " cannot be doubled, and nor can their bursts")
		default:
			v.set = append(v.set, fmt.Sprintf("fleets.%d.traffic.every=%gs", i, traffic.Every.Seconds()/2))
		}
	}
	return v, nil
}
