// Package result works out a run's figures from its tallies, and judges them
// against its expectations.
package result

import (
	"encoding/json"
	"slices"

	"treverse/adversary"
	"treverse/internal/figure"
	"treverse/internal/population"
	"treverse/internal/sensitivity"
	"treverse/internal/stats"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/reports/internal/tally"
	"treverse/scenarios"
)

// Number is a figure that may be missing.
type Number = figure.Number

// Run is one point of a sweep, its replications pooled.
type Run struct {
	Params   map[string]json.RawMessage `json:"params"`
	Settings tally.Settings             `json:"settings"`
	// Inputs are the files that it has read. A stored shard may list none.
	Inputs   []scenarios.Input `json:"inputs,omitempty"`
	Verdicts []Verdict         `json:"verdicts"`
	// Warnings are what a reader must know before trusting the figures.
	Warnings []string `json:"warnings"`
	Figures
	Estimates
	Security *Security `json:"security_bits"`
	Costs    *Costs    `json:"costs"` // nil if the stored counts hold no prices
	Server   Server    `json:"server"`
	Radio    *Radio    `json:"radio"` // nil unless some fleet shares one
	// Sensitivity is nil unless the scenario has ranges under `uncertain`. All else is of the scenario as it is written.
	Sensitivity   *sensitivity.Sensitivity `json:"sensitivity"`
	Attacks       []Attack                 `json:"attacks"`
	Defences      []Defence                `json:"defences"`
	Upkeep        tally.Upkeep             `json:"upkeep"`
	Fleets        []Fleet                  `json:"fleets"`
	Periods       []Period                 `json:"periods"`
	ByBudget      []AtBudget               `json:"frr_by_budget"`
	ByVoltage     []AtLevel                `json:"frr_by_voltage"`
	ByTemperature []AtLevel                `json:"frr_by_temperature"`
	LatencyTail   []AtQuantile             `json:"latency_quantiles_s"`

	//lint:ignore U1000 package warning reaches it through a promoted method
	typedWarnings
	label       []scenarios.Param
	overrides   []string
	expect      []scenarios.Expectation
	slow        map[int]Parts
	extraRounds *tally.Shadows
	checked     uint64
	window      int // of a one-way protocol; else 0
}

// typedWarnings lets a Run embed its warnings without a field that users could name.
//
//lint:ignore U1000 likewise
type typedWarnings = warning.List

// Figures are those of genuine authentications and of impostors. They stand for
// a run, for each fleet and for each period.
type Figures struct {
	FRR         stats.Rate  `json:"frr"`
	FAR         *stats.Rate `json:"far"`
	FAREstimate Number      `json:"far_estimate"`
	// FAREstimateRange is how far FAREstimate may be off; nil if that is missing.
	FAREstimateRange *Estimate                 `json:"far_estimate_range"`
	Unserved         stats.Rate                `json:"unserved"`
	Causes           map[protocol.Cause]uint64 `json:"unserved_by_cause"`
	// CutShort counts the unserved whose search was under way. Many would have been rejected.
	CutShort  uint64     `json:"cut_short"`
	BER       Number     `json:"ber"`
	BitErrors stats.Rate `json:"bit_errors"`
	// BERInUse leaves out the cells that an extractor reads and does not select. It is nil if that was not counted.
	BERInUse    *stats.Rate  `json:"ber_in_use"`
	Latency     Latency      `json:"latency_s"`
	Parts       Parts        `json:"latency_parts_s"`
	Trials      Trials       `json:"trials"`
	Rounds      Number       `json:"mean_rounds"`
	TokenCycles Number       `json:"mean_token_cycles"`
	Theory      tally.Theory `json:"theory"`

	latencies *stats.Distribution // nil in a report that was read back
	beyond    []tally.Beyond      // likewise, and for a period
}

// Served returns the number of genuine authentications that got a verdict. FRR may
// be of more, as it takes in those that were locked out.
func Served(f *Figures) uint64 { return f.Unserved.Of - f.Unserved.Count }

// Latency is in seconds, from a token's first message to its verdict.
type Latency struct {
	Mean Number `json:"mean"`
	P50  Number `json:"p50"`
	P95  Number `json:"p95"`
	P99  Number `json:"p99"`
	Max  Number `json:"max"`
	// Intervals holds 95% intervals across replications, if there are several.
	Intervals map[string][2]Number `json:"intervals,omitempty"`
}

