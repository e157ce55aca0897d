package plan

import (
	"encoding/json"
	"io"
	"math"
	"slices"

	"treverse/adversary"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/warning"
	"treverse/reports"
	"treverse/scenarios"
)

// Result is a plan and its alternatives or, where there is none, the reason.
type Result struct {
	Plan *Setting `json:"plan"`
	// Alternatives are the other settings that were simulated and met every target, the cheapest first.
	Alternatives []Setting `json:"alternatives"`
	// Front holds those, the plan among them, that no other beats on cost, latency and security together.
	Front []Setting `json:"front"`
	// Choices says how each of the scenario's fared, the best first.
	Choices []Standing `json:"choices"`
	// Edge is what becomes of the plan when things go worse.
	Edge []Change `json:"edge"`
	// Warnings are those of the planner, and of a run of the plan or of the nearest try.
	Warnings []string `json:"warnings"`
	// OneFewer is the plan with one worker less; nil if it has only one.
	OneFewer *Setting `json:"one_worker_fewer"`
	// Binding names the targets that no setting met along with the rest, and Nearest is the closest try.
	Binding []string `json:"binding"`
	Nearest *Setting `json:"nearest"`
	// Mend is, without a plan, the change to another setting that does most for the nearest try; nil if none does much.
	Mend *Mend `json:"mend"`
	// Life is nil if one time of the life is like any other.
	Life *Course `json:"life"`
	// Safety and Sensitivity are nil unless something is uncertain. Sensitivity is from cases that had no say in the design.
	Safety      *Safety              `json:"safety"`
	Sensitivity *reports.Sensitivity `json:"sensitivity"`
	// Years holds the plan's workers and price in each year of prices.life.
	Years []Year `json:"years"`
	// Sampled is the number of chips of the first fleet in each simulation.
	Sampled int `json:"sampled"`

	// Folder holds the page and the scenario. It is "" if none could be made.
	Folder string `json:"-"`

	name, description string
	targets           []scenarios.Expectation
	warnings          []warning.Warning // what Warnings is worded from
	missedAsWritten   []Check
	// Without a plan: what lies behind that, in sentences, and whether the search stopped short.
	why string
	cut bool
}

// Setting is a design, and how a simulation of it went.
type Setting struct {
	Choice      string                     `json:"choice"`
	Params      map[string]json.RawMessage `json:"params"`
	Budget      uint64                     `json:"budget"` // 0 if the protocol has no search
	Rounds      int                        `json:"rounds"`
	Threshold   float64                    `json:"threshold,omitempty"` // 0 unless the planner has picked it
	Workers     int                        `json:"workers"`
	MinWorkers  int                        `json:"min_workers,omitempty"` // of a scaler; Workers is then the fixed ones that would do
	MaxWorkers  int                        `json:"max_workers,omitempty"`
	Gateways    int                        `json:"gateways,omitempty"` // of all its shared radios
	Set         []string                   `json:"set"`                // overrides that make the scenario this design alone
	Seed        uint64                     `json:"seed"`
	Utilization reports.Number             `json:"utilization"`
	LatencyP99  reports.Number             `json:"latency_p99_s"`
	Unserved    reports.Rate               `json:"unserved"`
	Costs       *reports.Costs             `json:"costs"`
	Security    *reports.Security          `json:"security_bits"`
	Checks      []Check                    `json:"checks"`
	// Explored is nil unless the design was put to a search for attacks.
	Explored *adversary.Finding `json:"explored,omitempty"`
	// Moment is the tightest time of the life, in seconds from the start. It is nil if one time is like any other.
	Moment *float64 `json:"moment_s,omitempty"`

	besides   string // Choice, without what the design itself states
	run       *reports.Run
	variation variation
	hasty     bool         // its estimate is
	timeout   *engine.Time // of its link, if the scenario gives one
	moments   []*Setting   // the simulations that it sums up, the heaviest first
}

// Standing is how one choice fared.
type Standing struct {
	Choice string                     `json:"choice"`
	Params map[string]json.RawMessage `json:"params"`
	Chosen bool                       `json:"chosen"`
	// Reason says why it lost.
	Reason string `json:"reason"`
	// Misses names the targets that its best setting does not meet.
	Misses []string `json:"misses"`
	// The rest is that setting. Unless it was Simulated, Workers, Gateways and Total are only lower bounds.
	Simulated bool           `json:"simulated"`
	Budget    uint64         `json:"budget"`
	Rounds    int            `json:"rounds"`
	Threshold float64        `json:"threshold,omitempty"`
	Workers   int            `json:"workers"`
	Gateways  int            `json:"gateways,omitempty"`
	Total     reports.Number `json:"total"`
}

// Change is something that may go worse than planned.
type Change struct {
	Change string `json:"change"`
	Met    bool   `json:"met"`
	// Result is nil if the change could not be simulated, and Untried then says why.
	Result  *Setting `json:"result"`
	Untried string   `json:"untried,omitempty"`
}

// WriteJSON writes the result.
func (r *Result) WriteJSON(w io.Writer) error { return document.JSONEncoder(w).Encode(r) }

// shown returns the plan, or else the nearest try.
func (r *Result) shown() *Setting {
	if r.Plan == nil {
		return r.Nearest
	}
	return r.Plan
}

// simulations returns those that a setting sums up.
func (s *Setting) simulations() []*Setting {
	if s.moments == nil {
		return []*Setting{s}
	}
	return s.moments
}

func (s *Setting) failed() []Check {
	return slices.DeleteFunc(slices.Clone(s.Checks), func(c Check) bool { return c.Met })
}

func (s *Setting) met() bool { return len(s.failed()) == 0 }

// warnings returns its run's, but for those that a target cannot be judged which the planner has judged.
func (s *Setting) warnings() []warning.Warning {
	return slices.DeleteFunc(slices.Clone(warning.In(s.run)), func(w warning.Warning) bool {
		return w.Kind == warning.NeverJudged && slices.ContainsFunc(s.Checks, func(c Check) bool { return c.byFormula && c.Expect == w.Subject })
	})
}

// latency returns the p99 of the setting's slowest moment.
func (s *Setting) latency() float64 {
	if !s.LatencyP99.Known() {
		return math.MaxFloat32
	}
	return float64(s.LatencyP99)
}

// bits returns the setting's security, or 0 if nothing shows any.
func (s *Setting) bits() float64 { return assess.ShownBits(s.Security) }
