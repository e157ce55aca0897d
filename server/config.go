// Package server is the verifier in simulated time: its queue and workers, its
// defences, and upkeep against aging. Package verifier does the judging. The
// server never learns a token's true parameters or present conditions.
package server

import (
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
)

// HashRate is a speed of search, in trials a second.
type HashRate float64

// Config is a scenario's `server`.
type Config struct {
	References     []Reference  `key:"references" most:"16" doc:"The M corners at which each token is enrolled. Default: the PUF's nominal one."`
	Search         SearchConfig `key:"search" doc:"How the server looks for a response."`
	Workers        int          `key:"workers" default:"4" range:"1..1e6" doc:"The searches that can run at once, without autoscale."`
	Autoscale      *Autoscale   `key:"autoscale" doc:"Let the number of workers follow the load, in place of workers."`
	Store          *Store       `key:"store" doc:"The database from which records are read, and to which they are written. Default: records are in memory."`
	HashRate       HashRate     `key:"hash_rate" default:"80 MH/s" range:"1 H/s.." doc:"Of each worker: a rate, or the name of a profile."`
	Setup          Setup        `key:"setup" default:"auto" range:"0s..1d" doc:"A worker's time to prepare one search, which no hash_rate shortens: auto, for what our verifier takes; none; or a time."`
	SetupScale     float64      `key:"setup_scale" default:"1" range:"0..1e6" doc:"Multiplies setup: auto. treverse bench prints this machine's."`
	Overhead       engine.Time  `key:"overhead" default:"0s" range:"0s..1d" doc:"The cost of each round besides its setup and trials, such as fetching the record."`
	OverheadVaries bool         `key:"overhead_varies" default:"false" doc:"Draw each overhead from an exponential distribution of that mean."`
	QueueLimit     int          `key:"queue_limit" default:"100000" range:"0..1e7" doc:"The searches that may wait. Further ones are refused."`
	Deadline       *engine.Time `key:"deadline" range:"1us..1y" doc:"Abandon a search this long after it arrived. Default: never."`
	Slice          *engine.Time `key:"slice" range:"1us..1y" doc:"Let searches take turns of this length. Default: first come, first served."`
	Outages        []Outage     `key:"outages" doc:"Times at which workers are down. Their searches resume later."`
	NonceMemory    bool         `key:"nonce_memory" default:"false" doc:"Refuse a first nonce (n1) that this token used as one before."`
	RateLimit      *RateLimit   `key:"rate_limit" doc:"Limit the authentications that each identity may begin."`
	Lockout        *Lockout     `key:"lockout" doc:"Shut out an identity that keeps failing."`
	ConstantTime   bool         `key:"constant_time" default:"false" doc:"Keep the worker on every search for as long as a miss takes, so that a reply's time tells nothing."`
	RejectionLimit *int         `key:"rejection_limit" range:"1..1e9" doc:"Retire a token for good after this many rejected rounds, whoever sent them. A batch counts as one. Default: never."`
	Upkeep         Upkeep       `key:"upkeep" doc:"What the server does about aging."`

	// Makes holds the layout of each fleet's PUF, which bears on the longest setup.
	Makes []protocol.Layout
}

// Reference is a corner of enrolment. What it leaves out is the PUF's nominal value.
type Reference struct {
	Voltage     *protocol.Volts   `key:"voltage" doc:"Default: nominal."`
	Temperature *protocol.Celsius `key:"temperature" doc:"Default: nominal."`
}

// Strategy names a search.Strategy.
type Strategy string

// The built-in strategies.
const (
	Exhaustive   Strategy = "exhaustive"
	Ordered      Strategy = "ordered"
	Interpolated Strategy = "interpolated"
)

// SearchConfig is a scenario's `server.search`.
type SearchConfig struct {
	Strategy       Strategy `key:"strategy" default:"exhaustive" choices:"strategies" doc:"The paper's search; likeliest first; or that, with virtual references between the enrolled ones."`
	UnreliableBits *int     `key:"unreliable_bits" replaces:"budget" range:"0..256" doc:"m, for a budget of M × 2^m. Default: 16, or k/2 if that is less."`
	Budget         *uint64  `key:"budget" unit:"trials" replaces:"unreliable_bits" range:"1..2^48" doc:"In place of m: the trials that a round may use over all references. exhaustive takes the largest m that fits."`
	ExpectedDrift  *float64 `key:"expected_drift" range:"0..10" doc:"ordered and interpolated: how far a token is expected to be from its best reference, in standard deviations of a confidence. Default: from enrolment."`
	Remember       bool     `key:"remember" default:"false" doc:"ordered and interpolated: start from the reference at which the token last matched."`
	Mode           string   `key:"mode" default:"hash" oneof:"hash count" doc:"Hash every candidate, or work out the same result from the true preimage."`
	CheckShare     float64  `key:"check_share" unit:"share" default:"1%" range:"0%..100%" doc:"count: the share of searches that are also hashed, as a check. Below 100%, checks are capped to a small part of the run's time."`
	// Params is a pointer so that two SearchConfigs can be compared.
	Params *protocol.Params `key:"params" for:"plug-in" doc:"Numbers for a strategy of your own."`

	// Custom, unless nil, is a strategy of your own. Strategy is then only its name.
	Custom *search.Strategy
}

