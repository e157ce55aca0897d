package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/internal/warning"
	"treverse/reports/internal/result"
)

// Beyond these shares, failures are worth a word even if no target asks about them.
const manyUnserved, manyRejected = 0.01, 0.1

// troubles says, in clauses, what is wrong with a run that its targets may not ask about.
func (r *point) troubles() (all []string) {
	if by := r.brokenBy(); by != nil {
		all = append(all, "falls to "+document.Listed(by))
	}
	if result.StoreOverloaded(&r.Server) {
		all = append(all, "overloads its store")
	} else if r.Server.Overloaded {
		all = append(all, "is overloaded")
	}
	if sensitivity.Short(r.Sensitivity) && r.Met() {
		all = append(all, "meets its targets in only "+sensitivity.Counted(r.Sensitivity.Met))
	}
	return append(all, r.failings()...)
}

// failings is the part of troubles that is about genuine tokens.
func (r *point) failings() (all []string) {
	if r.Unserved.Rate >= manyUnserved && !r.expects(figure.Unserved) {
		all = append(all, "leaves "+figure.Share(r.Unserved.Rate)+" of genuine authentications unserved")
	}
	if r.FRR.Rate >= manyRejected && !r.expectsFRR() {
		all = append(all, "has an FRR of "+figure.Share(r.FRR.Rate))
	}
	return all
}

func (r *point) expectsFRR() bool {
	return slices.ContainsFunc(r.targets, func(t document.Judged) bool { return figure.About(t.Expectation, figure.OnRejections) })
}

// alarms adds to an answer what a reader must not miss, whatever the question was.
func (r *study) alarms() (text string) {
	where := func(is func(*point) bool) string {
		switch n := r.count(is); {
		case len(r.Runs) == 1:
			return ""
		case n == 1:
			return " under " + r.Runs[slices.IndexFunc(r.Runs, is)].caption()
		default:
			return fmt.Sprintf(" in %d of the %d runs", n, len(r.Runs))
		}
	}
	if !r.isAudit() {
		text = r.attackAlarms(where)
	}
	if run := r.Runs[0]; len(r.Runs) == 1 && (run.targets != nil || r.isAudit()) && run.FRR.Rate >= manyUnserved && !run.expectsFRR() {
		text += fmt.Sprintf(" With no target for it, FRR is %s.", figure.Share(run.FRR.Rate))
	}
	if worst := slices.MaxFunc(r.Runs, func(a, b *point) int { return cmp.Compare(a.Unserved.Rate, b.Unserved.Rate) }); worst.Unserved.Rate >= manyUnserved {
		text += fmt.Sprintf(" %s of genuine authentications went unserved%s.", figure.Share(worst.Unserved.Rate), where(func(run *point) bool { return run == worst }))
	}
	stalls := func(run *point) bool { return result.StoreOverloaded(&run.Server) }
	if r.some(stalls) {
		text += " The store is overloaded" + where(stalls) + ", which more workers would not mend."
	}
	if overloaded := func(run *point) bool { return run.Server.Overloaded && !stalls(run) }; r.some(overloaded) {
		text += " The server is overloaded" + where(overloaded) + "."
	}
	return text
}

func (r *study) attackAlarms(where func(func(*point) bool) string) (text string) {
	var successful, lucky []string
	for _, name := range r.attackNames() {
		if r.some(func(run *point) bool { return run.attack(name) != nil && *run.attack(name).Succeeded }) {
			successful = append(successful, name)
		} else if r.some(func(run *point) bool {
			a := run.attack(name)
			return a != nil && a.Count > 0 && a.Role != adversary.Impostor
		}) {
			lucky = append(lucky, name)
		}
	}
	if successful != nil {
		fell := func(run *point) bool {
			return slices.ContainsFunc(run.Attacks, func(a result.Attack) bool { return *a.Succeeded })
		}
		text += fmt.Sprintf(" Attacks that succeeded%s: %s.", where(fell), strings.Join(successful, ", "))
	}
	if accepted := func(run *point) bool { return run.FAR != nil && run.FAR.Count > 0 }; r.some(accepted) {
		text += " Impostors were accepted" + where(accepted) + "."
	}
	onlyInLab := func(run *point) bool {
		return slices.ContainsFunc(run.Attacks, func(a result.Attack) bool { return run.outcomeOf(&a) == inLab })
	}
	if r.some(onlyInLab) {
		text += " A search found an attack that works in its lab" + where(onlyInLab) + "."
	}
	if lucky != nil {
		text += fmt.Sprintf(" Accepted at times, but not shown to beat an impostor: %s.", strings.Join(lucky, ", "))
	}
	return text
}

// warnings gives each of a sweep's once, and says where it holds.
func (r *study) warnings() []document.Warning {
	var shown, idle []document.Warning
	seen := map[warning.Warning]bool{}
	for _, run := range r.Runs {
		for _, w := range warning.In(run.Run) {
			if seen[essence(w)] {
				continue
			}
			seen[essence(w)] = true
			line := document.Warning{About: w.Key, Text: w.Message, Where: r.whereWarned(w, run)}
			if w.Kind == warning.IdleAttack {
				idle = append(idle, line)
			} else {
				shown = append(shown, line)
			}
		}
	}
	// That an attack does not apply shows in its own row too, so those warnings come last.
	return append(shown, idle...)
}

// essence is equal for the warnings that a sweep gives as one. Leaks differ in their figures, which each configuration has among its own.
func essence(w warning.Warning) warning.Warning {
	if w.Kind == warning.Leak {
		w.Message = ""
	}
	return w
}

// whereWarned says which of a sweep's runs have a warning, given the first of them.
func (r *study) whereWarned(w warning.Warning, first *point) string {
	n := r.count(func(run *point) bool {
		return slices.ContainsFunc(warning.In(run.Run), func(other warning.Warning) bool { return essence(other) == essence(w) })
	})
	switch {
	case len(r.Runs) == 1:
		return ""
	case n == 1:
		return "under " + first.caption()
	case w.Kind == warning.Leak:
		return fmt.Sprintf("in %d of %d runs; these figures are for %s", n, len(r.Runs), first.caption())
	}
	return fmt.Sprintf("in %d of %d runs", n, len(r.Runs))
}
