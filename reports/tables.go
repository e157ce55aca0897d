package reports

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"treverse/internal/units"
	"treverse/protocol"
)

// table is a part of the summary. The terminal and the page show the same ones.
type table struct {
	Title  string
	Header []string // nil for a list of names and values
	Rows   [][]string
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

// caption names a run by the swept values, but for the keys left out.
func (r *Run) caption(without ...string) string {
	var parts []string
	for i, p := range r.label {
		if slices.Contains(without, p.Key) {
			continue
		}
		if _, err := units.Number.Parse(p.Value); err == nil || p.Value == "true" || p.Value == "false" {
			parts = append(parts, shortKey(p.Key)+" "+p.Value)
		} else {
			parts = append(parts, r.shown(i))
		}
	}
	return strings.Join(parts, ", ")
}

func shortKey(key string) string { return key[strings.LastIndex(key, ".")+1:] }

func (r *Report) tables() []table {
	if len(r.Runs) == 1 {
		return r.Runs[0].tables()
	}
	if len(r.attackNames()) >= manyAttacks {
		return nonEmpty(r.failures(), r.attackMatrix(), r.sweepTable())
	}
	return nonEmpty(r.failures(), r.sweepTable(), r.attackMatrix())
}

func nonEmpty(tables ...table) []table {
	return slices.DeleteFunc(tables, func(t table) bool { return t.Rows == nil })
}

func (r *Run) tables() []table {
	verdicts := table{Title: "Expectations"}
	for _, v := range r.Verdicts {
		verdicts.add(map[bool]string{true: "met", false: "NOT MET"}[v.Met], v.Expect, v.Reason)
	}
	formulas := table{Title: "Formulas and estimates (not counted)"}
	for _, f := range []struct {
		name, source string
		value        Number
	}{
		{"FRR", "the paper's formula", r.Theory.FRR}, {"FAR", "the paper's formula", r.Theory.FAR},
		{"FAR", "allowing for dependent bits", r.FAREstimate},
	} {
		if f.value.Known() {
			formulas.add(f.name, share(f.value), f.source)
		}
	}
	attacks := table{Title: "Attacks (attempts accepted)"}
	for _, a := range r.Attacks {
		attacks.add(a.Name, a.summary())
	}
	fleets := table{Title: "Fleets", Header: []string{"fleet", "tokens", "FRR", "BER", "p99 latency"}}
	for _, f := range r.Fleets {
		if len(r.Fleets) > 1 {
			fleets.add(f.Name, amount(Number(f.Tokens)), f.FRR.String(), share(f.BER), seconds(f.Latency.P99))
		}
	}
	return nonEmpty(verdicts, r.counted(), formulas, attacks, r.costs(), fleets)
}

func (r *Run) counted() table {
	t, l, p, s := table{Title: "Counted (count; 95% interval)"}, r.Latency, r.Parts, r.Server
	t.add("FRR", r.FRR.String())
	if r.FAR != nil {
		t.add("FAR", r.FAR.String())
	}
	unserved := r.Unserved.String()
	for _, cause := range slices.Sorted(maps.Keys(r.Causes)) {
		unserved += fmt.Sprintf(", %s %s", strings.ReplaceAll(string(cause), "_", " "), amount(Number(r.Causes[cause])))
	}
	if r.CutShort > 0 {
		unserved += fmt.Sprintf("; %s were cut short while searching, so FRR may be too low", amount(Number(r.CutShort)))
	}
	t.add("unserved", unserved)
	if r.FRR.Of > 0 {
		t.add("BER", r.BitErrors.String())
		latency := fmt.Sprintf("p50 %s, p95 %s, p99 %s", seconds(l.P50), seconds(l.P95), seconds(l.P99))
		if bounds, ok := l.Intervals["p99"]; ok {
			latency += fmt.Sprintf(" (%s to %s)", seconds(bounds[0]), seconds(bounds[1]))
		}
		t.add("latency", latency+", max "+seconds(l.Max))
		t.add("mean latency", fmt.Sprintf("%s = channel %s + token %s + queue %s + search %s", seconds(l.Mean), seconds(p.Channel), seconds(p.Token), seconds(p.Queue), seconds(p.Search)))
		t.add("work", fmt.Sprintf("mean %s rounds, %s trials (max %s), %s token cycles", amount(r.Rounds), amount(r.Trials.Mean), amount(Number(r.Trials.Max)), amount(r.TokenCycles)))
	}
	load := fmt.Sprintf("%s, %s busy, mean wait %s, longest queue %s", plural(r.Settings.Workers, "worker"), busy(s.Utilization), seconds(s.MeanWait), amount(Number(s.MaxQueue)))
	if s.Offered > s.Utilization+0.02 {
		load += fmt.Sprintf("; with the backlog at the end, the work offered was %s of capacity", share(s.Offered))
	}
	if s.Overloaded {
		load = "OVERLOADED: " + load
	}
	t.add("server", load)
	return t
}

// busy writes a utilization, which unlike a rate is of no interest when tiny.
func busy(n Number) string {
	if n > 0 && n < 1e-4 {
		return "under 0.01%"
	}
	return share(n)
}

func (a *Attack) summary() string {
	return strings.Join(append([]string{a.Rate.String()}, a.notes()...), "; ")
}

func (a *Attack) notes() (notes []string) {
	if a.Of+a.Unanswered == 0 {
		notes = append(notes, "it made no attempt: it does not apply here, or the tokens said too little in the first half of the run")
	}
	for _, f := range a.Fleets {
		if f.Count > 0 && f.Of < a.Of {
			notes = append(notes, fmt.Sprintf("on %s %s of %s", f.Name, amount(Number(f.Count)), amount(Number(f.Of))))
		}
	}
	if a.ModelAccuracy.Known() {
		notes = append(notes, "model accuracy "+share(a.ModelAccuracy))
	}
	if o := a.Offline; o != nil {
		notes = append(notes, fmt.Sprintf("cracked %s of %s digests", amount(Number(o.Recovered.Count)), amount(Number(o.Recovered.Of))))
		if o.Recovered.Count == 0 {
			notes = append(notes, fmt.Sprintf("estimate: 2^%.0f trials, %s on one %s", o.Bits, seconds(o.Seconds), o.GPU))
		}
	}
	if a.Blocked > 0 {
		notes = append(notes, amount(Number(a.Blocked))+" blocked")
	}
	if a.Unanswered > 0 {
		notes = append(notes, amount(Number(a.Unanswered))+" more unanswered")
	}
	if a.Attack == "flood" {
		notes = append(notes, "took "+seconds(Number(a.WorkerTime))+" of workers' time")
	}
	return notes
}

func (r *Run) costs() table {
	t := table{Title: "What defences and upkeep cost"}
	for _, d := range r.Defences {
		t.add(d.Name, map[string]string{
			"nonce_memory":      fmt.Sprintf("%s bytes at the end; %s genuine rounds refused", amount(Number(d.MemoryBytes)), amount(Number(d.GenuineRefused))),
			"domain_separation": "one more byte in the same hash block",
			"hashed_expansion":  amount(Number(d.TokenCycles)) + " token cycles for each authentication",
			"rate_limit":        d.refusals(),
			"lockout":           d.refusals(),
		}[d.Name])
	}
	if u := r.Upkeep; u.Kind != "none" {
		t.add(u.Kind, fmt.Sprintf("%s updates, %s extra trials, %s of workers' time", amount(Number(u.Updates)), amount(Number(u.Trials)), seconds(Number(u.WorkerTime))))
	}
	return t
}

func (d Defence) refusals() string {
	return fmt.Sprintf("%s genuine authentications refused; %s attempts blocked", amount(Number(d.GenuineRefused)), amount(Number(d.AttemptsBlocked)))
}

// setting says in one line what was run.
func (r *Run) setting() string {
	s, tokens, kinds := r.Settings, 0, map[bool]bool{}
	for _, f := range r.Fleets {
		tokens, kinds[f.Measured] = tokens+f.Tokens, true
	}
	noun := map[bool]string{true: "measured chip", false: "simulated token"}[kinds[true]]
	if len(kinds) > 1 {
		noun = "token"
	}
	line := fmt.Sprintf("%s for %s; protocol %s, k = %d, d = %d", plural(tokens, noun), seconds(Number(s.Duration)), s.Protocol, s.ResponseBits, s.Rounds)
	if s.Protocol != protocol.Plain {
		line += fmt.Sprintf("; %s search of %s trials, mode %s", s.Strategy, budgetText(s.Budget), s.Mode)
		if s.Mode == "count" {
			line += fmt.Sprintf(" (%s also hashed)", amount(Number(r.checked)))
		}
	}
	if s.Replications > 1 {
		line += "; " + plural(s.Replications, "replication")
	}
	return line + fmt.Sprintf("; seed %d", s.Seed)
}
