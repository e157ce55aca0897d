package world_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"treverse/internal/shortcut"
	"treverse/reports"
)

// It changes the table, so it must not run beside other tests.
func TestAShortcutGivesNoFigureUnderASettingThatItDoesNotKnow(t *testing.T) {
	const key = "server.overhead"
	const set = "f.count=20; protocol.rounds=2; protocol.response_bits=64; server.search.unreliable_bits=1; server.overhead=3ms"
	gives := map[shortcut.Shortcut]func(*reports.Run) bool{
		shortcut.BudgetCurve: func(r *reports.Run) bool { return len(r.ByBudget) > 0 },
		shortcut.FRRFormula:  func(r *reports.Run) bool { return r.Theory.FRR.Known() },
		shortcut.FARFormula:  func(r *reports.Run) bool { return r.FAREstimate.Known() || r.Theory.FAR.Known() },
		shortcut.Security:    func(r *reports.Run) bool { return r.Security != nil },
	}
	row, known := shortcut.Table[key], run(t, set)
	defer func() { shortcut.Table[key] = row }()
	unknownTo := func(s shortcut.Shortcut) {
		shortcut.Table[key] = maps.Clone(row)
		delete(shortcut.Table[key], s)
	}
	for unaware := range gives {
		unknownTo(unaware)
		r := run(t, set)
		for s, has := range gives {
			if has(r) != (s != unaware) || !has(known) {
				t.Errorf("where %s does not know %s, %s gives a figure: %t", unaware, key, s, has(r))
			}
		}
		warned := slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, key+": no formula allows") })
		if r.FRR != known.FRR || warned != (unaware == shortcut.FARFormula || unaware == shortcut.Security) {
			t.Errorf("without %s, FRR is %v and not %v; the warnings are %q", unaware, r.FRR, known.FRR, r.Warnings)
		}
	}
	unknownTo(shortcut.RareFRR)
	r := run(t, set, "expect=[frr_estimate < 0.99]")
	if v := r.Verdicts[0]; r.FRREstimate != nil || v.Outcome != reports.NotShown || !strings.Contains(v.Reason, key) {
		t.Errorf("the estimate is %v, and the verdict %+v", r.FRREstimate, v)
	}
}
