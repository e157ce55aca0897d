package plan

import (
	"context"
	"fmt"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/internal/warning"
	"treverse/scenarios"
)

// Gateways are found before workers, and with workers to spare. Only full simulations can tell how many will do,
// because a share of the traffic would hide collisions, and no formula allows for the crowding that retries make.

func channelsOf(s *scenarios.Scenario) []assess.Channel { return assess.Channels(s.Built, &s.Channel) }

// network is a shared radio of a choice, and the gateways that a plan may give it.
type network struct {
	key          string
	fewest, most int
	likely       int // those that the last search found
}

func networksOf(s *scenarios.Scenario) (all []network) {
	for _, c := range channelsOf(s) {
		shared, _ := c.Shared()
		if shared == nil {
			continue
		}
		key := c.Key + ".gateways"
		if holds(s.Params, key) {
			all = append(all, network{key, c.Gateways, c.Gateways, c.Gateways})
			continue
		}
		tokens, busiest := 0, 0.0
		for _, f := range c.Fleets {
			tokens, busiest = tokens+f.Count, max(busiest, float64(f.Count)*f.Hours().Steady)
		}
		// With a gateway for each token, no token is in another's way.
		all = append(all, network{key, 1, min(tokens, 1_000_000), int(2 * busiest / shared.MostEachHour(radio.UsualExchange(&s.Protocol)))})
	}
	return all
}

// fewestGateways returns those of each network that no option can do without.
func (c *choice) fewestGateways() (all []int) {
	for _, n := range c.networks {
		all = append(all, n.fewest)
	}
	return all
}

func (c *choice) gatewayPrice() float64 { return setting.Or(c.scenario.Prices.Gateway, 0) }

func (o *option) allGateways() (sum int) {
	for _, n := range o.Gateways {
		sum += n
	}
	return sum
}

// gatewayOverrides returns those that give a scenario the option's gateways.
func (o *option) gatewayOverrides() (set []string) {
	for i, n := range o.choice.networks {
		set = append(set, fmt.Sprint(n.key, "=", o.Gateways[i]))
	}
	return set
}

// equip gives an option the fewest gateways, from those that it has, with which a simulation is good enough beside one that has
// plenty. Each network is sized in its turn. It returns the last word on the gateways found or, if even plenty are not good enough, on those.
func (o *option) equip(simulate func() (*Setting, error), goodEnough func(s, plenty *Setting) bool) (*Setting, error) {
	networks, least := o.choice.networks, slices.Clone(o.Gateways)
	for i, n := range networks {
		o.Gateways[i] = n.most
	}
	plenty, err := simulate()
	if err != nil || !goodEnough(plenty, plenty) {
		o.Gateways = least
		return plenty, err
	}
	last := plenty
	for i := range networks {
		n, tried := &networks[i], map[int]*Setting{}
		n.likely, err = fewest(least[i], n.likely, n.most, func(gateways int) (bool, error) {
			o.Gateways[i] = gateways
			s, err := simulate()
			if err != nil {
				return false, err
			}
			tried[gateways] = s
			if !goodEnough(s, plenty) {
				o.choice.tooShortForAir = o.choice.tooShortForAir || s.failsOnlyForItsLength()
				return false, nil
			}
			return true, nil
		})
		if err != nil {
			return nil, err
		}
		if n.likely == 0 {
			// The search has met an unlucky seed, on which even plenty fail.
			o.Gateways = least
			return tried[n.most], nil
		}
		o.Gateways[i], last = n.likely, tried[n.likely]
	}
	return last, nil
}

// failsOnlyForItsLength reports whether a setting meets its targets, but in a run that is too short to show that its radio would go on so.
func (s *Setting) failsOnlyForItsLength() bool {
	otherCause := func(c Check) bool { return figure.ExplanationOf(c.Verdict).Cause != figure.Unsustainable }
	ofLength := func(w warning.Warning) bool { return w.Kind == warning.Unsustainable && w.Key == "duration" }
	return !slices.ContainsFunc(s.failed(), otherCause) && slices.ContainsFunc(warning.In(s.run), ofLength)
}

func meets(s, _ *Setting) bool { return s.met() }

// equipFor finds the gateways with which an option passes some simulations. If no number will do, the option has failed.
func (p *planner) equipFor(ctx context.Context, o *option, simulate func(context.Context, *option, int) (*Setting, error)) (passes bool, _ error) {
	s, err := o.equip(func() (*Setting, error) { return simulate(ctx, o, o.choice.mostWorkers()) }, meets)
	if err != nil {
		return false, err
	}
	if !s.met() {
		p.adopt(o, s)
		return false, nil
	}
	o.Equipped = true
	o.needsGateways(s)
	return true, nil
}

// equipFresh finds an option's gateways on the fresh seed.
func (p *planner) equipFresh(ctx context.Context, o *option) error {
	passes, err := p.equipFor(ctx, o, func(ctx context.Context, o *option, workers int) (*Setting, error) {
		return p.simulateOn(ctx, o, workers, p.fresh)
	})
	if !passes {
		o.finish(weighed, timed, queuedCoarsely, queued, estimated, simulated)
	}
	return err
}

// needsGateways passes an option's gateways on to the others that can do with no fewer, to judge by its simulation.
func (o *option) needsGateways(s *Setting) {
	const few = 0.02
	run := s.busiest().run
	if float64(run.Radio.Setbacks.LateReply) > few*float64(run.Radio.Tries) {
		return // a shorter search might save air
	}
	several := o.choice.scenario.Protocol
	several.Rounds = 2
	batched := several.Traits().Exchanges == 1
	for _, other := range o.choice.options {
		saves := other.Rounds < o.Rounds || other.Budget > o.Budget || other.Threshold > o.Threshold
		if batched {
			saves = other.Rounds < o.Rounds // as its one message is shorter
		} else if run.Rounds < 1+few {
			saves = false
		}
		for i := 0; i < len(o.Gateways) && !saves && !other.Equipped; i++ {
			other.Gateways[i] = max(other.Gateways[i], o.Gateways[i])
		}
	}
}
