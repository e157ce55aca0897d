package reports

import (
	"io"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/population"
	"treverse/internal/sensitivity"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
	"treverse/reports/internal/tally"
	"treverse/scenarios"
)

// The parts of a Report.
type (
	// Run is one point of a sweep, its replications pooled.
	Run = result.Run
	// Number is a figure that may be missing. It is then NaN, and null in JSON.
	Number = figure.Number
	// Rate is a count with its 95% interval.
	Rate = stats.Rate
	// Settings repeats what a reader needs to interpret a run.
	Settings = tally.Settings
	// Verdict says whether a run meets an expectation.
	Verdict = result.Verdict
	// Outcome is the kind of a Verdict.
	Outcome = figure.Outcome
	// Estimates are the figures for rejections that are too rare to count.
	Estimates = result.Estimates
	// Estimate is a rate that was not counted, with its 95% interval.
	Estimate = result.Estimate
	// Otherwise gives frr_estimate with an assumption made the other way.
	Otherwise = result.Otherwise
	// Screen is what a factory's screen scraps, costs and buys.
	Screen = result.Screen
	// DeviceFRR gives quantiles of a token's own FRR.
	DeviceFRR = result.DeviceFRR
	// TokensAbove is how many tokens are expected to have an FRR above a target.
	TokensAbove = result.TokensAbove
	// Figures are those of genuine authentications and of impostors.
	Figures = result.Figures
	// Latency is in seconds, from a token's first message to its verdict.
	Latency = result.Latency
	// Parts splits the mean latency.
	Parts = result.Parts
	// Trials counts the candidates that were searched.
	Trials = result.Trials
	// Theory holds the paper's formulas, where they apply.
	Theory = tally.Theory
	// Server describes the load.
	Server = result.Server
	// Store describes the load on the database.
	Store = result.Store
	// Radio is what became of some fleets on the air that they share.
	Radio = result.Radio
	// Setbacks counts tries at a request by what went wrong with them.
	Setbacks = result.Setbacks
	// Recovery says how soon the tokens of a burst were back in.
	Recovery = result.Recovery
	// Attack is one adversary's result.
	Attack = result.Attack
	// OnFleet is an attack's rate on one fleet.
	OnFleet = result.OnFleet
	// AtObservation is a point of a learning curve.
	AtObservation = result.AtObservation
	// Offline sums up searches against digests.
	Offline = result.Offline
	// OneWayAttack is what an adversary's messages came to under a one-way protocol.
	OneWayAttack = result.OneWayAttack
	// Security is an estimate of the work that one forgery takes, by the easiest way.
	Security = result.Security
	// Leak estimates how long a fleet's tokens last against a listener.
	Leak = result.Leak
	// Defence gives the cost of a defence that is on.
	Defence = result.Defence
	// Limited is what the server's limits come to for one fleet, over its life.
	Limited = result.Limited
	// Costs is what a design takes to build and to run.
	Costs = result.Costs
	// Sensitivity is how a design fares over the ranges under `uncertain`.
	Sensitivity = sensitivity.Sensitivity
	// Part names a part of the price, as costs.parts does.
	Part = result.Part
	// Year is one year of the life, and its price.
	Year = result.Year
	// Code is the BCH code of an extractor.
	Code = tally.Code
	// Upkeep gives the work spent against aging.
	Upkeep = tally.Upkeep
	// Fleet holds one fleet's figures.
	Fleet = result.Fleet
	// Model holds the values of a simulated fleet's model, after its preset and its scale.
	Model = population.Make
	// Service describes the tokens that are in service, in a fleet with a rollout or failures.
	Service = result.Service
	// Period holds the figures of what began in one part of the run.
	Period = result.Period
	// AtBudget is what FRR would be with another budget.
	AtBudget = result.AtBudget
	// AtLevel is the FRR in a band of voltage or temperature.
	AtLevel = result.AtLevel
	// AtQuantile is a point of the latency distribution.
	AtQuantile = result.AtQuantile
	// File is a part of a report's folder.
	File = document.File
)

// The outcomes. NotShown means that the evidence cannot tell.
const (
	Met      = figure.Met
	NotMet   = figure.NotMet
	NotShown = figure.NotShown
)

// Tally is the raw counts of one replication. Store it as JSON, or give it to Pool.
type Tally = tally.Tally

// Pool returns the figures of one sweep point from its replications, which
// must be in order, and at least one.
func Pool(replications []*Tally) *Run { return result.Pool(replications) }

type (
	// Recorder counts the records of one replication.
	//
	// Deprecated: Only the simulator needs it. world.Run returns a Tally.
	Recorder = tally.Recorder
	// Session is the record of one authentication, genuine or attempted.
	//
	// Deprecated: Only the simulator needs it. world.Run returns a Tally.
	Session = tally.Session
	// Formulas are a fleet's figures that are not counted.
	//
	// Deprecated: Only the simulator needs it. world.Run returns a Tally.
	Formulas = tally.Formulas
)

// Genuine stands in for an adversary's index where the caller is a token.
//
// Deprecated: Only the simulator needs it. world.Run returns a Tally.
const Genuine = tally.Genuine

// NewRecorder returns a recorder for a run in which some authentications play
// so many extra rounds. Unless rows is nil, it gets a CSV row for each session.
//
// Deprecated: Only the simulator needs it. world.Run returns a Tally.
func NewRecorder(s *scenarios.Scenario, extraRounds int, rows io.Writer) *Recorder {
	return tally.NewRecorder(s, extraRounds, rows)
}
