package traffic

import "treverse/engine"

// Hours holds about how often one token authenticates in an hour, which is the span over which a radio's duty cycle is reckoned.
type Hours struct {
	Before float64 // in the hour before the run, had the traffic begun earlier
	Steady float64 // in the busiest hour of the day, besides bursts
	Burst  float64 // in the bursts of the hour that has the most
}

// Before returns the steady traffic of some span that ends where the run begins, and when in that span it starts.
// With the run's own key, periodic tokens keep their phases.
func (d Demand) Before(span engine.Time) (_ Demand, start engine.Time) {
	t := Traffic{Pattern: "none"}
	if calls := d.Hours().Before; d.Traffic.Pattern == "periodic" && d.Traffic.Every <= span {
		t, start = Traffic{Pattern: "periodic", Every: d.Traffic.Every, Jitter: d.Traffic.Jitter}, span%d.Traffic.Every
	} else if calls > 0 {
		t = Traffic{Pattern: "poisson", Every: max(1, engine.Seconds(engine.Hour.Seconds()/calls))}
	}
	return Demand{Traffic: &t, Count: d.Count, Duration: span - start}, start
}

// Hours returns those of the traffic.
func (d Demand) Hours() (h Hours) {
	const steps, step = 60, engine.Minute
	var paces []float64 // at each minute of a day, and of the next day's first hour
	for at := step / 2; at < engine.Day+engine.Hour; at += step {
		paces = append(paces, d.Pace(at)*step.Seconds())
	}
	inHour := 0.0
	for i, pace := range paces {
		if inHour += pace; i >= steps {
			inHour -= paces[i-steps]
		}
		if h.Steady = max(h.Steady, inHour); i == len(paces)-steps-1 {
			h.Before = max(0, inHour)
		}
	}
	for _, first := range d.Traffic.Bursts {
		together := 0.0
		for _, b := range d.Traffic.Bursts {
			if b.At >= first.At && b.At < first.At+engine.Hour {
				together += b.Share * min(1, float64(first.At+engine.Hour-b.At)/float64(max(1, b.Within)))
			}
		}
		h.Burst = max(h.Burst, together)
	}
	return h
}
