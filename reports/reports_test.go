package reports

import (
	"bytes"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/scenarios"
)

func TestOccupancyIsSplitOverPeriods(t *testing.T) {
	s, err := scenarios.Parse(t.Context(), "x.yaml", []byte("{fleets: [{}], duration: 50s, warmup: 10s, periods: 4, server: {workers: 2}}"), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := NewRecorder(s.Points[0], 0, nil)
	r.Occupancy(5*engine.Second, 2, 3)
	r.Occupancy(25*engine.Second, 0, 0)
	r.Occupancy(45*engine.Second, 1, 0)
	r.Occupancy(90*engine.Second, 0, 0)
	tally, _ := r.Finish(nil, 0, 0)
	run := Pool([]*Tally{tally, tally})
	for i, want := range []float64{1, 0.5, 0, 0.25} {
		check.Near(t, "utilization", float64(run.Periods[i].Server.Utilization), want, 1e-12)
	}
	check.Near(t, "mean queue", float64(run.Server.MeanQueue), 3*15.0/40, 1e-12)

	// With no authentication there is no figure, and none may be made up.
	var b bytes.Buffer
	report := New("x", "", []*Run{run})
	if _, pageErr := report.Page(""); report.WriteJSON(&b) != nil || pageErr != nil || !strings.Contains(b.String(), `"rate": null`) || !strings.Contains(b.String(), `"p99": null`) {
		t.Errorf("%v\n%.800s", pageErr, &b)
	}
}
