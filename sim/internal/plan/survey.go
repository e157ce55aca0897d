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
	"treverse/reports"
	"treverse/server"
	"treverse/sim/world"
)

// survey estimates FRR for any budget and number of rounds: over all fleets,
// under "", and for each that has a target of its own.
type survey map[string]*sample

type sample struct {
	*reports.Run
	size, chips float64
	lasting     bool // a chip's luck is the same in every round
}

const surveySamples, surveyRounds = 4000, 32

func (p *planner) survey(ctx context.Context, seed uint64) (v survey, err error) {
	v = survey{}
	v[""], err = p.sample(ctx, seed, "")
	for _, e := range p.scenario.Expect {
		if err == nil && e.Figure == "frr" && v[e.Fleet] == nil {
			v[e.Fleet], err = p.sample(ctx, seed, e.Fleet)
		}
	}
	return v, err
}

// sample runs one fleet, or all, with a vast budget against a server that takes no time.
func (p *planner) sample(ctx context.Context, seed uint64, only string) (*sample, error) {
	s := p.scenario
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
	expected := 0.0
	for _, f := range s.Built {
		if only == "" || only == f.Config.Name {
			expected += f.Expected() * float64(s.Duration-s.Warmup) / float64(s.Duration)
		}
	}
	out := &sample{lasting: s.Protocol.Fixed()}
	for i, f := range s.Built {
		changes := []string{"traffic={pattern: none}"}
		if (only == "" || only == f.Config.Name) && f.Expected() > 0 {
			var chips float64
			changes, chips = resize(f, f.Expected()*surveySamples/expected, s.Server.Upkeep.Kind == server.Learn)
			out.chips, out.lasting = out.chips+chips, out.lasting || f.Individual() && chips < surveySamples/2
		}
		for _, change := range changes {
			set = append(set, fmt.Sprintf("fleets.%d.%s", i, change))
		}
	}
	var err error
	if out.Run, err = p.run(ctx, seed, world.Options{Shadows: surveySamples, ShadowRounds: surveyRounds}, set); err != nil {
		return nil, err
	}
	out.size = min(surveySamples, float64(out.Unserved.Of))
	out.chips = min(out.chips, out.size)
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

// bound returns the estimate of FRR plus two standard errors, plus the least
// that the sample could have shown. Where chips were sampled more than once, it
// takes each to tell no more than once.
func (s *sample) bound(budget uint64, rounds int) float64 {
	frr, standardError := s.EstimateFRR(budget, rounds)
	chances := s.chips
	if !s.lasting {
		chances = s.size * combin.GeneralizedBinomial(surveyRounds, float64(rounds))
	}
	return float64(frr) + 2*float64(standardError)*math.Sqrt(s.size/s.chips) + 3/chances
}

// above returns the next larger budget, or 0.
func (v *sample) above(budget uint64) uint64 {
	if i := slices.IndexFunc(v.ByBudget, func(at reports.AtBudget) bool { return at.Budget > budget }); i >= 0 {
		return v.ByBudget[i].Budget
	}
	return 0
}
