// Package reports counts what happens in a run, judges it against `expect`, and
// writes it as text, JSON, CSV and HTML. docs/cli.md describes each field.
package reports

import (
	"encoding/json"
	"io"
	"math"
	"strconv"

	"treverse/protocol"
	"treverse/scenarios"
)

// Format is the version of the JSON report, and Version that of the program.
const (
	Format  = 1
	Version = "0.1.0"
)

// Number is a figure that may be missing. It is then NaN, and null in JSON.
type Number float64

var missing = Number(math.NaN())

// Known reports whether the figure is there.
func (n Number) Known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*n = missing
		return nil
	}
	x, err := strconv.ParseFloat(string(data), 64)
	*n = Number(x)
	return err
}

// Report is the outcome of a study. It holds nothing that depends on the host.
type Report struct {
	Format      int    `json:"format"`
	Version     string `json:"version"`
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	Runs        []*Run `json:"runs"`
}

// Run is one point of a sweep, its replications pooled.
type Run struct {
	Params   map[string]json.RawMessage `json:"params"`
	Settings Settings                   `json:"settings"`
	Verdicts []Verdict                  `json:"verdicts"`
	Figures
	Server        Server       `json:"server"`
	Attacks       []Attack     `json:"attacks"`
	Defences      []Defence    `json:"defences"`
	Upkeep        Upkeep       `json:"upkeep"`
	Fleets        []Fleet      `json:"fleets"`
	Periods       []Period     `json:"periods"`
	ByBudget      []AtBudget   `json:"frr_by_budget"`
	ByVoltage     []AtLevel    `json:"frr_by_voltage"`
	ByTemperature []AtLevel    `json:"frr_by_temperature"`
	LatencyTail   []AtQuantile `json:"latency_quantiles_s"`

	label   []scenarios.Param
	shadows *shadows
	checked uint64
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

// Figures are those of genuine authentications and of impostors. They stand for
// a run, for each fleet and for each period.
type Figures struct {
	FRR         Rate                      `json:"frr"`
	FAR         *Rate                     `json:"far"`
	FAREstimate Number                    `json:"far_estimate"`
	Unserved    Rate                      `json:"unserved"`
	Causes      map[protocol.Cause]uint64 `json:"unserved_by_cause"`
	// CutShort counts the unserved whose search was under way. Many would have been rejected.
	CutShort    uint64  `json:"cut_short"`
	BER         Number  `json:"ber"`
	BitErrors   Rate    `json:"bit_errors"`
	Latency     Latency `json:"latency_s"`
	Parts       Parts   `json:"latency_parts_s"`
	Trials      Trials  `json:"trials"`
	Rounds      Number  `json:"mean_rounds"`
	TokenCycles Number  `json:"mean_token_cycles"`
	Theory      Theory  `json:"theory"`
}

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
}

// Trials gives the total of all searches, attacks included, and the mean and
// maximum for one genuine authentication.
type Trials struct {
	Total float64 `json:"total"`
	Mean  Number  `json:"mean"`
	Max   float64 `json:"max"`
}

// Theory holds the paper's formulas, where they apply.
type Theory struct {
	FRR      Number `json:"frr"`
	FAR      Number `json:"far"`
	RoundFRR Number `json:"frr_round"`
}

// Server describes the load.
type Server struct {
	Utilization Number `json:"utilization"`
	// Offered is the work that arrived over what the workers could do. Unlike
	// Utilization it includes what was still waiting at the end.
	Offered    Number `json:"offered_load"`
	MeanWait   Number `json:"mean_wait_s"`
	MeanQueue  Number `json:"mean_queue"`
	MaxQueue   int    `json:"max_queue"`
	Searches   uint64 `json:"searches"`
	Throughput Number `json:"searches_per_s"`
	Overloaded bool   `json:"overloaded"`
}

// Attack is one adversary's result. Its rate is of attempts that were judged or
// that a defence blocked.
type Attack struct {
	Attack string `json:"attack"`
	Name   string `json:"name"`
	Rate
	Fleets        []OnFleet       `json:"fleets"`
	Blocked       uint64          `json:"blocked"`
	Unanswered    uint64          `json:"unanswered"`
	WorkerTime    float64         `json:"worker_s"`
	ModelAccuracy Number          `json:"model_accuracy"`
	Learning      []AtObservation `json:"learning_curve,omitempty"`
	Offline       *Offline        `json:"offline,omitempty"`
}

// OnFleet is an attack's rate on one fleet.
type OnFleet struct {
	Name string `json:"name"`
	Rate
}

// AtObservation is a point of a learning curve: the mean over the tokens attacked.
type AtObservation struct {
	Observations int    `json:"observations"`
	Accuracy     Number `json:"accuracy"`
	Low          Number `json:"low"`
	High         Number `json:"high"`
}

// Offline sums up searches against digests. Only Recovered is counted.
type Offline struct {
	Recovered Rate   `json:"recovered"`
	Bits      Number `json:"estimated_work_bits"`
	GPU       string `json:"gpu"`
	Seconds   Number `json:"estimated_gpu_s"`
}

// Defence gives the cost of a defence that is on.
type Defence struct {
	Name            string  `json:"name"`
	MemoryBytes     float64 `json:"memory_bytes"`
	InputBytes      int     `json:"hash_input_bytes"`
	TokenCycles     float64 `json:"mean_token_cycles"`
	GenuineRefused  uint64  `json:"genuine_refused"`
	AttemptsBlocked uint64  `json:"attempts_blocked"`
}

// Upkeep gives the work spent against aging.
type Upkeep struct {
	Kind       string  `json:"kind"`
	Updates    uint64  `json:"updates"`
	Trials     float64 `json:"trials"`
	WorkerTime float64 `json:"worker_s"`
}

// Fleet holds one fleet's figures.
type Fleet struct {
	Name     string `json:"name"`
	Tokens   int    `json:"tokens"`
	Measured bool   `json:"measured"`
	Figures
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
	Round Rate `json:"frr_round"`
	// Estimate is for all d rounds, from further rounds on a sample.
	Estimate Number `json:"frr_estimate"`
	Theory   Number `json:"theory_frr_round"`
}

// AtLevel is the FRR in a band of voltage or temperature, whose mean it gives.
type AtLevel struct {
	Level float64 `json:"level"`
	FRR   Rate    `json:"frr"`
}

// AtQuantile is a point of the latency distribution.
type AtQuantile struct {
	Quantile float64 `json:"quantile"`
	Seconds  Number  `json:"value"`
}

// New returns a report of runs.
func New(name, description string, runs []*Run) *Report {
	return &Report{Format, Version, name, description, runs}
}

// Met reports whether every run meets every expectation.
func (r *Report) Met() bool {
	for _, run := range r.Runs {
		if !run.Met() {
			return false
		}
	}
	return true
}

// WriteJSON writes the report.
func (r *Report) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	e.SetIndent("", " ")
	return e.Encode(r)
}
