package summary

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/internal/security"
	"treverse/reports/internal/result"
)

// label writes an outcome so that bad news stands out.
func label(o result.Outcome) string {
	if o == result.Met {
		return string(o)
	}
	return strings.ToUpper(string(o))
}

func (r *point) verdictsOf(o result.Outcome) (n int) {
	for _, v := range r.Verdicts {
		if result.OutcomeOf(v) == o {
			n++
		}
	}
	return n
}

// outcome returns the worst of a run's, or "" if it has no expectation.
func (r *point) outcome() result.Outcome {
	for _, o := range []result.Outcome{result.NotMet, result.NotShown, result.Met} {
		if r.verdictsOf(o) > 0 {
			return o
		}
	}
	return ""
}

func (r *study) onExpectations() string {
	first := r.Runs[0]
	all, failed, open := number.Plural(len(first.Verdicts), "expectation"), first.verdictsOf(result.NotMet), first.verdictsOf(result.NotShown)
	switch {
	case len(first.Verdicts) == 0:
		return ""
	case len(r.Runs) > 1:
		s := fmt.Sprintf("Every expectation is met in %d of %d configurations.", r.count((*point).Met), len(r.Runs))
		if open := r.count(func(run *point) bool { return run.outcome() == result.NotShown }); open > 0 {
			s += fmt.Sprintf(" In %d the evidence cannot decide.", open)
		}
		return s
	case failed > 0 && open > 0:
		return fmt.Sprintf("The run fails %d of its %s, and cannot show %d more.", failed, all, open)
	case failed > 0:
		return fmt.Sprintf("The run fails %d of its %s.", failed, all)
	case open == len(first.Verdicts):
		return "The evidence cannot decide whether the run meets its expectations."
	case open > 0:
		return fmt.Sprintf("The run cannot show %d of its %s.", open, all)
	}
	return "Every expectation is met."
}

func (r *study) failures() document.Table {
	t := document.Table{Title: "Expectations not met, or not shown"}
	for _, run := range r.Runs {
		for _, v := range run.Verdicts {
			if !v.Met {
				t.Add(run.caption(), label(result.OutcomeOf(v)), v.Expect, v.Reason)
			}
		}
	}
	return t
}

// warnings gives each of a sweep's once, and says where it holds.
func (r *study) warnings() document.Table {
	t, seen := document.Table{Title: "Warnings"}, map[string]bool{}
	for _, run := range r.Runs {
		for _, w := range run.Warnings {
			// Leaks differ in their figures, which have a column of their own.
			if about, _, leaks := strings.Cut(w, security.Warning); leaks {
				alike := func(other string) bool { return strings.HasPrefix(other, about+security.Warning) }
				if n := r.count(func(other *point) bool { return slices.ContainsFunc(other.Warnings, alike) }); n > 1 && !seen[about] {
					seen[about] = true
					t.Add(append([]string{fmt.Sprintf("%d of %d configurations", n, len(r.Runs))}, aboutAndWhat(w+" (these are the figures for "+run.caption()+")")...)...)
				}
				seen[w] = seen[about]
			}
			if seen[w] {
				continue
			}
			seen[w] = true
			where := run.caption()
			if n := r.count(func(other *point) bool { return slices.Contains(other.Warnings, w) }); n > 1 {
				where = fmt.Sprintf("%d of %d configurations", n, len(r.Runs))
			}
			t.Add(append([]string{where}, aboutAndWhat(w)...)...)
		}
	}
	return t
}

// aboutAndWhat parts a warning's key from its text.
func aboutAndWhat(warning string) []string {
	about, what, _ := strings.Cut(warning, ": ")
	return []string{about, what}
}