// Method returns the strategy's definition.
func (c *SearchConfig) Method() search.Strategy {
	if c.Custom != nil {
		return *c.Custom
	}
	method, _ := search.Named(string(c.Strategy)) // a scenario's was checked when it was read
	return method
}

// Autoscale lets the number of workers follow the load.
type Autoscale struct {
	Min   int         `key:"min" default:"1" range:"1..1e6" doc:"The fewest workers."`
	Max   int         `key:"max" default:"1000" range:"1..1e6" doc:"The most workers."`
	Busy  float64     `key:"busy" unit:"share" default:"60%" range:"1%..100%" doc:"How busy the workers are meant to be."`
	Delay engine.Time `key:"delay" default:"90s" range:"0s..1d" doc:"From asking for a worker until it can search."`
}

// Store is a database behind a pool of connections.
type Store struct {
	Connections int         `key:"connections" default:"8" range:"1..1e6" doc:"The reads and writes that can run at once."`
	Read        engine.Time `key:"read" default:"2ms" range:"0s..1d" doc:"The mean of the exponential time to read one record."`
	Write       engine.Time `key:"write" default:"5ms" range:"0s..1d" doc:"The mean time to write what has changed of one."`
}

// Outage takes workers away for a time.
type Outage struct {
	At      engine.Time `key:"at,required" doc:"When it starts."`
	Length  engine.Time `key:"length,required" range:"1ns.." doc:"How long it lasts."`
	Workers *int        `key:"workers" range:"1..1e6" doc:"How many are down. Default: all."`
}

// RateLimit is a token bucket for each identity.
type RateLimit struct {
	Attempts int         `key:"attempts,required" range:"1..1e6" doc:"The authentications allowed at once, and on average in each period."`
	Per      engine.Time `key:"per,required" range:"1ms..1y" doc:"The period."`
}

// Lockout shuts an identity out. It counts rounds, as an attacker could hang up
// before each verdict.
type Lockout struct {
	After int         `key:"after,required" range:"1..1e6" doc:"Lock after this many rejections in a row, that is this many times d failed rounds."`
	For   engine.Time `key:"for,required" range:"1ms.." doc:"How long the lock lasts."`
}

// UpkeepKind is a remedy for aging.
type UpkeepKind string

// The kinds of upkeep.
const (
	NoUpkeep     UpkeepKind = "none"
	DetectUpdate UpkeepKind = "detect-update"
	Learn        UpkeepKind = "learn"
	ReEnroll     UpkeepKind = "re-enroll"
)

// Upkeep is a scenario's `server.upkeep`.
type Upkeep struct {
	Kind            UpkeepKind   `key:"kind,short" default:"none" oneof:"none detect-update learn re-enroll" doc:"The paper's wider search; learning from accepted rounds; or enrolling again."`
	Every           engine.Time  `key:"every" default:"30d" range:"1s.." doc:"detect-update and re-enroll: the period."`
	AfterRejections int          `key:"after_rejections" default:"2" range:"1..1e6" doc:"detect-update: also run after this many rejections in a row."`
	Flips           int          `key:"flips" default:"1" range:"1..4" doc:"detect-update: n_ag, the reliable bits that may have flipped."`
	UnreliableBits  *int         `key:"unreliable_bits" range:"0..48" doc:"detect-update: its reduced m. Default: 5 less than the search's, as in the paper's example."`
	ExpectedAging   float64      `key:"expected_aging" default:"0.1" range:"0..10" doc:"learn: how far a confidence is expected to move in the first year, in standard deviations."`
	Cost            *engine.Time `key:"cost" range:"0s..1d" doc:"A worker's time for each update. Default: 10 us for learn, 1 s for re-enroll."`
}

// Corners returns the references of a PUF with the given nominal corner.
func (c *Config) Corners(nominal protocol.Conditions) []protocol.Conditions {
	corners := make([]protocol.Conditions, max(1, len(c.References)))
	for i := range corners {
		corners[i] = nominal
	}
	for i, r := range c.References {
		if r.Voltage != nil {
			corners[i].Voltage = *r.Voltage
		}
		if r.Temperature != nil {
			corners[i].Temperature = *r.Temperature
		}
	}
	return corners
}
