package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// setting says in one line what was run, and in which mode.
func (r *Report) setting() string {
	if len(r.Runs) == 1 {
		return r.Runs[0].setting()
	}
	var modes []string
	for _, run := range r.Runs {
		if !slices.Contains(modes, run.Settings.Mode) {
			modes = append(modes, run.Settings.Mode)
		}
	}
	return fmt.Sprintf("%s; mode %s", plural(len(r.Runs), "configuration"), strings.Join(modes, " and "))
}

// shown returns a swept value, with a list of adversaries cut to their names.
func (r *Run) shown(i int) string {
	if r.label[i].Key != "adversaries" {
		return strings.TrimSuffix(strings.TrimPrefix(r.label[i].Value, "{"), "}")
	}
	var names []string
	for _, a := range r.Attacks {
		names = append(names, a.Name)
	}
	switch {
	case names == nil:
		return "no attack"
	case len(names) > 2:
		return plural(len(names), "attack")
	}
	return strings.Join(names, " and ")
}

func (r *Report) failures() table {
	t := table{Title: "Expectations not met"}
	for _, run := range r.Runs {
		for _, v := range run.Verdicts {
			if !v.Met {
				t.add(run.caption(), v.Expect, v.Reason)
			}
		}
	}
	return t
}

// sweepTable has a row for each run, and the columns that say something.
func (r *Report) sweepTable() table {
	t := table{Title: "Results (count; 95% interval)", Rows: make([][]string, len(r.Runs))}
	column := func(name string, wanted func(*Run) bool, cell func(*Run) string) {
		if wanted == nil || slices.ContainsFunc(r.Runs, wanted) {
			t.Header = append(t.Header, name)
			for i, run := range r.Runs {
				t.Rows[i] = append(t.Rows[i], cell(run))
			}
		}
	}
	for i, p := range r.Runs[0].label {
		column(r.keyName(p.Key), nil, func(run *Run) string { return run.shown(i) })
	}
	attacked := len(r.attackNames()) > 1
	column("FRR", nil, func(run *Run) string { return run.FRR.String() })
	column("FRR formula", func(run *Run) bool { return run.Theory.FRR.Known() && !attacked }, func(run *Run) string { return share(run.Theory.FRR) })
	column("BER", func(*Run) bool { return !attacked }, func(run *Run) string { return share(run.BER) })
	column("FAR estimate", func(run *Run) bool { return run.FAREstimate.Known() }, func(run *Run) string { return share(run.FAREstimate) })
	column("unserved", func(run *Run) bool { return run.Unserved.Count > 0 }, func(run *Run) string { return run.Unserved.String() })
	column("mean trials", func(*Run) bool { return !attacked }, func(run *Run) string { return amount(run.Trials.Mean) })
	column("upkeep trials", func(run *Run) bool { return run.Upkeep.Trials > 0 }, func(run *Run) string { return amount(Number(run.Upkeep.Trials)) })
	column("p99 latency", nil, func(run *Run) string { return seconds(run.Latency.P99) })
	column("busy", func(run *Run) bool { return run.Server.Utilization >= 0.01 }, func(run *Run) string {
		return busy(run.Server.Utilization) + map[bool]string{true: " OVERLOADED"}[run.Server.Overloaded]
	})
	return t
}

// keyName returns a swept key's last part, unless another ends the same.
func (r *Report) keyName(key string) string {
	for _, p := range r.Runs[0].label {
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
func (r *Report) attackMatrix() table {
	var configurations []string
	cells := map[[2]string]string{}
	list := table{Title: "Attacks (attempts accepted)", Header: []string{"configuration", "attack", "accepted"}}
	for _, run := range r.Runs {
		c := run.caption("adversaries")
		if !slices.Contains(configurations, c) {
			configurations = append(configurations, c)
		}
		for _, a := range run.Attacks {
			list.add(run.caption(), a.Name, a.summary())
			cells[[2]string{a.Name, c}] = run.brief(&a)
		}
	}
	names := r.attackNames()
	if len(names) < manyAttacks || len(configurations) > 10 || len(cells) < len(list.Rows) {
		return list
	}
	t := table{Title: "Attacks (accepted/attempts; model accuracy; digests cracked; genuine latency)", Header: append([]string{"attack"}, configurations...)}
	for _, name := range names {
		row := []string{name}
		for _, c := range configurations {
			row = append(row, cmp.Or(cells[[2]string{name, c}], absent))
		}
		t.add(row...)
	}
	return t
}

func (r *Run) brief(a *Attack) string {
	if a.Of == 0 && !a.ModelAccuracy.Known() {
		return absent
	}
	s := fmt.Sprintf("%d/%d", a.Count, a.Of)
	if a.Count == 0 && a.Of > 0 {
		s += fmt.Sprintf(" (<%.2g%%)", 100*a.High)
	}
	if a.ModelAccuracy.Known() {
		s += fmt.Sprintf(" model %.0f%%", 100*a.ModelAccuracy)
	} else if a.Offline != nil {
		s += fmt.Sprintf(" cracked %.0f%%", 100*a.Offline.Recovered.Rate)
	} else if a.Attack == "flood" {
		s += " p99 " + seconds(r.Latency.P99)
	}
	return s
}
