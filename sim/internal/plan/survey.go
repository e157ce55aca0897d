package plan

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/combin"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/reports"
	"treverse/server"
	"treverse/sim/world"
)

// survey estimates FRR for any budget and number of rounds. It samples each
// fleet apart, so that none is too small to be seen.
type survey []*sample

// sample is extra rounds on one fleet, in its own conditions or at an extreme.
type sample struct {
	*reports.Run
	fleet       string
	traffic     float64 // the fleet's authentications
	extreme     bool
	size, chips float64
	lasting     bool // a chip's luck is the same in every round
}

const surveySamples, extremeSamples, surveyRounds = 4000, 500, 32

func (p *planner) survey(ctx context.Context, seed uint64) (v survey, _ error) {
	for i, f := range p.scenario.Built {
		if f.Expected() == 0 {
			continue
		}
		environments := []string{""}
		if low, high := f.Span(); low != high {
			for _, volts := range slices.Compact([]protocol.Volts{low.Voltage, high.Voltage}) {
				for _, degrees := range slices.Compact([]protocol.Celsius{low.Temperature, high.Temperature}) {
					environments = append(environments, fmt.Sprintf("environment={voltage: %g V, temperature: %g C}", max(volts, 0.01), max(degrees, -270)))
				}
			}
		}
		for _, environment := range environments {
			s, err := p.sample(ctx, seed, i, environment)
			if err != nil {
				return nil, err
			}
			v = append(v, s)
		}
	}
	if v == nil {
		return nil, Refusal("no token ever authenticates; give a fleet some traffic")
	}
	return v, nil
}

// sample runs one fleet with a vast budget against a server that takes no time.
func (p *planner) sample(ctx context.Context, seed uint64, fleet int, environment string) (*sample, error) {
	s, f := p.scenario, p.scenario.Built[fleet]
	references, m := s.Server.Effort(&s.Protocol).References, 30
	for references<<m > 1<<32 || m > s.Protocol.ResponseBits {
		m--
	}
	set := []string{"expect=[]", "adversaries=[]", "replications=1", "protocol.rounds=1", fmt.Sprintf("server.search.unreliable_bits=%d", m),
		fmt.Sprintf("channel={corruption: %g}", s.Channel.Corruption), "server.hash_rate=1e9 TH/s", "server.overhead=0s", "server.deadline=null",
		fmt.Sprintf("server.workers=%d", mostWorkers), "server.outages=[]", "server.rate_limit=null", "server.lockout=null"}
	if s.Server.Upkeep.Kind == server.DetectUpdate {
		set = append(set, "server.upkeep=none")
	}
	out, size := &sample{fleet: f.Config.Name, traffic: f.Expected(), extreme: environment != "", lasting: s.Protocol.Fixed()}, surveySamples
	if out.extreme {
		size = extremeSamples
	}
	changes, chips := resize(f, float64(size)*float64(s.Duration)/float64(s.Duration-s.Warmup), s.Server.Upkeep.Kind == server.Learn)
	if out.extreme {
		changes = append(changes, environment)
	}
	for _, change := range changes {
		set = append(set, fmt.Sprintf("fleets.%d.%s", fleet, change))
	}
	for other := range s.Built {
		if other != fleet {
			set = append(set, fmt.Sprintf("fleets.%d={name: %q, count: 1, puf: sram, traffic: {pattern: none}}", other, s.Fleets[other].Name))
		}
	}
	var err error
	if out.Run, err = p.run(ctx, seed, world.Options{Shadows: size, ShadowRounds: surveyRounds}, set); err != nil {
		return nil, err
	}
	out.size = min(float64(size), float64(out.Unserved.Of))
	out.chips = min(chips, out.size)
	out.lasting = out.lasting || f.Individual() && out.chips < out.size/2
	return out, nil
}

// resize returns overrides that make a fleet authenticate so often, on as many
// chips as it can and at the same times of day, and the number of those chips.
func resize(f *devices.Fleet, authentications float64, learns bool) (set []string, chips float64) {
	each := f.Expected() / float64(f.Count)
	switch {
	case f.Measured > 0:
		chips = float64(f.Count)
	case learns:
		// What the server learns depends on each token's traffic, so that stays.
		chips = min(authentications, 100*authentications/each)
		chips = math.Ceil(min(1e5, max(chips, authentications/each)))
	default:
		chips = math.Ceil(authentications)
	}
	set = []string{fmt.Sprintf("count=%.0f", chips)}
	if f.Lessons() > 0 {
		set = append(set, "puf.enrollment=stand-in")
	}
	if learns {
		return set, chips
	}
	traffic, times := &f.Config.Traffic, authentications/chips/each
	// A token takes part in a burst once at most, so repeat those that must grow.
	copies := min(200, math.Ceil(times))
	var bursts []string
	for _, b := range traffic.Bursts {
		burst := fmt.Sprintf("{at: %dns, within: %dns, share: %g}", b.At, b.Within, min(1, b.Share*times/copies))
		bursts = append(bursts, slices.Repeat([]string{burst}, int(copies))...)
	}
	every := min(max(traffic.Every.Seconds()/times, 1e-6), 100*engine.Year.Seconds())
	return append(set, fmt.Sprintf("traffic.every=%gs", every), "traffic.bursts=["+strings.Join(bursts, ", ")+"]"), chips
}

// bound returns, for one fleet or all, the estimate of FRR plus two standard
// errors, and apart from it the least FRR that the samples could have shown.
// Where a chip was sampled more than once, it takes that to tell no more than once.
func (v survey) bound(fleet string, budget uint64, rounds int) (high, floor float64) {
	var traffic, unseen float64
	for _, s := range v {
		if fleet != "" && fleet != s.fleet || s.size == 0 {
			continue
		}
		frr, standardError := s.EstimateFRR(budget, rounds)
		estimate := float64(frr) + 2*float64(standardError)*math.Sqrt(s.size/s.chips)
		if s.extreme {
			// The fleet's own sample may have missed a brown-out or a rare choice.
			high += s.traffic * unseen * estimate
			continue
		}
		chances := s.chips
		if !s.lasting {
			chances = s.size * combin.GeneralizedBinomial(surveyRounds, float64(rounds))
		}
		traffic, unseen = traffic+s.traffic, min(1, 3/s.size)
		high, floor = high+s.traffic*estimate, floor+s.traffic*3/chances
	}
	return high / traffic, floor / traffic
}

// above returns the next larger budget, or 0.
func (v *sample) above(budget uint64) uint64 {
	if i := slices.IndexFunc(v.ByBudget, func(at reports.AtBudget) bool { return at.Budget > budget }); i >= 0 {
		return v.ByBudget[i].Budget
	}
	return 0
}
