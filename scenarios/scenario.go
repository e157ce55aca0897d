// Package scenarios reads and checks scenario files, and holds the built-in ones.
//
// A setting is declared once, as a tagged field in the package that uses it.
// Reading, defaults, ranges, the resolved scenario, the JSON Schema and the
// reference page all derive from those tags.
package scenarios

import (
	"cmp"
	"encoding/json"
	"slices"

	"treverse/adversary"
	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/external"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios/internal/settings"
	"treverse/server"
)

// Scenario is one point of a sweep: all that a run needs.
type Scenario struct {
	Name         string             `key:"name" doc:"Names the results' folder. Default: the file's name."`
	Description  string             `key:"description" doc:"A sentence for lists and reports."`
	Seed         uint64             `key:"seed" default:"1" doc:"One seed gives one result."`
	Duration     engine.Time        `key:"duration" default:"24h" range:"1us.." doc:"How long tokens begin authentications. Those under way at the end are finished."`
	Warmup       engine.Time        `key:"warmup" default:"0s" doc:"The first part of the duration, simulated but not counted."`
	Moment       *engine.Time       `key:"moment" doc:"Hold the fleets at this time of their life, with its age, conditions and traffic, for the whole duration. Default: time passes from the start."`
	Replications int                `key:"replications" default:"1" range:"1..10000" doc:"Independent runs, each with new chips, pooled in the report."`
	Periods      int                `key:"periods" default:"20" range:"1..1000" doc:"The equal parts of the counted time for which figures are also given."`
	Estimate     *bool              `key:"estimate" doc:"Work out frr_estimate and device_frr. Default: only if a target needs them."`
	Cases        *int               `key:"cases" range:"20..2000" doc:"How many cases are drawn from the ranges under uncertain. Default: 100, or 40 for a plan whose simulations are slow."`
	Protocol     protocol.Config    `key:"protocol" doc:"What token and server agree on."`
	Fleets       []devices.Config   `key:"fleets,required" most:"100" doc:"The tokens."`
	Server       server.Config      `key:"server" doc:"The verifier."`
	Channel      channel.Config     `key:"channel" doc:"How tokens reach the server, unless their fleet has a channel of its own."`
	Adversaries  []adversary.Config `key:"adversaries" most:"100" doc:"Attacks, which share the server with genuine tokens."`
	Prices       Prices             `key:"prices" doc:"In any one currency. What has no price is left out of the total."`
	Plugins      map[string]Plugin  `key:"plugins" doc:"Programs of your own, by the names that the scenario gives them. They run only with -allow-commands."`

	// Params holds the swept keys' values at this point, and Label the same as text.
	Params map[string]json.RawMessage
	Label  []Param
	// Set holds the overrides that leave a study with this point alone. It is nil without a sweep or variants.
	Set []string
	// Built holds Fleets made ready, and Attacks the attack of each adversary.
	Built   []*devices.Fleet
	Attacks []adversary.Attack
	Expect  []Expectation
	// Uncertain holds the ranges under `uncertain`. The other fields are as the scenario is written.
	Uncertain []Range
	// Warnings are those of the study that concern this point.
	Warnings Problems

	programs map[string]*external.Program // those of Plugins that it uses
	given    []string                     // sorted
}

// Given reports whether the file, a variant, the sweep or an override sets a dotted key, be it only to its default.
func (s *Scenario) Given(key string) bool {
	_, found := slices.BinarySearch(s.given, key)
	return found
}

// ChannelOf returns the channel that one of the built fleets uses: its own, or else the scenario's.
// Fleets for which it returns the same share their air.
func (s *Scenario) ChannelOf(f *devices.Fleet) *channel.Config {
	return cmp.Or(f.Config.Channel, &s.Channel)
}

// Prices is a scenario's `prices`.
type Prices struct {
	WorkerHour    *float64     `key:"worker_hour" range:"0..1e15" doc:"Of one of the server's workers, busy or not."`
	Reference     *float64     `key:"reference" range:"0..1e15" doc:"Of enrolling one token at one corner."`
	Chip          *float64     `key:"chip" range:"0..1e15" doc:"Of one chip that a screen scraps."`
	Gateway       *float64     `key:"gateway" range:"0..1e15" doc:"Of one gateway or sector of a shared radio, for the whole life."`
	GigabyteMonth *float64     `key:"gigabyte_month" range:"0..1e15" doc:"Of storing the tokens' records."`
	Megabyte      *float64     `key:"megabyte" range:"0..1e15" doc:"Of a million bytes between tokens and the server, either way."`
	Visit         *float64     `key:"visit" range:"0..1e15" doc:"Of one call at a token that has failed, or that keeps being rejected."`
	Life          *engine.Time `key:"life" range:"1s.." doc:"How long the fleets are in service. security_bits allows for a listener who hears all of it."`
}

// Param is a swept key and its value.
type Param struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Study is a scenario file, read and checked.
type Study struct {
	// Points holds a Scenario for each point of the sweep, in order.
	Points []*Scenario
	// Warnings are doubts that do not stop a run.
	Warnings Problems
	// Hash identifies the resolved scenario and the contents of its data files.
	Hash string

	base   *Scenario
	folder string
	extras *settings.Node // sweep, variants, uncertain and expect
}

// Options adds to what a file says.
type Options struct {
	// Set holds overrides of the form key=value.
	Set []string
	// The rest are the user's own PUFs, attacks, protocols and search strategies,
	// by the names that scenarios use.
	Models     map[string]devices.Maker
	Attacks    map[string]adversary.Attack
	Protocols  map[string]protocol.Scheme
	Strategies map[string]search.Strategy
}

// Limits on a scenario's size. Each is refused before any work.
const (
	maxFile            = 1 << 20 // bytes
	maxRuns            = 100_000 // points times replications
	maxTokens          = 10_000_000
	maxAuthentications = 1e12
	maxTime            = 100 * engine.Year
)

type (
	// Problem is something wrong or doubtful in a scenario: its Source and Line,
	// its Key, and a Message.
	Problem = settings.Problem
	// Problems is the error of a scenario that cannot be run: all that is wrong with it.
	Problems = settings.Problems
)
