package summary

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/reports/internal/result"
)

// caption names a run by the swept values, but for the keys left out.
func (r *point) caption(without ...string) string {
	var parts []string
	for i, p := range r.swept {
		if !slices.Contains(without, p.Key) {
			parts = append(parts, document.Named(p.Key, r.shown(i)))
		}
	}
	return strings.Join(parts, ", ")
}

func shortKey(key string) string { return key[strings.LastIndex(key, ".")+1:] }

func (r *study) tables() []document.Table {
	if len(r.Runs) == 1 {
		return r.Runs[0].tables()
	}
	if len(r.attackNames()) >= manyAttacks {
		return nonEmpty(r.failures(), r.attackMatrix(), r.sweepTable(), r.comparison(), r.warnings())
	}
	return nonEmpty(r.failures(), r.comparison(), r.sweepTable(), r.attackMatrix(), r.warnings())
}

func nonEmpty(tables ...document.Table) []document.Table {
	return slices.DeleteFunc(tables, func(t document.Table) bool { return t.Rows == nil })
}

func (r *point) tables() []document.Table {
	verdicts := document.Table{Title: "Expectations"}
	for _, v := range r.Verdicts {
		verdicts.Add(label(result.OutcomeOf(v)), v.Expect, v.Reason)
	}
	warnings := document.Table{Title: "Warnings"}
	for _, w := range r.Warnings {
		warnings.Add(aboutAndWhat(w)...)
	}
	attacks := document.Table{Title: "Attacks (attempts accepted)"}
	for _, a := range r.Attacks {
		attacks.Add(a.Name, outcomeOf(&a))
	}
	fleets := document.Table{Title: "Fleets", Header: []string{"fleet", "tokens", "FRR", "BER", "p99 latency", "FAR estimate"}}
	estimated := slices.ContainsFunc(r.Fleets, func(f result.Fleet) bool { return f.FRREstimate != nil })
	if estimated {
		fleets.Header = append(fleets.Header, "FRR estimate", "FRR of the token at 99.9%")
	}
	for _, f := range r.Fleets {
		row := []string{f.Name, number.Amount(Number(f.Tokens)), f.FRR.String(), number.Share(f.BER), number.Seconds(f.Latency.P99), number.Share(f.FAREstimate)}
		if estimated {
			row = append(row, described(f.FRREstimate), worstToken(&f.Estimates))
		}
		if len(r.Fleets) > 1 {
			fleets.Add(row...)
		}
	}
	return nonEmpty(verdicts, warnings, r.counted(), r.uncounted(), attacks, r.costs(), r.defences(), fleets)
}

func (r *point) counted() document.Table {
	t, l, p, s := document.Table{Title: "Counted (count; 95% interval)"}, r.Latency, r.Parts, r.Server
	t.Add("FRR", r.FRR.String())
	if r.FAR != nil {
		t.Add("FAR", r.FAR.String())
	}
	unserved := r.Unserved.String()
	for _, cause := range slices.Sorted(maps.Keys(r.Causes)) {
		unserved += fmt.Sprintf(", %s %s", strings.ReplaceAll(string(cause), "_", " "), number.Amount(Number(r.Causes[cause])))
	}
	if r.CutShort > 0 {
		unserved += fmt.Sprintf("; %s were cut short while searching, which the interval of FRR allows for", number.Amount(Number(r.CutShort)))
	}
	t.Add("unserved", unserved)
	if result.Served(&r.Figures) > 0 {
		t.Add("BER", r.BitErrors.String())
		latency := fmt.Sprintf("p50 %s, p95 %s, p99 %s", number.Seconds(l.P50), number.Seconds(l.P95), number.Seconds(l.P99))
		if bounds, ok := l.Intervals["p99"]; ok {
			latency += fmt.Sprintf(" (%s to %s)", number.Seconds(bounds[0]), number.Seconds(bounds[1]))
		}
		t.Add("latency", latency+", max "+number.Seconds(l.Max))
		t.Add("mean latency", fmt.Sprintf("%s = channel %s + token %s + queue %s + search %s", number.Seconds(l.Mean), number.Seconds(p.Channel), number.Seconds(p.Token), number.Seconds(p.Queue), number.Seconds(p.Search)))
		t.Add("work", fmt.Sprintf("mean %s rounds, %s trials (max %s), %s token cycles", number.Amount(r.Rounds), number.Amount(r.Trials.Mean), number.Amount(Number(r.Trials.Max)), number.Amount(r.TokenCycles)))
	}
	load := fmt.Sprintf("%s, %s busy, mean wait %s, longest queue %s", number.Plural(r.Settings.Workers, "worker"), busy(s.Utilization), number.Seconds(s.MeanWait), number.Amount(Number(s.MaxQueue)))
	if s.Offered > s.Utilization+0.02 {
		load += fmt.Sprintf("; with the backlog at the end, the work offered was %s of capacity", number.Share(s.Offered))
	}
	if s.Overloaded {
		load = "OVERLOADED: " + load
	}
	t.Add("server", load)
	return t
}

// busy writes a utilization, which unlike a rate is of no interest when tiny.
func busy(n Number) string {
	if n > 0 && n < 1e-4 {
		return "under 0.01%"
	}
	return number.Share(n)
}

// setting says in one line what was run.
func (r *point) setting() string {
	s, tokens, kinds := r.Settings, 0, map[bool]bool{}
	for _, f := range r.Fleets {
		tokens, kinds[f.Measured] = tokens+f.Tokens, true
	}
	noun := map[bool]string{true: "measured chip", false: "simulated token"}[kinds[true]]
	if len(kinds) > 1 {
		noun = "token"
	}
	line := fmt.Sprintf("%s for %s; protocol %s, k = %d, d = %d", number.Plural(tokens, noun), number.Seconds(Number(s.Duration)), s.Protocol, s.ResponseBits, s.Rounds)
	if c := s.Code; c != nil {
		line += fmt.Sprintf("; %s of BCH (%d, %d, %d)", number.Plural(c.Blocks, "block"), c.N, c.K, c.T)
	}
	if s.Budget > 0 {
		line += fmt.Sprintf("; %s search of %s trials, mode %s", s.Strategy, number.Budget(s.Budget), s.Mode)
		if s.Mode == "count" {
			line += fmt.Sprintf(" (%s also hashed)", number.Amount(Number(result.CheckedIn(r.Run))))
		}
	}
	if s.Replications > 1 {
		line += "; " + number.Plural(s.Replications, "replication")
	}
	return line + fmt.Sprintf("; seed %d", s.Seed)
}
