package summary

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
)

func addRate(r *document.Row, name string, rate *stats.Rate) {
	values := []Number{figure.Missing, figure.Missing, figure.Missing, figure.Missing, figure.Missing}
	if rate != nil {
		values = []Number{rate.Rate, Number(rate.Count), Number(rate.Of), Number(rate.Low), Number(rate.High)}
	}
	for i, suffix := range []string{"", "_count", "_of", "_low", "_high"} {
		r.Number(name+suffix, values[i])
	}
}

func (r *point) row(index int, attacks []string) (line document.Row) {
	line.Number("run", Number(index+1))
	for _, p := range r.swept {
		if raw := string(r.Params[p.Key]); raw != "" && strings.ContainsAny(raw[:1], "-0123456789") {
			p.Value = raw // 2^16 as a number
		}
		line.Text(p.Key, p.Value)
	}
	line.Text("mode", r.Settings.Mode)
	line.Text("met", strings.ToUpper(strconv.FormatBool(r.Met())))
	line.Text("overloaded", strings.ToUpper(strconv.FormatBool(r.Server.Overloaded)))
	addRate(&line, "frr", &r.FRR)
	addRate(&line, "far", r.FAR)
	addRate(&line, "unserved", &r.Unserved)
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
		line.Number(c.name, c.value)
	}
	for _, name := range attacks {
		rate, accuracy := (*stats.Rate)(nil), figure.Missing
		if a := r.attack(name); a != nil {
			rate, accuracy = &a.Rate, a.ModelAccuracy
		}
		addRate(&line, "attack_"+name, rate)
		line.Number("attack_"+name+"_model_accuracy", accuracy)
	}
	// New columns come last, for programs that find the others by their place.
	line.Text("verdict", string(r.outcome()))
	r.addEstimates(&line)
	line.Text("warnings", strings.Join(r.Warnings, " | "))
	security := cmp.Or(r.Security, &result.Security{Bits: math.NaN()})
	line.Number("security_bits", Number(security.Bits))
	line.Text("security_weakest", security.Weakest)
	for _, name := range attacks {
		succeeded := ""
		if a := r.attack(name); a != nil {
			succeeded = strings.ToUpper(strconv.FormatBool(result.Succeeded(a)))
		}
		line.Text("attack_"+name+"_succeeded", succeeded)
	}
	r.addCosts(&line)
	return line
}