// Parts splits the mean latency. The channel's part includes time-outs.
type Parts struct {
	Channel Number `json:"channel"`
	Token   Number `json:"token"`
	Queue   Number `json:"queue"`
	Search  Number `json:"search"`
	Store   Number `json:"store,omitempty"` // its reads and writes, and waiting for them
}

// Trials gives the total of all searches, attacks included, and the mean and
// maximum for one genuine authentication.
type Trials struct {
	Total float64 `json:"total"`
	Mean  Number  `json:"mean"`
	Max   float64 `json:"max"`
}

// Server describes the load.
type Server struct {
	Utilization Number `json:"utilization"` // of the workers that were up
	// Offered is the work that arrived over what the workers could do. Unlike
	// Utilization it includes what was still waiting at the end.
	Offered    Number `json:"offered_load"`
	MeanWait   Number `json:"mean_wait_s"`
	MeanQueue  Number `json:"mean_queue"`
	MaxQueue   int    `json:"max_queue"`
	Searches   uint64 `json:"searches"`
	Throughput Number `json:"searches_per_s"`
	// Overloaded is true if the workers do not keep up, or the store does not.
	Overloaded bool `json:"overloaded"`
	// These count the workers that are paid for, with those that are starting or down.
	MeanWorkers Number `json:"mean_workers"`
	PeakWorkers int    `json:"peak_workers"`
	Store       *Store `json:"store,omitempty"` // nil if the records are in memory
}

// Attack is one adversary's result. Its rate is of attempts that were judged or
// that a defence blocked.
type Attack struct {
	Attack string         `json:"attack"`
	Name   string         `json:"name"`
	Role   adversary.Role `json:"role,omitempty"`
	// Learns is true if it makes a model of the PUF.
	Learns bool `json:"learns,omitempty"`
	stats.Rate
	// Succeeded is true if it did better on some fleet than an impostor would, beyond
	// chance. It is nil in a stored report that lacks the key.
	Succeeded *bool `json:"succeeded"`
	// Tokens counts those that it made attempts on, and TokensForged those for which one was accepted.
	Tokens        int             `json:"tokens"`
	TokensForged  int             `json:"tokens_forged"`
	Fleets        []OnFleet       `json:"fleets"`
	Blocked       uint64          `json:"blocked"`
	Unanswered    uint64          `json:"unanswered"`
	WorkerTime    float64         `json:"worker_s"`
	ModelAccuracy Number          `json:"model_accuracy"`
	Learning      []AtObservation `json:"learning_curve,omitempty"`
	Offline       *Offline        `json:"offline,omitempty"`
	OneWay        *OneWayAttack   `json:"one_way,omitempty"` // nil under any other protocol
	// Untested, unless empty, says why a failure of the attack shows nothing of some fleet.
	Untested string `json:"untested,omitempty"`
}

// OnFleet is an attack's rate on one fleet.
type OnFleet struct {
	Name string `json:"name"`
	stats.Rate
	// Impostor is how other chips fared against the same tokens, in rounds that the
	// server never saw. They are played only if the attack was ever accepted.
	Impostor *stats.Rate `json:"impostor,omitempty"`
	// Finding is nil unless the adversary searched for its attack.
	Finding *adversary.Finding `json:"finding,omitempty"`
}

// AtObservation is a point of a learning curve: the mean over the tokens attacked.
type AtObservation struct {
	Observations int    `json:"observations"`
	Accuracy     Number `json:"accuracy"`
	Low          Number `json:"low"`
	High         Number `json:"high"`
	// CRPs is how many those observations gave. It is nil for an attack that does not learn from single bits.
	CRPs *float64 `json:"crps,omitempty"`
}

// Offline sums up searches against digests. Only Recovered is counted.
type Offline struct {
	Recovered stats.Rate `json:"recovered"`
	Bits      Number     `json:"estimated_work_bits"`
	GPU       string     `json:"gpu"`
	Seconds   Number     `json:"estimated_gpu_s"`
}

