package reports

import (
	"encoding/json"

	"treverse/protocol"
)

// Tally is the raw counts of one replication, with all that is needed to report
// them. Its JSON is what shards and interrupted sweeps store.
type Tally struct{ counts }

type counts struct {
	Setup       setup            `json:"setup"`
	Fleets      []fleetTally     `json:"fleets"`
	Load        []load           `json:"load"` // for each period
	Adversaries []adversaryTally `json:"adversaries"`
	Shadows     shadows          `json:"shadows"`
	Upkeep      Upkeep           `json:"upkeep"`
	Nonces      int              `json:"nonces"`
	Checked     uint64           `json:"checked"`
}

// MarshalJSON implements json.Marshaler.
func (t *Tally) MarshalJSON() ([]byte, error) { return json.Marshal(t.counts) }

// UnmarshalJSON implements json.Unmarshaler.
func (t *Tally) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &t.counts) }

type fleetTally struct {
	Whole   cell      `json:"whole"`
	Periods []cell    `json:"periods"`
	Misses  []counter `json:"misses"` // first rounds that each budget would miss
	Levels  [2][]band `json:"levels"` // of voltage and of temperature
	// Formulas are worked out in the first replication only.
	Formulas *Formulas `json:"formulas,omitempty"`
}

// Formulas are a fleet's figures that are not counted.
type Formulas struct {
	Theory      Theory   `json:"theory"`
	RoundFRR    []Number `json:"frr_round_by_m"` // the paper's, for m from 0; may be nil
	FAREstimate Number   `json:"far_estimate"`
}

type band struct {
	FRR counter `json:"frr"`
	Sum float64 `json:"sum"` // of the levels
}

// cell counts one fleet's authentications in some span of time.
type cell struct {
	FRR           counter                   `json:"frr"`
	FAR           counter                   `json:"far"`
	Unserved      counter                   `json:"unserved"`
	Bits          counter                   `json:"bits"`
	Causes        map[protocol.Cause]uint64 `json:"causes,omitempty"`
	Latency       distribution              `json:"latency"`
	Sums          sums                      `json:"sums"`
	AllTrials     float64                   `json:"all_trials"`
	MaxTrials     float64                   `json:"max_trials"`
	Crowded       uint64                    `json:"crowded"` // unserved for want of workers
	CutShort      uint64                    `json:"cut_short"`
	NoncesRefused uint64                    `json:"nonces_refused"`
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
}

func (s *sums) merge(t sums) {
	*s = sums{s.Latency + t.Latency, s.Token + t.Token, s.Queue + t.Queue, s.Search + t.Search,
		s.Trials + t.Trials, s.Rounds + t.Rounds, s.Cycles + t.Cycles, s.RoundCycles + t.RoundCycles}
}

func (c *cell) counters() []*counter { return []*counter{&c.FRR, &c.FAR, &c.Unserved, &c.Bits} }

func (c *cell) merge(d *cell) {
	for i, from := range d.counters() {
		c.counters()[i].merge(from)
	}
	for cause, n := range d.Causes {
		c.addCause(cause, n)
	}
	c.Latency.merge(&d.Latency)
	c.Sums.merge(d.Sums)
	c.AllTrials, c.MaxTrials = c.AllTrials+d.AllTrials, max(c.MaxTrials, d.MaxTrials)
	c.Crowded, c.CutShort, c.NoncesRefused = c.Crowded+d.Crowded, c.CutShort+d.CutShort, c.NoncesRefused+d.NoncesRefused
}

func (c *cell) addCause(cause protocol.Cause, n uint64) {
	if c.Causes == nil {
		c.Causes = map[protocol.Cause]uint64{}
	}
	c.Causes[cause] += n
}

// load is the server's side of a period. Busy and Queued are integrals over
// time, in seconds.
type load struct {
	Length   float64 `json:"length"`
	Busy     float64 `json:"busy"`
	Queued   float64 `json:"queued"`
	MaxQueue int     `json:"max_queue"`
	Searches uint64  `json:"searches"`
	Wait     float64 `json:"wait"`
	Offered  float64 `json:"offered"`  // workers' time spent on what began in the period
	Finished uint64  `json:"finished"` // within the period; Searches includes those after the end
}

func (l *load) merge(m load) {
	*l = load{l.Length + m.Length, l.Busy + m.Busy, l.Queued + m.Queued, max(l.MaxQueue, m.MaxQueue), l.Searches + m.Searches, l.Wait + m.Wait, l.Offered + m.Offered, l.Finished + m.Finished}
}

type adversaryTally struct {
	Wins       []counter                 `json:"wins"` // for each fleet
	Causes     map[protocol.Cause]uint64 `json:"causes"`
	WorkerTime float64                   `json:"worker_s"`
	Accuracy   map[int]*moments          `json:"accuracy"` // by observations
	Recovered  []counter                 `json:"recovered"`
	Bits       moments                   `json:"bits"`
}

// shadows holds extra rounds that the world played for a sample of
// authentications, unseen by the server.
type shadows struct {
	Rounds int `json:"rounds"`
	// Misses counts, for each budget, the samples by how many of their rounds missed.
	Misses [][]uint64 `json:"misses"`
}

func newCounts(s setup, periods, shadowRounds int) counts {
	c := counts{Setup: s, Load: make([]load, periods), Shadows: shadows{Rounds: shadowRounds}}
	for range s.Fleets {
		c.Fleets = append(c.Fleets, fleetTally{Periods: make([]cell, periods), Misses: make([]counter, len(s.Budgets)), Levels: [2][]band{make([]band, bands), make([]band, bands)}})
	}
	for range s.Adversaries {
		c.Adversaries = append(c.Adversaries, adversaryTally{Wins: make([]counter, len(s.Fleets)), Recovered: make([]counter, len(s.Fleets)),
			Causes: map[protocol.Cause]uint64{}, Accuracy: map[int]*moments{}})
	}
	for range s.Budgets {
		c.Shadows.Misses = append(c.Shadows.Misses, make([]uint64, shadowRounds+1))
	}
	return c
}

// bands is the number into which a run's voltages and temperatures are each cut.
const bands = 12

// merge adds another replication.
func (c *counts) merge(d *counts) {
	for i := range c.Fleets {
		f, g := &c.Fleets[i], &d.Fleets[i]
		f.Whole.merge(&g.Whole)
		for p := range f.Periods {
			f.Periods[p].merge(&g.Periods[p])
		}
		mergeCounters(f.Misses, g.Misses)
		for axis := range f.Levels {
			for b := range f.Levels[axis] {
				f.Levels[axis][b].FRR.merge(&g.Levels[axis][b].FRR)
				f.Levels[axis][b].Sum += g.Levels[axis][b].Sum
			}
		}
		if f.Formulas == nil {
			f.Formulas = g.Formulas
		}
	}
	for p := range c.Load {
		c.Load[p].merge(d.Load[p])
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

func (a *adversaryTally) merge(b *adversaryTally) {
	mergeCounters(a.Wins, b.Wins)
	mergeCounters(a.Recovered, b.Recovered)
	for cause, n := range b.Causes {
		a.Causes[cause] += n
	}
	for observations, m := range b.Accuracy {
		a.accuracyAt(observations).merge(*m)
	}
	a.WorkerTime += b.WorkerTime
	a.Bits.merge(b.Bits)
}

func (a *adversaryTally) accuracyAt(observations int) *moments {
	if a.Accuracy[observations] == nil {
		a.Accuracy[observations] = &moments{}
	}
	return a.Accuracy[observations]
}

func mergeCounters(to, from []counter) {
	for i := range to {
		to[i].merge(&from[i])
	}
}
