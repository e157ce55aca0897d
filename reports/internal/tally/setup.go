package tally

import (
	"encoding/json"
	"math"
	"slices"

	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
)

// setup is what a report needs of a scenario, so that merging needs no data files.
type setup struct {
	Settings    Settings                   `json:"settings"`
	Params      map[string]json.RawMessage `json:"params"`
	Label       []scenarios.Param          `json:"label"`
	Expect      []scenarios.Expectation    `json:"expect"`
	Budgets     []uint64                   `json:"budgets"`
	Defences    []string                   `json:"defences"`
	NonceBytes  int                        `json:"nonce_bytes"`
	Fleets      []fleetSetup               `json:"fleets"`
	Adversaries []adversarySetup           `json:"adversaries"`
}

type fleetSetup struct {
	Name       string `json:"name"`
	Tokens     int    `json:"tokens"`
	Measured   bool   `json:"measured"`
	Lasting    bool   `json:"lasting"` // see stats.Stratum
	HashCycles int    `json:"hash_cycles"`
	// Pairs, unless 0, is the number of a victim and an impostor that exist,
	// each of which fares the same in every attempt.
	Pairs int `json:"pairs"`
}

type adversarySetup struct {
	Attack  string  `json:"attack"`
	Name    string  `json:"name"`
	Lasting bool    `json:"lasting"` // on one token it always works, or never
	GPU     string  `json:"gpu"`
	GPURate float64 `json:"gpu_rate"`
}

func newSetup(s *scenarios.Scenario) setup {
	p, c := &s.Protocol, &s.Server
	effort, traits := c.Effort(p), p.Traits()
	u := setup{Params: s.Params, Label: s.Label, Expect: s.Expect, NonceBytes: (p.NonceBits + 7) / 8, Settings: Settings{
		Seed: s.Seed, Replications: s.Replications, Mode: c.Search.Mode, Protocol: p.Kind, ResponseBits: traits.Length, Rounds: p.Rounds,
		Strategy: string(c.Search.Strategy), References: effort.References, Budget: effort.Budget,
		WorstTrials: float64(effort.Budget)*float64(traits.Exchanges*traits.Searches) + float64(traits.Exchanges*traits.Blocks) + effort.DetectTrials,
		Workers:     c.Workers, Duration: s.Duration.Seconds(), Warmup: s.Warmup.Seconds(),
	}}
	// The run's own budget, its halves, and up to sixteen times as much.
	least, most := uint64(1), min(search.MaxBudget, math.Ldexp(float64(effort.References), p.ResponseBits))
	if c.Search.Method().Exhaustive {
		least = uint64(effort.References)
	}
	for budget := effort.Budget << 4; budget >= least && traits.ByDigest; budget /= 2 {
		if float64(budget) <= most || budget == effort.Budget {
			u.Budgets = slices.Insert(u.Budgets, 0, budget)
		}
	}
	for name, on := range map[string]bool{
		"nonce_memory": c.NonceMemory, "domain_separation": p.DomainSeparation, "hashed_expansion": p.Expansion == protocol.Hashed && !traits.Hardwired,
		"rate_limit": c.RateLimit != nil, "lockout": c.Lockout != nil,
	} {
		if on {
			u.Defences = append(u.Defences, name)
		}
	}
	slices.Sort(u.Defences)
	for _, f := range s.Built {
		u.Fleets = append(u.Fleets, fleetSetup{f.Config.Name, f.Count, f.Measured > 0, p.Fixed() || f.Individual(), f.Config.MCU.HashCycles(), 0})
		if p.Fixed() && f.Measured > 0 {
			u.Fleets[len(u.Fleets)-1].Pairs = f.Count * (f.Measured - 1)
		}
	}
	for i, a := range s.Adversaries {
		rate, _ := server.Profile(a.GPU)
		u.Adversaries = append(u.Adversaries, adversarySetup{a.Attack, a.Name, s.Attacks[i].Learns || a.Informed && p.Fixed(), a.GPU, float64(rate)})
	}
	return u
}

// Settings repeats what a reader needs to interpret a run.
type Settings struct {
	Seed         uint64        `json:"seed"`
	Replications int           `json:"replications"`
	Mode         string        `json:"mode"`
	Protocol     protocol.Kind `json:"protocol"`
	ResponseBits int           `json:"response_bits"`
	Rounds       int           `json:"rounds"`
	Strategy     string        `json:"strategy"`
	References   int           `json:"references"`
	Budget       uint64        `json:"budget"`
	WorstTrials  float64       `json:"worst_trials"`
	Workers      int           `json:"workers"`
	Duration     float64       `json:"duration_s"`
	Warmup       float64       `json:"warmup_s"`
}
