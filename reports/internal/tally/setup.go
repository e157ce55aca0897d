package tally

import (
	"encoding/json"
	"math"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/assess"
	"treverse/internal/autoscale"
	"treverse/internal/bch"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
)

// setup is what a report needs of a scenario, so that merging needs no data files.
type setup struct {
	Settings      Settings                   `json:"settings"`
	Params        map[string]json.RawMessage `json:"params"`
	Label         []scenarios.Param          `json:"label"`
	Overrides     []string                   `json:"overrides,omitempty"` // that make this point out of its study
	Expect        []scenarios.Expectation    `json:"expect"`
	Budgets       []uint64                   `json:"budgets"`
	Defences      []string                   `json:"defences"`
	NonceBytes    int                        `json:"nonce_bytes"`
	Fleets        []fleetSetup               `json:"fleets"`
	Adversaries   []adversarySetup           `json:"adversaries"`
	Exchanges     int                        `json:"exchanges"`         // the most in one authentication
	Answers       int                        `json:"answers,omitempty"` // in one exchange
	OneWay        bool                       `json:"one_way,omitempty"`
	Window        int                        `json:"window,omitempty"` // of a one-way protocol
	SealBytes     int                        `json:"seal_bytes,omitempty"`
	RoundBytes    int                        `json:"round_bytes,omitempty"` // that one more round adds to a batch, both ways
	BindBlocks    int                        `json:"bind_blocks,omitempty"` // that the token hashes to bind a round
	BindBytes     int                        `json:"bind_bytes,omitempty"`  // that binding adds to a round's question
	Limit         int                        `json:"rejection_limit,omitempty"`
	Lifetime      int                        `json:"lifetime,omitempty"`
	Prices        *Prices                    `json:"prices,omitempty"` // a stored shard may have none
	Warnings      []string                   `json:"warnings"`         // the TypedWarnings, in words
	TypedWarnings []warning.Warning          `json:"typed_warnings,omitempty"`
	Inputs        []scenarios.Input          `json:"inputs,omitempty"`
	// Pace is the calls of all the fleets in a second, on average over a day and besides bursts. Each brings at least NoncesEach.
	Pace       float64 `json:"pace,omitempty"`
	NoncesEach int     `json:"nonces_each,omitempty"`
	// LeastBytes are those of a call of one exchange that loses no message, and ExchangeBytes those of each further exchange.
	LeastBytes    int `json:"least_bytes,omitempty"`
	ExchangeBytes int `json:"exchange_bytes,omitempty"`
}

type fleetSetup struct {
	Name     string `json:"name"`
	Tokens   int    `json:"tokens"`
	Measured bool   `json:"measured"`
	Lasting  bool   `json:"lasting"` // see stats.Chips
	// Spread is that of stats.Chips. It is nil if nothing is known of the make.
	Spread     *float64 `json:"spread"`
	HashCycles int      `json:"hash_cycles"`
	// Pairs, unless 0, is the number of a victim and an impostor that exist,
	// each of which fares the same in every attempt.
	Pairs int `json:"pairs"`
	// One token's record at the server, its readouts at the factory if they are known, and its power in watts.
	RecordBytes int      `json:"record_bytes,omitempty"`
	Readouts    int      `json:"readouts,omitempty"`
	Power       *float64 `json:"power,omitempty"`
	MaskBytes   int      `json:"mask_bytes,omitempty"` // on one token
	// Career is how its tokens enter service, fail and call.
	Career Career `json:"career,omitzero"`
	// Yield is the share of chips that pass its screen, or 0 if it has none.
	Yield float64 `json:"yield,omitempty"`
	// Radio is nil if its links are private.
	Radio *RadioSetup `json:"radio,omitempty"`
	// OwnChannel is true if it has one. ByteJoules then takes the place of the Prices' Byte.
	OwnChannel bool     `json:"own_channel,omitempty"`
	ByteJoules *float64 `json:"byte_joules,omitempty"`
	// Model is nil for measured chips and a plug-in's. A stored shard may have none.
	Model *population.Make `json:"model,omitempty"`
	// Service is nil if it has neither a rollout nor failures.
	Service *Service `json:"service,omitempty"`
}

// Scrapped returns how many chips the screen takes to make the fleet.
func (f *fleetSetup) Scrapped() float64 {
	if f.Yield == 0 {
		return 0
	}
	return float64(f.Tokens) * (1/f.Yield - 1)
}

type adversarySetup struct {
	// Harmless is true if it only alters genuine answers, and the protocol is meant to bear that.
	Harmless bool `json:"harmless,omitempty"`

	Attack  string         `json:"attack"`
	Name    string         `json:"name"`
	Role    adversary.Role `json:"role,omitempty"`
	Learns  bool           `json:"learns,omitempty"`
	Lasting bool           `json:"lasting"` // on one token it always works, or never
	GPU     string         `json:"gpu"`
	GPURate float64        `json:"gpu_rate"`
	// Wanted is the rounds that it sets out to overhear, if it has no other source.
	Wanted int `json:"wanted,omitempty"`
	// Untested, unless empty, says why a failure of the attack would show nothing of some fleet.
	Untested string `json:"untested,omitempty"`
}

