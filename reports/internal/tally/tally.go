// Package tally counts the records of a run, in memory that does not grow with
// their number, and in a form that can be stored and added up.
package tally

import (
	"encoding/json"
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/protocol"
	"treverse/server"
)

// Number is a figure that may be missing.
type Number = figure.Number

// Tally is the raw counts of one replication, with all that is needed to report
// them. Its JSON is what shards and interrupted sweeps store.
type Tally struct{ counts }

// counts lets Counts be embedded without a field that users could name.
type counts = Counts

// Counts is what one or more replications have counted.
type Counts struct {
	Setup       setup            `json:"setup"`
	Fleets      []Fleet          `json:"fleets"`
	Load        []Load           `json:"load"` // for each period
	Adversaries []adversaryTally `json:"adversaries"`
	Shadows     Shadows          `json:"shadows"`
	Upkeep      Upkeep           `json:"upkeep"`
	Nonces      int              `json:"nonces"`
	Checked     uint64           `json:"checked"`
}

// MarshalJSON implements json.Marshaler.
func (t *Tally) MarshalJSON() ([]byte, error) { return json.Marshal(t.counts) }

// UnmarshalJSON implements json.Unmarshaler.
func (t *Tally) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &t.counts) }

// Combine adds up the tallies of one sweep point's replications, of which there
// must be at least one.
func Combine(replications []*Tally) *Counts {
	first := &replications[0].counts
	c := newCounts(first.Setup, len(first.Load), first.Shadows.Rounds)
	for _, t := range replications {
		c.merge(&t.counts)
	}
	return &c
}

// Fleet counts one fleet's authentications.
type Fleet struct {
	Whole   Cell            `json:"whole"`
	Periods []Cell          `json:"periods"`
	Misses  []stats.Counter `json:"misses"` // first rounds that each budget would miss
	Levels  [2][]band       `json:"levels"` // of voltage and of temperature
	// Slow sums the authentications that took longer than each limit on latency, by the index of its expectation.
	Slow map[int]*sums `json:"slow,omitempty"`
	// Beyond has an entry for each of those limits. A stored shard may have none.
	Beyond []Beyond `json:"beyond,omitempty"`
	// Retired counts the tokens that used up their rejections, or their lifetime.
	Retired uint64 `json:"retired,omitempty"`
	// Formulas are worked out in the first replication only.
	Formulas *Formulas `json:"formulas,omitempty"`
	// So is the Estimate, and only if it is wanted.
	Estimate *assess.FleetEstimate `json:"estimate,omitempty"`
	// Under a limit, the first replication also counts what adversaries use of it, and may work out what it comes to.
	Pressures []assess.Pressure `json:"pressures,omitempty"`
	Limited   *assess.Limited   `json:"limited,omitempty"`
	// Survey is made in the first replication only, and only if the price needs it.
	Survey *assess.Survey `json:"survey,omitempty"`
	// Air is nil unless the fleet shares a radio.
	Air *Air `json:"air,omitempty"`
}

// Beyond counts exactly the latencies that are above some limit, and those that equal it.
type Beyond struct {
	Limit float64 `json:"limit"`
	Above uint64  `json:"above"`
	At    uint64  `json:"at"`
}

// Formulas are a fleet's figures that are not counted.
type Formulas struct {
	Theory      Theory   `json:"theory"`
	RoundFRR    []Number `json:"frr_round_by_m"` // the paper's, for m from 0; may be nil
	FAREstimate Number   `json:"far_estimate"`
	// FARRange is how far FAREstimate may be off. It is nil if that is missing.
	FARRange *assess.Interval `json:"far_range,omitempty"`
	// Security may be nil in a stored shard.
	Security *assess.Known `json:"security,omitempty"`
	// Steadier is nil unless the fleet could select its cells, and does not.
	Steadier *assess.Steadier `json:"steadier,omitempty"`
}

type band struct {
	FRR stats.Counter `json:"frr"`
	Sum float64       `json:"sum"` // of the levels
}

// Cell counts one fleet's authentications in some span of time.
type Cell struct {
	FRR           stats.Counter             `json:"frr"`
	FAR           stats.Counter             `json:"far"`
	Unserved      stats.Counter             `json:"unserved"`
	Bits          stats.Counter             `json:"bits"`
	Causes        map[protocol.Cause]uint64 `json:"causes,omitempty"`
	Latency       stats.Distribution        `json:"latency"`
	Sums          sums                      `json:"sums"`
	AllTrials     float64                   `json:"all_trials"`
	MaxTrials     float64                   `json:"max_trials"`
	Crowded       uint64                    `json:"crowded"`           // unserved for want of workers
	Stalled       uint64                    `json:"stalled,omitempty"` // unserved for want of the store
	CutShort      uint64                    `json:"cut_short"`
	NoncesRefused uint64                    `json:"nonces_refused"`
	Rejections    uint64                    `json:"rejected_rounds"`
	// Rehearsed is FRR with the unserved too, by how they would have fared.
	Rehearsed stats.Counter `json:"rehearsed"`
	// Unplayed counts the rounds that impostors lost to the channel, the queue or a lock-out.
	Unplayed uint64 `json:"unplayed_rounds"`
	Used     used   `json:"used,omitzero"`
	// BitsInUse is empty unless the protocol selects among the bits that a token reads.
	BitsInUse stats.Counter `json:"bits_in_use,omitzero"`
}

