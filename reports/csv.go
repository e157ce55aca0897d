package reports

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"treverse/engine"
)

// asText keeps a spreadsheet from taking a name for a formula.
func asText(s string) string {
	if _, err := strconv.ParseFloat(s, 64); err != nil && s != "" && strings.ContainsAny(s[:1], "=+-@\t\r") {
		return "'" + s
	}
	return s
}

func number(n Number) string {
	if !n.Known() {
		return ""
	}
	text, _ := n.MarshalJSON() // it is finite
	return string(text)
}

// row is a line of runs.csv, with the names of its columns.
type row struct{ names, cells []string }

func (r *row) text(name, value string) {
	r.names, r.cells = append(r.names, asText(name)), append(r.cells, asText(value))
}

func (r *row) number(name string, value Number) { r.text(name, number(value)) }

func (r *row) rate(name string, rate *Rate) {
	values := []Number{missing, missing, missing, missing, missing}
	if rate != nil {
		values = []Number{rate.Rate, Number(rate.Count), Number(rate.Of), Number(rate.Low), Number(rate.High)}
	}
	for i, suffix := range []string{"", "_count", "_of", "_low", "_high"} {
		r.number(name+suffix, values[i])
	}
}

// WriteCSV writes runs.csv: a row for each point of the sweep.
func (r *Report) WriteCSV(w io.Writer) error {
	out, attacks := csv.NewWriter(w), r.attackNames()
	for i, run := range r.Runs {
		line := run.row(i, attacks)
		if i == 0 {
			_ = out.Write(line.names) // Error reports it
		}
		_ = out.Write(line.cells)
	}
	out.Flush()
	return out.Error()
}

func (r *Report) attackNames() (names []string) {
	for _, run := range r.Runs {
		for _, a := range run.Attacks {
			if !slices.Contains(names, a.Name) {
				names = append(names, a.Name)
			}
		}
	}
	return names
}

func (r *Run) attack(name string) *Attack {
	if i := slices.IndexFunc(r.Attacks, func(a Attack) bool { return a.Name == name }); i >= 0 {
		return &r.Attacks[i]
	}
	return nil
}

func (r *Run) row(index int, attacks []string) (line row) {
	line.number("run", Number(index+1))
	for _, p := range r.label {
		if raw := string(r.Params[p.Key]); raw != "" && strings.ContainsAny(raw[:1], "-0123456789") {
			p.Value = raw // 2^16 as a number
		}
		line.text(p.Key, p.Value)
	}
	line.text("mode", r.Settings.Mode)
	line.text("met", strings.ToUpper(strconv.FormatBool(r.Met())))
	line.text("overloaded", strings.ToUpper(strconv.FormatBool(r.Server.Overloaded)))
	line.rate("frr", &r.FRR)
	line.rate("far", r.FAR)
	line.rate("unserved", &r.Unserved)
	for _, c := range []struct {
		name  string
		value Number
	}{
		{"ber", r.BER}, {"theory_frr", r.Theory.FRR}, {"theory_far", r.Theory.FAR}, {"far_estimate", r.FAREstimate},
		{"latency_mean_s", r.Latency.Mean}, {"latency_p50_s", r.Latency.P50}, {"latency_p95_s", r.Latency.P95},
		{"latency_p99_s", r.Latency.P99}, {"latency_max_s", r.Latency.Max},
		{"budget", Number(r.Settings.Budget)}, {"trials_total", Number(r.Trials.Total)}, {"trials_mean", r.Trials.Mean}, {"trials_max", Number(r.Trials.Max)},
		{"utilization", r.Server.Utilization}, {"offered_load", r.Server.Offered}, {"mean_wait_s", r.Server.MeanWait}, {"mean_rounds", r.Rounds}, {"mean_token_cycles", r.TokenCycles},
	} {
		line.number(c.name, c.value)
	}
	for _, name := range attacks {
		rate, accuracy := (*Rate)(nil), missing
		if a := r.attack(name); a != nil {
			rate, accuracy = &a.Rate, a.ModelAccuracy
		}
		line.rate("attack_"+name, rate)
		line.number("attack_"+name+"_model_accuracy", accuracy)
	}
	return line
}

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
	voltage, temperature, errors := missing, missing, missing
	if adversary == "" {
		party, voltage, temperature = "genuine", Number(s.Conditions.Voltage), Number(s.Conditions.Temperature)
	}
	if s.Measured {
		errors = Number(s.BitErrors)
	}
	if s.Cause == "" {
		if outcome = "rejected"; s.Accepted {
			outcome = "accepted"
		}
	}
	time := func(t engine.Time) string { return number(Number(t.Seconds())) }
	// The writer keeps its first error for flush.
	_ = t.out.Write([]string{time(s.Begin), asText(fleet), strconv.Itoa(s.Identity.Token), asText(party), outcome, strconv.Itoa(s.Rounds), number(Number(s.Trials)),
		time(s.End - s.Begin), time(s.Wait), time(s.Service), number(voltage), number(temperature), number(errors)})
}

func (t *trace) flush() error {
	if t == nil {
		return nil
	}
	t.out.Flush()
	return t.out.Error()
}