func newSetup(s *scenarios.Scenario) setup {
	p, c := &s.Protocol, &s.Server
	effort, traits := c.Effort(p), p.Traits()
	u := setup{Params: s.Params, Label: s.Label, Expect: s.Expect, Exchanges: traits.Exchanges, NonceBytes: (p.NonceBits + 7) / 8, Settings: Settings{
		Seed: s.Seed, Replications: s.Replications, Mode: c.Search.Mode, Protocol: p.Kind, ResponseBits: traits.Length, Rounds: p.Rounds,
		Strategy: string(c.Search.Strategy), References: max(1, len(c.References)), Budget: effort.Budget,
		WorstTrials: float64(effort.Budget)*float64(traits.Exchanges*traits.Searches) + float64(traits.Exchanges*traits.Blocks) + effort.DetectTrials,
		Workers:     c.Workers, Duration: s.Duration.Seconds(), Warmup: s.Warmup.Seconds(),
	}}
	if c.Autoscale != nil {
		u.Settings.Workers, u.Settings.Autoscale = c.Autoscale.Max, new(c.Autoscale.Policy())
	}
	if c.Store != nil {
		u.Settings.Connections = c.Store.Connections
	}
	u.LeastBytes, u.ExchangeBytes = callBytes(p)
	u.Overrides, u.OneWay = s.Set, traits.OneWay
	u.Inputs = s.Inputs()
	if traits.OneWay {
		u.Window = p.Window
	}
	u.Lifetime, u.Prices = traits.Lifetime, pricesOf(s)
	if p.Uses("code") && p.Code != nil {
		u.Settings.Code = &Code{p.Code.N, bch.Dimension(p.Code.N, p.Code.T), p.Code.T, p.Code.Blocks}
	}
	// The run's own budget, its halves, and up to sixteen times as much.
	least, most := uint64(1), min(search.MaxBudget, math.Ldexp(float64(effort.References), p.ResponseBits))
	if c.Search.Method().Exhaustive {
		least = uint64(effort.References)
	}
	hasCurve := traits.ByDigest && shortcut.Allows(shortcut.BudgetCurve, s) && !assess.ChanceMatters(p, c)
	for budget := effort.Budget << 4; budget >= least && hasCurve; budget /= 2 {
		if float64(budget) <= most || budget == effort.Budget {
			u.Budgets = slices.Insert(u.Budgets, 0, budget)
		}
	}
	for name, on := range map[string]bool{
		"nonce_memory": c.NonceMemory, "domain_separation": p.DomainSeparation && !traits.OneWay,
		"hashed_expansion": p.Expansion == protocol.Hashed && !traits.Hardwired && !traits.OneWay,
		"rate_limit":       c.RateLimit != nil, "lockout": c.Lockout != nil, "rejection_limit": c.RejectionLimit != nil && traits.Lifetime == 0,
		"bind": traits.Binding > 0, "batch": p.Batch && p.Uses("batch"), "seal": traits.Sealed, "constant_time": c.ConstantTime, "lifetime": traits.Lifetime > 0,
	} {
		if on {
			u.Defences = append(u.Defences, name)
		}
	}
	slices.Sort(u.Defences)
	u.Answers, u.Limit = traits.Answers, setting.Or(c.RejectionLimit, 0)
	if slices.Contains(u.Defences, "batch") {
		open := *p
		open.Seal = false
		u.SealBytes = p.PayloadSize(protocol.Answer) - open.PayloadSize(protocol.Answer)
		u.RoundBytes = (open.PayloadSize(protocol.Ask) + open.PayloadSize(protocol.Answer)) / max(1, u.Answers-1)
	}
	if traits.Binding > 0 {
		unbound, ask := *p, protocol.Message{Step: protocol.Ask}
		unbound.Bind = false
		u.BindBlocks, u.BindBytes = traits.Binding, p.Size(&ask)-unbound.Size(&ask)
	}
	for _, w := range s.Warnings {
		u.TypedWarnings = append(u.TypedWarnings, setting.WarningOf(w))
	}
	slices.SortFunc(u.TypedWarnings, func(a, b warning.Warning) int { return strings.Compare(a.String(), b.String()) })
	u.TypedWarnings = slices.Compact(u.TypedWarnings)
	u.Warnings = warning.Lines(u.TypedWarnings)
	if traits.TokenNonce {
		u.NoncesEach = traits.Answers
	}
	for _, f := range s.Built {
		if traffic := &f.Unheld().Config.Traffic; traffic.Pattern != "none" {
			u.Pace += float64(f.Count) / traffic.Every.Seconds()
		}
		made := assess.PopulationOf(f, p, c, s.Warmup).Traits()
		fleet := fleetSetup{
			Name:       f.Config.Name,
			Tokens:     f.Count,
			Measured:   f.Measured > 0,
			Lasting:    p.Fixed() || made.Lasting,
			HashCycles: f.Config.MCU.HashCycles(),
			Model:      f.Make(),
			Career:     careerOf(s, f),
		}
		fleet.RecordBytes, fleet.Readouts, fleet.Power = recordBytes(p, f), f.Readouts, (*float64)(f.Config.MCU.Power)
		fleet.MaskBytes, fleet.Service = maskBytes(p, f.Traits.Layout), serviceOf(s, f)
		fleet.Radio, u.Settings.Corruption = radioOf(s, f), max(u.Settings.Corruption, s.ChannelOf(f).Corruption)
		if own := f.Config.Channel; own != nil {
			fleet.OwnChannel, fleet.ByteJoules = true, (*float64)(own.Energy)
		}
		if f.Config.Screen.Reject > 0 {
			fleet.Yield = f.Yield()
		}
		if made.Graded {
			fleet.Spread = new(logOddsSpread(made, traits.Length))
		}
		if f.Measured > 0 {
			// Fresh challenges only pick from the same few readouts.
			fleet.Pairs = fleet.InService() * (f.Measured - 1)
		}
		u.Fleets = append(u.Fleets, fleet)
	}
	for i, a := range s.Adversaries {
		rate, _ := server.Profile(a.GPU)
		own := adversarySetup{Attack: a.Attack, Name: a.Name, Lasting: s.Attacks[i].Learns || a.Informed && p.Fixed(), GPU: a.GPU, GPURate: float64(rate)}
		own.Role, own.Learns = s.Attacks[i].Role, s.Attacks[i].Learns
		own.Harmless = s.Attacks[i].Tap != nil && traits.BearsChanges
		own.Untested = untested(s, i)
		if s.Attacks[i].OnlyOverhears {
			own.Wanted = setting.Or(a.Observations, s.Attacks[i].Observations)
		}
		u.Adversaries = append(u.Adversaries, own)
	}
	return u
}