// used is over all genuine authentications, with a verdict or without. Times are in seconds.
type used struct {
	Bytes  float64 `json:"bytes"`
	Token  float64 `json:"token"`
	Worker float64 `json:"worker"`
	Rounds float64 `json:"rounds"`
}

func (u *used) merge(v used) {
	*u = used{u.Bytes + v.Bytes, u.Token + v.Token, u.Worker + v.Worker, u.Rounds + v.Rounds}
}

// sums are over the genuine authentications that got a verdict.
type sums struct {
	Latency float64 `json:"latency"`
	Token   float64 `json:"token"`
	Queue   float64 `json:"queue"`
	Search  float64 `json:"search"`
	Trials  float64 `json:"trials"`
	Rounds  float64 `json:"rounds"`
	Cycles  float64 `json:"cycles"`
	// RoundCycles is what one more hash in each round costs.
	RoundCycles float64 `json:"round_cycles"`
	// What constant time, a batch and its seal have added.
	Padding      float64 `json:"padding,omitempty"`
	SpareAnswers float64 `json:"spare_answers,omitempty"`
	BatchCycles  float64 `json:"batch_cycles,omitempty"`
	SealCycles   float64 `json:"seal_cycles,omitempty"`
	// Store is the time of reads and writes, and of waiting for them.
	Store float64 `json:"store,omitempty"`
}

func (s *sums) merge(t sums) {
	*s = sums{s.Latency + t.Latency, s.Token + t.Token, s.Queue + t.Queue, s.Search + t.Search,
		s.Trials + t.Trials, s.Rounds + t.Rounds, s.Cycles + t.Cycles, s.RoundCycles + t.RoundCycles,
		s.Padding + t.Padding, s.SpareAnswers + t.SpareAnswers, s.BatchCycles + t.BatchCycles, s.SealCycles + t.SealCycles,
		s.Store + t.Store}
}

func (c *Cell) counters() []*stats.Counter {
	return []*stats.Counter{&c.FRR, &c.FAR, &c.Unserved, &c.Bits, &c.Rehearsed, &c.BitsInUse}
}

// Merge adds the counts of d.
func (c *Cell) Merge(d *Cell) {
	for i, from := range d.counters() {
		c.counters()[i].Merge(from)
	}
	for cause, n := range d.Causes {
		c.addCause(cause, n)
	}
	c.Latency.Merge(&d.Latency)
	c.Sums.merge(d.Sums)
	c.Used.merge(d.Used)
	c.AllTrials, c.MaxTrials = c.AllTrials+d.AllTrials, max(c.MaxTrials, d.MaxTrials)
	c.Crowded, c.CutShort, c.NoncesRefused = c.Crowded+d.Crowded, c.CutShort+d.CutShort, c.NoncesRefused+d.NoncesRefused
	c.Stalled += d.Stalled
	c.Unplayed, c.Rejections = c.Unplayed+d.Unplayed, c.Rejections+d.Rejections
}

func (c *Cell) addCause(cause protocol.Cause, n uint64) {
	if c.Causes == nil {
		c.Causes = map[protocol.Cause]uint64{}
	}
	c.Causes[cause] += n
}

// Load is the server's side of a period. Busy and Queued are integrals over
// time, in seconds.
type Load struct {
	Length   float64 `json:"length"`
	Busy     float64 `json:"busy"`
	Queued   float64 `json:"queued"`
	MaxQueue int     `json:"max_queue"`
	Searches uint64  `json:"searches"`
	Wait     float64 `json:"wait"`
	Offered  float64 `json:"offered"`  // workers' time spent on what began in the period
	Finished uint64  `json:"finished"` // within the period; Searches includes those after the end
	Down     float64 `json:"down"`     // workers' time lost to outages
	// Staff is empty unless the server autoscales, and Store unless it has one.
	Staff Staff     `json:"staff,omitzero"`
	Store StoreLoad `json:"store,omitzero"`
}

// Merge adds the load of m.
func (l *Load) Merge(m Load) {
	l.Length += m.Length
	l.Busy += m.Busy
	l.Queued += m.Queued
	l.Searches += m.Searches
	l.Wait += m.Wait
	l.Offered += m.Offered
	l.Finished += m.Finished
	l.Down += m.Down
	l.Staff.merge(m.Staff)
	l.Store.merge(m.Store)
	l.MaxQueue = max(l.MaxQueue, m.MaxQueue)
}

// Shadows holds extra rounds that the world played for a sample of
// authentications, unseen by the server.
type Shadows struct {
	Rounds int `json:"rounds"`
	// Misses counts, for each budget, the samples by how many of their rounds missed.
	Misses [][]uint64 `json:"misses"`
}

