package summary

import (
	"fmt"
	"slices"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// bottleneck names the part of an overloaded server that does not keep up, and gives the share of its capacity that it is offered.
func (r *point) bottleneck() (name string, offered Number) {
	if result.StoreOverloaded(&r.Server) {
		return "the store", r.Server.Store.Offered
	}
	return "the server", r.Server.Offered
}

// addServer adds the rows for the workers, and for any scaler and store.
func (r *point) addServer(t *document.Table) {
	s, workers := &r.Server, figure.Plural(r.Settings.Workers, "worker")
	if r.Settings.Autoscale != nil {
		workers = fmt.Sprintf("%s workers on average and %s at the peak", figure.Amount(s.MeanWorkers), figure.Count(s.PeakWorkers))
	}
	load := fmt.Sprintf("%s, busy %s of the time; a search waited %s on average, and the longest queue was %s",
		workers, busy(s.Utilization), figure.Seconds(s.MeanWait), figure.Amount(Number(s.MaxQueue)))
	t.Add("server", withOverload(load, s.Utilization, s.Offered, s.Overloaded && (!result.StoreOverloaded(s) || s.Offered >= 1)))
	if lag := r.scalerLag(); lag != "" {
		t.Add("its scaler", lag)
	}
	if store := s.Store; store != nil {
		load := fmt.Sprintf("%s, busy %s of the time; its %s reads and %s writes waited %s on average, and the longest queue was %s",
			figure.Plural(r.Settings.Connections, "connection"), busy(store.Utilization), figure.Count(store.Reads),
			figure.Count(store.Writes),
			figure.Seconds(store.MeanWait), figure.Count(store.MaxQueue))
		t.Add("store", withOverload(load, store.Utilization, store.Offered, store.Overloaded))
	}
}

func withOverload(load string, utilization, offered Number, overloaded bool) string {
	if offered > utilization+0.02 {
		load += fmt.Sprintf("; with the backlog at the end, the work offered was %s of capacity", figure.Share(offered))
	}
	if overloaded {
		return "OVERLOADED: " + load
	}
	return load
}

// scalerLag says what became of latency while a scaler was behind its load. It is "" if that never was so.
func (r *point) scalerLag() string {
	policy := r.Settings.Autoscale
	if policy == nil || policy.Min == policy.Max {
		return ""
	}
	var behind, worst float64
	var others []float64
	for _, p := range r.Periods {
		switch slow := float64(p.Latency.P99); {
		case p.Server.Overloaded && !result.StoreOverloaded(&p.Server):
			behind += p.End - p.Start
			if slow > worst {
				worst = slow
			}
		case p.Latency.P99.Known():
			others = append(others, slow)
		}
	}
	if worst == 0 {
		return ""
	}
	text := fmt.Sprintf("takes %s to start a worker, and may have %s; for about %s it had too few, and p99 latency rose to %s",
		figure.Seconds(Number(policy.Delay)), figure.Count(policy.Max), figure.Seconds(Number(behind)), figure.Seconds(Number(worst)))
	if others != nil {
		slices.Sort(others)
		text += " from the usual " + figure.Seconds(Number(others[len(others)/2]))
	}
	return text
}
