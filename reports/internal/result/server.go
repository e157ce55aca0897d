package result

import (
	"treverse/internal/figure"
	"treverse/reports/internal/tally"
)

// Store describes the load on the database.
type Store struct {
	Utilization Number `json:"utilization"` // of its connections
	// Offered is the work that arrived over what the connections could do.
	Offered    Number `json:"offered_load"`
	MeanWait   Number `json:"mean_wait_s"` // of a read or a write, for a connection
	MaxQueue   int    `json:"max_queue"`
	Reads      uint64 `json:"reads"`
	Writes     uint64 `json:"writes"`
	Overloaded bool   `json:"overloaded"`
}

// overloaded takes the authentications that went unserved for want of workers, or of connections.
func overloaded(utilization, offered Number, unserved uint64, f *Figures) bool {
	return utilization >= 0.98 || offered >= 1 || float64(unserved) > 0.01*float64(f.Unserved.Of)
}

// StoreOverloaded reports whether a server has a store that does not keep up. No number of workers mends that.
func StoreOverloaded(s *Server) bool { return s.Store != nil && s.Store.Overloaded }

func (p pooled) server(l tally.Load, f *Figures, sum *tally.Cell) Server {
	settings := &p.Setup.Settings
	s := Server{
		MeanWait: Number(l.Wait / float64(l.Searches)), MeanQueue: Number(l.Queued / l.Length), MaxQueue: l.MaxQueue,
		Searches: l.Searches, Throughput: Number(float64(l.Finished) / l.Length),
		MeanWorkers: Number(settings.Workers), PeakWorkers: settings.Workers,
	}
	up, down := l.Length*float64(settings.Workers)-l.Down, l.Down
	if settings.Autoscale != nil {
		up, down = l.Staff.Up, l.Staff.Paid-l.Staff.Up
		s.MeanWorkers, s.PeakWorkers = Number(l.Staff.Paid/l.Length), l.Staff.Peak
	}
	s.Utilization, s.Offered = Number(min(1, l.Busy/up)), Number(l.Offered/up)
	if up <= 1e-9*down {
		// With no worker up, any work at all is too much.
		s.Utilization = Number(min(1, float64(l.MaxQueue)))
		s.Offered = s.Utilization
	}
	if settings.Connections > 0 {
		seen, capacity := l.Store, l.Length*float64(settings.Connections)
		s.Store = &Store{
			Utilization: Number(min(1, seen.Busy/capacity)), Offered: Number(seen.Offered / capacity),
			MeanWait: Number(seen.Wait / float64(seen.Reads+seen.Writes)), MaxQueue: seen.MaxQueue, Reads: seen.Reads, Writes: seen.Writes,
		}
		s.Store.Overloaded = overloaded(s.Store.Utilization, s.Store.Offered, sum.Stalled, f)
	}
	s.Overloaded = overloaded(s.Utilization, s.Offered, sum.Crowded, f) || StoreOverloaded(&s)
	return s
}

// unlessStoreLags keeps a limit on the unserved share from being met while the store's queue grows. A longer run would lose more.
func (r *Run) unlessStoreLags(e figure.Expectation, v Verdict) Verdict {
	if !figure.Is(e, figure.Unserved) || !e.Ceiling() || !StoreOverloaded(&r.Server) {
		return v
	}
	return downgradeIfMet(v, figure.NotShown, figure.Overloaded, ", but the store is overloaded, so a longer run may lose more")
}
