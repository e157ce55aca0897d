package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/reports/internal/result"
)

// setting says in one line what was run, and in which mode.
func (r *study) setting() string {
	if len(r.Runs) == 1 {
		return r.Runs[0].setting()
	}
	var modes []string
	for _, run := range r.Runs {
		if !slices.Contains(modes, run.Settings.Mode) {
			modes = append(modes, run.Settings.Mode)
		}
	}
	return fmt.Sprintf("%s; mode %s", number.Plural(len(r.Runs), "configuration"), strings.Join(modes, " and "))
}

// shown returns a swept value, with a list of adversaries cut to their names.
func (r *point) shown(i int) string {
	if r.swept[i].Key != "adversaries" {
		return strings.TrimSuffix(strings.TrimPrefix(r.swept[i].Value, "{"), "}")
	}
	var names []string
	for _, a := range r.Attacks {
		names = append(names, a.Name)
	}
	switch {
	case names == nil:
		return "no attack"
	case len(names) > 2:
		return number.Plural(len(names), "attack")
	}
	return strings.Join(names, " and ")
}

// byRun starts a table with a row for each run and a column for each swept key. The function
// adds a column, if it is wanted for any run or wanted is nil.
func (r *study) byRun(title string) (*document.Table, func(name string, wanted func(*point) bool, cell func(*point) string)) {
	t := &document.Table{Title: title, Rows: make([][]string, len(r.Runs))}
	column := func(name string, wanted func(*point) bool, cell func(*point) string) {
		if wanted == nil || slices.ContainsFunc(r.Runs, wanted) {
			t.Header = append(t.Header, name)
			for i, run := range r.Runs {
				t.Rows[i] = append(t.Rows[i], cell(run))
			}
		}
	}
	for i, p := range r.Runs[0].swept {
		column(r.keyName(p.Key), nil, func(run *point) string { return run.shown(i) })
	}
	return t, column
}

// sweepTable has a row for each run, and the columns that say something.
func (r *study) sweepTable() document.Table {
	t, column := r.byRun("Results (count; 95% interval)")
	attacked := len(r.attackNames()) > 1
	column("verdict", func(run *point) bool { return len(run.Verdicts) > 0 }, func(run *point) string { return label(run.outcome()) })
	column("FRR", nil, func(run *point) string { return run.FRR.String() })
	column("FRR estimate", func(run *point) bool { return run.FRREstimate != nil }, func(run *point) string { return described(run.FRREstimate) })
	column("token at 99.9%", func(run *point) bool { return run.DeviceFRR != nil }, func(run *point) string { return worstToken(&run.Estimates) })
	column("FRR formula", func(run *point) bool { return run.Theory.FRR.Known() && !attacked }, func(run *point) string { return number.Share(run.Theory.FRR) })
	column("BER", func(*point) bool { return !attacked }, func(run *point) string { return number.Share(run.BER) })
	column("FAR estimate", func(run *point) bool { return run.FAREstimate.Known() }, func(run *point) string { return number.Share(run.FAREstimate) })
	column("security bits", func(run *point) bool {
		return run.Security != nil && len(run.Attacks) > 0 || run.expects("security_bits")
	}, (*point).security)
	column("learned from", func(run *point) bool { return run.leak() != nil }, (*point).learnedFrom)
	column("unserved", func(run *point) bool { return run.Unserved.Count > 0 }, func(run *point) string { return run.Unserved.String() })
	column("mean trials", func(*point) bool { return !attacked }, func(run *point) string { return number.Amount(run.Trials.Mean) })
	column("upkeep trials", func(run *point) bool { return run.Upkeep.Trials > 0 }, func(run *point) string { return number.Amount(Number(run.Upkeep.Trials)) })
	column("p99 latency", nil, func(run *point) string { return number.Seconds(run.Latency.P99) })
	column("busy", func(run *point) bool { return run.Server.Utilization >= 0.01 }, func(run *point) string {
		return busy(run.Server.Utilization) + map[bool]string{true: " OVERLOADED"}[run.Server.Overloaded]
	})
	return *t
}

// keyName returns a swept key's last part, unless another ends the same.
func (r *study) keyName(key string) string {
	for _, p := range r.Runs[0].swept {
		if p.Key != key && shortKey(p.Key) == shortKey(key) {
			return key
		}
	}
	return shortKey(key)
}

// manyAttacks is the number from which a study is mainly about them.
const manyAttacks = 4

// attackMatrix is attack by configuration. Sweeping `adversaries` keeps attacks
// out of one another's way, and makes no new configuration. With few attacks, or
// many configurations, it lists them instead.
func (r *study) attackMatrix() document.Table {
	var configurations []string
	cells := map[[2]string]string{}
	list := document.Table{Title: "Attacks (attempts accepted)", Header: []string{"configuration", "attack", "accepted"}}
	for _, run := range r.Runs {
		c := run.caption("adversaries")
		if !slices.Contains(configurations, c) {
			configurations = append(configurations, c)
		}
		for _, a := range run.Attacks {
			list.Add(run.caption(), a.Name, outcomeOf(&a))
			cells[[2]string{a.Name, c}] = run.brief(&a)
		}
	}
	names := r.attackNames()
	if len(names) < manyAttacks || len(configurations) > 10 || len(cells) < len(list.Rows) {
		return list
	}
	t := document.Table{Title: "Attacks (accepted/attempts; model accuracy; digests cracked; genuine latency)", Header: append([]string{"attack"}, configurations...)}
	for _, name := range names {
		row := []string{name}
		for _, c := range configurations {
			row = append(row, cmp.Or(cells[[2]string{name, c}], number.Absent))
		}
		t.Add(row...)
	}
	return t
}

func (r *point) brief(a *result.Attack) string {
	if a.Of == 0 && !a.ModelAccuracy.Known() {
		return number.Absent
	}
	s := fmt.Sprintf("%d/%d", a.Count, a.Of)
	if a.Count == 0 && a.Of > 0 {
		s += fmt.Sprintf(" (<%.2g%%)", 100*a.High)
	}
	if a.Count > 0 && !result.Succeeded(a) && a.Attack != "impostor" {
		s += " (chance)"
	}
	if a.ModelAccuracy.Known() {
		s += fmt.Sprintf(" model %.0f%%", 100*a.ModelAccuracy)
	} else if a.Offline != nil {
		s += fmt.Sprintf(" cracked %.0f%%", 100*a.Offline.Recovered.Rate)
	} else if a.Attack == "flood" {
		s += " p99 " + number.Seconds(r.Latency.P99)
	}
	return s
}