// Defence gives the cost of a defence that is on.
type Defence struct {
	Name            string  `json:"name"`
	MemoryBytes     float64 `json:"memory_bytes"`
	InputBytes      int     `json:"hash_input_bytes"`
	TokenCycles     float64 `json:"mean_token_cycles"`
	GenuineRefused  uint64  `json:"genuine_refused"`
	AttemptsBlocked uint64  `json:"attempts_blocked"`
	// MessageBytes and WorkerTime are what it adds to one authentication, on average.
	// The token waits for that time too.
	MessageBytes float64 `json:"mean_message_bytes"`
	WorkerTime   float64 `json:"mean_worker_s"`
	// Retired is the share of the tokens that a limit on rejections, or a lifetime, retired
	// within the run. Lasts is the seconds in which a token would reach that limit at its fleet's mean pace,
	// adversaries included, in the fleet where that is soonest; 0 if none ever would. Other defences have neither.
	Retired *stats.Rate `json:"tokens_retired,omitempty"`
	Lasts   float64     `json:"mean_life_s,omitempty"`
	// RetiredByEnd estimates the share of the tokens that are retired by the end of prices.life, if that is given.
	RetiredByEnd *Estimate `json:"retired_by_end,omitempty"`
}

// Fleet holds one fleet's figures.
type Fleet struct {
	Name     string `json:"name"`
	Tokens   int    `json:"tokens"`
	Measured bool   `json:"measured"`
	// Service is nil unless the fleet has a rollout or failures. Tokens is then its full size.
	Service *Service `json:"in_service,omitempty"`
	Figures
	Estimates
	Security *Security `json:"security_bits"`
	Leaks    []Leak    `json:"leaks"`
	// Limited is nil unless the server has limits and the scenario gives a life.
	Limited *Limited `json:"limited,omitempty"`
	// Screen is nil unless the factory scraps some of its chips.
	Screen *Screen `json:"screen,omitempty"`
	// MinEntropy is that of one response in bits, to an adversary who knows the make and any mask. It is
	// nil unless a digest hides the response, and its bits are those of separate cells.
	MinEntropy *float64 `json:"min_entropy_bits,omitempty"`
	// Radio is nil if its links are private.
	Radio *Radio `json:"radio,omitempty"`
	// Model is nil for measured chips and a plug-in's, and in a stored result that lacks it.
	Model *population.Make `json:"model,omitempty"`
}

// Period holds the figures of what began in one part of the run.
type Period struct {
	Start float64 `json:"start_s"`
	End   float64 `json:"end_s"`
	Figures
	Server Server `json:"server"`
}

// AtBudget is what FRR would be with another budget.
type AtBudget struct {
	Budget uint64 `json:"budget"`
	// Round is counted, on the first round of every authentication.
	Round stats.Rate `json:"frr_round"`
	// Estimate is for all d rounds, from further rounds on a sample.
	Estimate Number `json:"frr_estimate"`
	Theory   Number `json:"theory_frr_round"`
}

// AtLevel is the FRR in a band of voltage or temperature, whose mean it gives.
type AtLevel struct {
	Level float64    `json:"level"`
	FRR   stats.Rate `json:"frr"`
}

// AtQuantile is a point of the latency distribution.
type AtQuantile struct {
	Quantile float64 `json:"quantile"`
	Seconds  Number  `json:"value"`
}

// The rest are functions, as methods of Run would be public.

// LabelOf returns a run's swept values as text, in the order of the sweep.
func LabelOf(r *Run) []scenarios.Param { return r.label }

// OverridesOf returns those that make a run out of its study, as key=value. A report that was read back has none.
func OverridesOf(r *Run) []string { return r.overrides }

// ExpectationsOf returns the expectation of each of a run's verdicts.
func ExpectationsOf(r *Run) []figure.Expectation { return r.expect }

// SlowIn returns the seconds, in all, of the authentications that took longer than the limit of the verdict with some index.
func SlowIn(r *Run, verdict int) (Parts, bool) {
	parts, known := r.slow[verdict]
	return parts, known
}

// CheckedIn returns how many of a run's counted searches were also hashed.
func CheckedIn(r *Run) uint64 { return r.checked }

// AttackIn returns the result of the adversary with a name, or nil.
func AttackIn(r *Run, name string) *Attack {
	if i := slices.IndexFunc(r.Attacks, func(a Attack) bool { return a.Name == name }); i >= 0 {
		return &r.Attacks[i]
	}
	return nil
}
