package tally

import (
	"encoding/csv"
	"io"
	"strconv"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/text"
)

// trace writes a row for each session. A nil trace writes nothing.
type trace struct {
	out *csv.Writer
}

func newTrace(w io.Writer) *trace {
	t := &trace{csv.NewWriter(w)}
	_ = t.out.Write([]string{"start_s", "fleet", "token", "party", "outcome", "rounds", "trials",
		"latency_s", "queue_s", "search_s", "voltage_v", "temperature_c", "bit_errors"})
	return t
}

func (t *trace) write(s *Session, fleet, adversary string) {
	if t == nil {
		return
	}
	party, outcome := adversary, string(s.Cause)
	voltage, temperature, errors := figure.Missing, figure.Missing, figure.Missing
	if adversary == "" {
		party, voltage, temperature = "genuine", Number(s.Conditions.Voltage), Number(s.Conditions.Temperature)
	}
	if s.Measured && s.BitErrors >= 0 {
		errors = Number(s.BitErrors)
	}
	if s.Cause == "" {
		outcome = "rejected"
		if s.Accepted {
			outcome = "accepted"
		}
	}
	time := func(t engine.Time) string { return figure.Exact(Number(t.Seconds())) }
	// The writer keeps its first error for flush.
	_ = t.out.Write([]string{time(s.Begin), text.ForSpreadsheet(fleet), strconv.Itoa(s.Identity.Token), text.ForSpreadsheet(party), outcome, strconv.Itoa(s.Rounds), figure.Exact(Number(s.Trials)),
		time(s.End - s.Begin), time(s.Wait), time(s.Service), figure.Exact(voltage), figure.Exact(temperature), figure.Exact(errors)})
}

func (t *trace) flush() error {
	if t == nil {
		return nil
	}
	t.out.Flush()
	return t.out.Error()
}
