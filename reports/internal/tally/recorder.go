package tally

import (
	"cmp"
	"io"
	"maps"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// Session is the record of one authentication, genuine or attempted.
type Session struct {
	Identity   protocol.Identity
	Begin, End engine.Time
	Accepted   bool
	Cause      protocol.Cause // "" if there was a verdict

	CutShort bool // a time-out or the deadline ended it while its search was under way

	Deceived bool // it was the token that accepted an adversary, and not the server
	Delayed  bool // what the server accepted was a genuine one-way message, which the adversary had held back

	Rounds        int
	Trials        float64
	Wait, Service engine.Time

	// The rest is for genuine ones only.
	Conditions    protocol.Conditions
	TokenTime     engine.Time
	Hashes        int
	Expansions    int         // how many of the hashes expanded a challenge; 0 stands for one in each round
	OtherCycles   int         // spent on anything but hashing
	Doomed        bool        // it got no verdict, and would have been rejected
	Crowded       bool        // it ended for want of a worker
	Stalled       bool        // it ended for want of the store
	StoreTime     engine.Time // of its reads and writes, and of waiting for them
	NoncesRefused int         // rounds
	Measured      bool        // its first round was judged, and the next two are set
	BitErrors     int         // in the first round; −1 if the token read nothing in it
	// BitsInUse counts those of that reading that were selected, if some are, and ErrorsInUse the errors among them.
	BitsInUse, ErrorsInUse int
	Bytes                  int         // that the token sent and received
	Rejections             int         // rounds
	Padding                engine.Time // the part of Service that only kept it constant
	// SpareAnswers are those of a batch that came after the one that matched.
	// BatchHashes and SealHashes are how many of the hashes each defence added.
	SpareAnswers, BatchHashes, SealHashes int
	Missed                                uint64 // bit i is set if Budgets()[i] would have missed the first round
}

// Recorder counts the records of one replication, in memory that does not grow
// with their number.
type Recorder struct {
	counts
	scenario  *scenarios.Scenario
	low, high [2]float64 // of voltage and temperature
	trace     *trace
	victims   []victims // for each adversary and fleet
	// latencyTargets holds the indexes of the expectations on latency.
	latencyTargets []int
	uncounted      radio.Counts // of the warm-up

	starts []engine.Time // of each period, and the end of the last
	latest int           // the period last asked for

	since         engine.Time
	busy, waiting int
	staff, store  gauge
}

// NewRecorder returns a recorder for a run in which some authentications play
// so many extra rounds. Unless rows is nil, it gets a CSV row for each session.
func NewRecorder(s *scenarios.Scenario, extraRounds int, rows io.Writer) *Recorder {
	r := &Recorder{counts: newCounts(newSetup(s), s.Periods, extraRounds), scenario: s}
	r.Upkeep.Kind = string(s.Server.Upkeep.Kind)
	r.low, r.high = [2]float64{math.Inf(1), math.Inf(1)}, [2]float64{math.Inf(-1), math.Inf(-1)}
	for i, f := range s.Built {
		if r.Fleets[i].Air != nil {
			r.Fleets[i].Air.Bursts = burstsOf(s, f)
		}
		low, high := f.Span()
		for axis := range 2 {
			r.low[axis], r.high[axis] = min(r.low[axis], levels(low)[axis]), max(r.high[axis], levels(high)[axis])
		}
	}
	span, n := s.Duration-s.Warmup, engine.Time(len(r.Load))
	for p := range n + 1 {
		r.starts = append(r.starts, s.Warmup+span/n*p+span%n*p/n)
	}
	for p := range r.Load {
		from, to := r.starts[p], r.starts[p+1]
		r.Load[p].Length, r.Load[p].Down = (to - from).Seconds(), downtime(&s.Server, from, to)
	}
	for i, e := range s.Expect {
		if figure.About(e, figure.OnLatency) {
			r.latencyTargets = append(r.latencyTargets, i)
			for f := range r.Fleets {
				r.Fleets[f].Beyond = append(r.Fleets[f].Beyond, Beyond{Limit: e.Limit})
			}
		}
	}
	if rows != nil {
		r.trace = newTrace(rows)
	}
	return r
}

// downtime returns the seconds of workers' time that outages take from a span. A scaler's are in its Staff.
func downtime(c *server.Config, from, to engine.Time) (seconds float64) {
	if c.Autoscale != nil {
		return 0
	}
	changes := map[engine.Time]int{from: 0, to: 0}
	for _, o := range c.Outages {
		changes[min(to, max(from, o.At))] += setting.Or(o.Workers, c.Workers)
		changes[min(to, max(from, o.At.Plus(o.Length)))] -= setting.Or(o.Workers, c.Workers)
	}
	down, times := 0, slices.Sorted(maps.Keys(changes))
	for i, at := range times[:len(times)-1] {
		down += changes[at]
		seconds += float64(min(down, c.Workers)) * (times[i+1] - at).Seconds()
	}
	return seconds
}

func levels(c protocol.Conditions) [2]float64 {
	return [2]float64{float64(c.Voltage), float64(c.Temperature)}
}

// Budgets returns those for which FRR is also given, rising.
func (r *Recorder) Budgets() []uint64 { return r.Setup.Budgets }

// period returns the one that holds a time after the warm-up. What comes after
// the end belongs to the last. It is nearly always the same as before, or the next.
func (r *Recorder) period(at engine.Time) int {
	for r.latest > 0 && at < r.starts[r.latest] {
		r.latest--
	}
	for r.latest < len(r.Load)-1 && at >= r.starts[r.latest+1] {
		r.latest++
	}
	return r.latest
}

// cellOf returns where a session counts, or nil in the warm-up.
func (r *Recorder) cellOf(id protocol.Identity, begin engine.Time) *Cell {
	if begin < r.scenario.Warmup {
		return nil
	}
	return &r.Fleets[id.Fleet].Periods[r.period(begin)]
}

// Authentication counts a genuine session that has ended.
func (r *Recorder) Authentication(s *Session) {
	c, token, fleet := r.cellOf(s.Identity, s.Begin), s.Identity.Token, &r.Setup.Fleets[s.Identity.Fleet]
	if c == nil {
		return
	}
	r.trace.write(s, fleet.Name, "")
	if air := r.Fleets[s.Identity.Fleet].Air; air != nil {
		r.noteOnAir(s, air)
	}
	c.Unserved.AddTrial(token, s.Cause != "")
	c.NoncesRefused += uint64(s.NoncesRefused)
	if s.Measured {
		if s.BitErrors >= 0 {
			c.Bits.Add(token, uint64(s.BitErrors), uint64(r.Setup.Settings.ResponseBits))
		}
		if s.BitsInUse > 0 {
			c.BitsInUse.Add(token, uint64(s.ErrorsInUse), uint64(s.BitsInUse))
		}
		misses := r.Fleets[s.Identity.Fleet].Misses
		for b := range misses {
			misses[b].Add(token, s.Missed>>b&1, 1)
		}
	}
	c.Rehearsed.AddTrial(token, s.Doomed || s.Cause == "" && !s.Accepted)
	c.Rejections += uint64(s.Rejections)
	c.Used.merge(used{float64(s.Bytes), s.TokenTime.Seconds(), s.Service.Seconds(), float64(s.Rounds)})
	if (s.Cause == protocol.LockedOut || s.Cause == protocol.Retired) && !r.Upkeep.FollowsRounds() {
		// These defences pick the tokens that fail, so FRR would be far too low without them.
		r.verdict(c, s, s.Doomed)
	}
	if s.Cause != "" {
		c.addCause(s.Cause, 1)
		if s.Stalled {
			c.Stalled++
		} else if s.Crowded || s.Cause == protocol.QueueFull {
			c.Crowded++
		}
		if s.CutShort {
			c.CutShort++
		}
		return
	}
	latency := (s.End - s.Begin).Seconds()
	r.verdict(c, s, !s.Accepted)
	c.Latency.Add(latency)
	for n, i := range r.latencyTargets {
		// Times are whole nanoseconds, and so is the limit that they are compared with.
		beyond := &r.Fleets[s.Identity.Fleet].Beyond[n]
		if limit := engine.Seconds(beyond.Limit); s.End-s.Begin > limit {
			beyond.Above++
		} else if s.End-s.Begin == limit {
			beyond.At++
		}
		if e := &r.Setup.Expect[i]; latency >= e.Limit && (e.Fleet == "" || e.Fleet == fleet.Name) {
			r.Fleets[s.Identity.Fleet].addSlow(i, sums{Latency: latency, Token: s.TokenTime.Seconds(), Queue: s.Wait.Seconds(),
				Search: s.Service.Seconds(), Store: s.StoreTime.Seconds()})
		}
	}
	c.MaxTrials = max(c.MaxTrials, s.Trials)
	c.Sums.merge(sums{latency, s.TokenTime.Seconds(), s.Wait.Seconds(), s.Service.Seconds(), s.Trials,
		float64(s.Rounds), float64(s.Hashes*fleet.HashCycles + s.OtherCycles), float64(cmp.Or(s.Expansions, s.Rounds) * fleet.HashCycles),
		s.Padding.Seconds(), float64(s.SpareAnswers), float64(s.BatchHashes * fleet.HashCycles), float64(s.SealHashes * fleet.HashCycles),
		s.StoreTime.Seconds()})
}

// verdict counts a genuine session towards FRR.
func (r *Recorder) verdict(c *Cell, s *Session, rejected bool) {
	c.FRR.AddTrial(s.Identity.Token, rejected)
	for axis, level := range levels(s.Conditions) {
		if width := r.high[axis] - r.low[axis]; width > 0 {
			b := &r.Fleets[s.Identity.Fleet].Levels[axis][int(max(0, min(Bands-1, (level-r.low[axis])/width*Bands)))]
			b.FRR.AddTrial(s.Identity.Token, rejected)
			b.Sum += level
		}
	}
}

// Genuine stands in for an adversary's index where the caller is a token.
const Genuine = -1

// Search counts a search that has ended, even after its caller has given up.
func (r *Recorder) Search(of *Session, adversary int, now engine.Time, round *server.Round) {
	if s := r.scenario; now >= s.Warmup && now < s.Duration && !round.Expired {
		r.Load[r.period(now)].Finished++
	}
	if c := r.cellOf(of.Identity, of.Begin); c != nil {
		if adversary != Genuine {
			r.Adversaries[adversary].WorkerTime += round.Service.Seconds()
			if r.Setup.OneWay && !round.Accepted && !round.Expired {
				r.Adversaries[adversary].InVain.merge(InVain{1, round.Service.Seconds(), float64(round.Trials)})
			}
		}
		if of.Begin < r.scenario.Duration {
			r.Load[r.period(of.Begin)].Offered += round.Service.Seconds()
		}
		l := &r.Load[r.period(now)]
		l.Searches, l.Wait = l.Searches+1, l.Wait+round.Wait.Seconds()
		c.AllTrials += float64(round.Trials)
		r.Upkeep.Trials += float64(round.UpkeepTrials)
		r.Upkeep.WorkerTime += float64(round.UpkeepTrials) / float64(r.scenario.Server.HashRate)
	}
}

// Occupancy notes how many workers are busy and searches wait, from now on.
func (r *Recorder) Occupancy(now engine.Time, busy, waiting int) {
	if r.busy+r.waiting > 0 {
		r.eachPeriod(r.since, now, func(l *Load, seconds float64) {
			l.Busy += float64(r.busy) * seconds
			l.Queued += float64(r.waiting) * seconds
			l.MaxQueue = max(l.MaxQueue, r.waiting)
		})
	}
	r.since, r.busy, r.waiting = now, busy, waiting
}

// eachPeriod tells add how much of each period lies between two times.
func (r *Recorder) eachPeriod(from, to engine.Time, add func(l *Load, seconds float64)) {
	from, to = max(from, r.scenario.Warmup), min(to, r.scenario.Duration)
	for from < to {
		p := r.period(from)
		until := min(to, r.starts[p+1])
		add(&r.Load[p], (until - from).Seconds())
		from = until
	}
}

// Update counts a change that upkeep made to a SimPUF.
func (r *Recorder) Update(now, cost engine.Time) {
	if now >= r.scenario.Warmup {
		r.Upkeep.Updates++
		r.Upkeep.WorkerTime += cost.Seconds()
		if now < r.scenario.Duration {
			r.Load[r.period(now)].Offered += cost.Seconds()
		}
	}
}

// Shadow counts the extra rounds of one authentication, each as a Session's Missed.
func (r *Recorder) Shadow(rounds []uint64) {
	for b := range r.Setup.Budgets {
		var misses uint64
		for _, missed := range rounds {
			misses += missed >> b & 1
		}
		r.Shadows.Misses[b][misses]++
	}
}

// Retired notes how many of a fleet's tokens the server has retired by the end.
func (r *Recorder) Retired(fleet, tokens int) { r.Fleets[fleet].Retired = uint64(tokens) }

// Finish returns the tally. formulas holds one for each fleet, or is nil;
// checked is the number of counted searches that were also hashed.
func (r *Recorder) Finish(formulas []Formulas, nonces int, checked uint64) (*Tally, error) {
	r.Nonces, r.Checked = nonces, checked
	r.Staffed(r.scenario.Duration, 0, 0)
	r.StoreOccupancy(r.scenario.Duration, 0, 0)
	for i := range r.Fleets {
		f := &r.Fleets[i]
		for p := range f.Periods {
			f.Whole.Merge(&f.Periods[p])
		}
		if f.Air != nil {
			f.Air.close()
		}
		if formulas != nil {
			f.Formulas = &formulas[i]
		}
		if !r.Setup.Fleets[i].Measured {
			r.closeClusters(i)
		}
	}
	return &Tally{r.counts}, r.trace.flush()
}

// closeClusters ends those of a fleet whose chips no other replication has.
func (c *Counts) closeClusters(fleet int) {
	f := &c.Fleets[fleet]
	all := f.Whole.counters()
	for p := range f.Periods {
		all = append(all, f.Periods[p].counters()...)
	}
	for b := range f.Misses {
		all = append(all, &f.Misses[b])
	}
	for b := range Bands {
		all = append(all, &f.Levels[0][b].FRR, &f.Levels[1][b].FRR)
	}
	for _, a := range c.Adversaries {
		all = append(all, &a.Wins[fleet], &a.Recovered[fleet], &a.Fleets[fleet].Impostors)
	}
	for _, counter := range all {
		counter.Close()
	}
}