// untested names a fleet on which an adversary falls short only because it has no model of inner arbiters, or of its chains' own features.
func untested(s *scenarios.Scenario, adversary int) string {
	a, needs := &s.Adversaries[adversary], s.Attacks[adversary].Needs
	for _, f := range s.Built {
		l := f.Traits.Layout
		attacked := (a.Target == "" || a.Target == f.Config.Name) && (needs == nil || needs(&s.Protocol, l) == "")
		if attacked && s.Attacks[adversary].IgnoresDesign && f.Design() != nil {
			return "it has no model of the features of fleet " + f.Config.Name
		}
		plain := protocol.Layout{Stages: l.Stages, Arbiter: l.Arbiter, Chains: l.Chains}
		if l == plain || l.Stages == 0 || a.Target != "" && a.Target != f.Config.Name || needs != nil && needs(&s.Protocol, plain) != "" {
			continue
		}
		var doubt string
		if check := s.Attacks[adversary].CheckLearner; check != nil {
			doubt, _ = check(a, l)
		}
		if doubt != "" || needs != nil && needs(&s.Protocol, l) != "" {
			return "it has no model of the inner arbiters of fleet " + f.Config.Name
		}
	}
	return ""
}

// logOddsSpread returns how much the log-odds that a round misses vary from chip
// to chip. They rise about seven times as fast as the logarithm of a chip's noise,
// and faster with more bits. Chips also differ by their own bad bits, the more so
// the likelier a round is to read them.
func logOddsSpread(made population.Traits, bits int) float64 {
	return math.Hypot(7*math.Sqrt(max(1, float64(bits)/110))*made.Spread, 2*math.Sqrt(made.Reuse))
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
	Workers      int           `json:"workers"` // the most, under Autoscale
	Duration     float64       `json:"duration_s"`
	Warmup       float64       `json:"warmup_s"`
	Corruption   float64       `json:"corruption,omitempty"` // the share of messages, for the fleet where that is highest
	Code         *Code         `json:"code,omitempty"`       // an extractor's, given or chosen
	// Autoscale is nil if the workers are fixed. Connections are those of the store, if there is one.
	Autoscale   *autoscale.Policy `json:"autoscale,omitempty"`
	Connections int               `json:"store_connections,omitempty"`
}

// Code is so many blocks of a BCH code of length N and dimension K, which corrects T errors.
type Code struct {
	N      int `json:"n"`
	K      int `json:"k"`
	T      int `json:"t"`
	Blocks int `json:"blocks"`
}
