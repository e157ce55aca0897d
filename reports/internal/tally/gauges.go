package tally

import "treverse/engine"

// Staff is the workers of a scaler in one period. Up and Paid are integrals over time, in seconds.
type Staff struct {
	Up   float64 `json:"up"`   // that could search
	Paid float64 `json:"paid"` // with those that were starting or down
	Peak int     `json:"peak"` // of those that were paid for
}

func (s *Staff) merge(t Staff) { *s = Staff{s.Up + t.Up, s.Paid + t.Paid, max(s.Peak, t.Peak)} }

// StoreLoad is the store's side of a period. Busy is an integral over time. The rest is of the reads and writes that arrived in it.
type StoreLoad struct {
	Busy     float64 `json:"busy"`
	MaxQueue int     `json:"max_queue"`
	Reads    uint64  `json:"reads"`
	Writes   uint64  `json:"writes"`
	Wait     float64 `json:"wait"`
	Offered  float64 `json:"offered"`
}

func (s *StoreLoad) merge(t StoreLoad) {
	s.Busy += t.Busy
	s.Reads += t.Reads
	s.Writes += t.Writes
	s.Wait += t.Wait
	s.Offered += t.Offered
	s.MaxQueue = max(s.MaxQueue, t.MaxQueue)
}

// gauge is two counts that have held since some time.
type gauge struct {
	since         engine.Time
	first, second int
}

// Staffed notes how many of a scaler's workers can search, and how many are paid for, from now on.
func (r *Recorder) Staffed(now engine.Time, up, paid int) {
	before := r.staff
	if up == before.first && paid == before.second {
		return
	}
	r.eachPeriod(before.since, now, func(l *Load, seconds float64) {
		l.Staff.merge(Staff{Up: float64(before.first) * seconds, Paid: float64(before.second) * seconds, Peak: before.second})
	})
	r.staff = gauge{now, up, paid}
}

// StoreOccupancy notes how many connections are busy, and how many reads and writes wait, from now on.
func (r *Recorder) StoreOccupancy(now engine.Time, busy, waiting int) {
	before := r.store
	r.eachPeriod(before.since, now, func(l *Load, seconds float64) {
		l.Store.merge(StoreLoad{Busy: float64(before.first) * seconds, MaxQueue: before.second})
	})
	r.store = gauge{now, busy, waiting}
}

// Stored counts a read or a write that has ended.
func (r *Recorder) Stored(arrived, wait, service engine.Time, write bool) {
	if arrived < r.scenario.Warmup || arrived >= r.scenario.Duration {
		return
	}
	one := StoreLoad{Reads: 1, Wait: wait.Seconds(), Offered: service.Seconds()}
	if write {
		one.Reads, one.Writes = 0, 1
	}
	r.Load[r.period(arrived)].Store.merge(one)
}
