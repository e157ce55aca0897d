package cases

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/figure"
	"treverse/internal/warning"
)

// Warnings gathers those that some cases have, and that the scenario as it is written has not.
type Warnings struct {
	known []warning.Warning
	found []foundWarning
}

// foundWarning is the first of its kind about some key, with the values of its case.
type foundWarning struct {
	warning.Warning
	values []string
	cases  int
}

// NewWarnings returns an empty list, which will leave out those that are like some known ones.
func NewWarnings(known []warning.Warning) *Warnings { return &Warnings{known: known} }

// Add takes those of one case, whose inputs have some values.
func (w *Warnings) Add(warnings []warning.Warning, values []string) {
	for i, one := range warnings {
		alike := func(other warning.Warning) bool { return other.Key == one.Key && other.Kind == one.Kind }
		if slices.ContainsFunc(w.known, alike) || slices.ContainsFunc(warnings[:i], alike) {
			continue
		}
		at := slices.IndexFunc(w.found, func(f foundWarning) bool { return alike(f.Warning) })
		if at < 0 {
			at, w.found = len(w.found), append(w.found, foundWarning{one, values, 0})
		}
		w.found[at].cases++
	}
}

// All returns them. None keeps its kind, as nothing is to act on it for the scenario as it is written.
func (w *Warnings) All() (all []warning.Warning) {
	for _, f := range w.found {
		message := fmt.Sprintf("in %s, as with %s: %s", figure.Plural(f.cases, "uncertain case"), strings.Join(f.values, ", "), f.Message)
		all = append(all, warning.Warning{Key: f.Key, Message: message})
	}
	return all
}
