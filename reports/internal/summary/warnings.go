package summary

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/security"
)

// warnings gives each of a sweep's once, and says where it holds.
func (r *study) warnings() (all []document.Warning) {
	seen := map[string]bool{}
	for _, run := range r.Runs {
		for _, text := range run.Warnings {
			// Leaks differ in their figures, which each configuration has among its own.
			kind, alike := text, func(other string) bool { return other == text }
			about, _, leaks := strings.Cut(text, security.Warning)
			if leaks {
				kind, alike = about+security.Warning, func(other string) bool { return strings.HasPrefix(other, about+security.Warning) }
			}
			if seen[kind] {
				continue
			}
			seen[kind] = true
			w, n := document.WarningOf(text), r.count(func(other *point) bool { return slices.ContainsFunc(other.Warnings, alike) })
			switch {
			case len(r.Runs) == 1:
			case n == 1:
				w.Where = "under " + run.caption()
			case leaks:
				w.Where = fmt.Sprintf("in %d of %d runs; these figures are for %s", n, len(r.Runs), run.caption())
			default:
				w.Where = fmt.Sprintf("in %d of %d runs", n, len(r.Runs))
			}
			all = append(all, w)
		}
	}
	// That an attack does not apply shows in its own row too.
	idle := func(w document.Warning) int { return strings.Count(w.Text, " alone: ") }
	slices.SortStableFunc(all, func(a, b document.Warning) int { return idle(a) - idle(b) })
	return all
}