func newCounts(s setup, periods, extraRounds int) Counts {
	c := Counts{Setup: s, Load: make([]Load, periods), Shadows: Shadows{Rounds: extraRounds}}
	for i, f := range s.Fleets {
		c.Fleets = append(c.Fleets, Fleet{
			Periods: make([]Cell, periods),
			Misses:  make([]stats.Counter, len(s.Budgets)),
			Levels:  [2][]band{make([]band, Bands), make([]band, Bands)},
		})
		if f.Radio != nil {
			c.Fleets[i].Air = &Air{}
		}
	}
	for range s.Adversaries {
		c.Adversaries = append(c.Adversaries, newAdversaryTally(len(s.Fleets)))
	}
	for range s.Budgets {
		c.Shadows.Misses = append(c.Shadows.Misses, make([]uint64, extraRounds+1))
	}
	return c
}

// Bands is the number into which a run's voltages and temperatures are each cut.
const Bands = 12

func (f *Fleet) addSlow(expectation int, s sums) {
	if f.Slow == nil {
		f.Slow = map[int]*sums{}
	}
	if f.Slow[expectation] == nil {
		f.Slow[expectation] = &sums{}
	}
	f.Slow[expectation].merge(s)
}

// merge adds another replication.
func (c *Counts) merge(d *Counts) {
	for i := range c.Fleets {
		f, g := &c.Fleets[i], &d.Fleets[i]
		f.Whole.Merge(&g.Whole)
		f.Retired += g.Retired
		if f.Air != nil && g.Air != nil {
			f.Air.Merge(g.Air)
		}
		for e, slow := range g.Slow {
			f.addSlow(e, *slow)
		}
		f.Beyond = AddBeyond(f.Beyond, g.Beyond)
		for p := range f.Periods {
			f.Periods[p].Merge(&g.Periods[p])
		}
		mergeCounters(f.Misses, g.Misses)
		for axis := range f.Levels {
			for b := range f.Levels[axis] {
				f.Levels[axis][b].FRR.Merge(&g.Levels[axis][b].FRR)
				f.Levels[axis][b].Sum += g.Levels[axis][b].Sum
			}
		}
		if f.Formulas == nil {
			f.Formulas, f.Estimate, f.Pressures, f.Limited = g.Formulas, g.Estimate, g.Pressures, g.Limited
		}
		if f.Survey == nil {
			f.Survey = g.Survey
		}
	}
	for p := range c.Load {
		c.Load[p].Merge(d.Load[p])
	}
	for i := range c.Adversaries {
		c.Adversaries[i].merge(&d.Adversaries[i])
	}
	for b, histogram := range d.Shadows.Misses {
		for misses, n := range histogram {
			c.Shadows.Misses[b][misses] += n
		}
	}
	c.Upkeep = Upkeep{d.Upkeep.Kind, c.Upkeep.Updates + d.Upkeep.Updates, c.Upkeep.Trials + d.Upkeep.Trials, c.Upkeep.WorkerTime + d.Upkeep.WorkerTime}
	c.Nonces, c.Checked = max(c.Nonces, d.Nonces), c.Checked+d.Checked
}

// AddBeyond adds some counts to a sum for the same limits, which may be nil at first.
func AddBeyond(sum, more []Beyond) []Beyond {
	if sum == nil {
		return slices.Clone(more)
	}
	for i, b := range more {
		sum[i].Above += b.Above
		sum[i].At += b.At
	}
	return sum
}

func mergeCounters(to, from []stats.Counter) {
	for i := range to {
		to[i].Merge(&from[i])
	}
}

// Theory holds the paper's formulas, where they apply.
type Theory struct {
	FRR      Number `json:"frr"`
	FAR      Number `json:"far"`
	RoundFRR Number `json:"frr_round"`
}

// FollowsRounds reports whether the upkeep acts on the rounds that the server
// judges. Those that the simulator plays for a refused token then fare too badly.
func (u Upkeep) FollowsRounds() bool {
	return u.Kind == string(server.Learn) || u.Kind == string(server.DetectUpdate)
}

// Upkeep gives the work spent against aging.
type Upkeep struct {
	Kind       string  `json:"kind"`
	Updates    uint64  `json:"updates"`
	Trials     float64 `json:"trials"`
	WorkerTime float64 `json:"worker_s"`
}

// Estimate averages, over the samples, the chance that d of a sample's rounds,
// picked at random, all missed. That is unbiased however much tokens and
// conditions differ, which the mean FRR of a round to the power d is not.
func (s *Shadows) Estimate(budget, d int) (mean, standardError Number) {
	if d > s.Rounds {
		return figure.Missing, figure.Missing
	}
	var m stats.Moments
	for misses, samples := range s.Misses[budget] {
		chance, n := 1.0, float64(samples)
		for i := range d {
			chance *= float64(max(0, misses-i)) / float64(s.Rounds-i)
		}
		m.Merge(stats.Moments{N: n, Sum: n * chance, Squares: n * chance * chance})
	}
	return m.Mean(), Number(math.Sqrt(max(0, m.Squares-m.Sum*m.Sum/m.N)) / m.N)
}
