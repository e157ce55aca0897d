package compat

import (
	"regexp"
	"slices"
	"testing"
)

// corrections lists the counts that a release got wrong. Each is free to differ,
// but only in a run in which some figure that matches `where` is not 0.
var corrections = []struct{ where, what *regexp.Regexp }{
	// An attempt that failed a round and was then lost was left out, which raised an attack's rate.
	{regexp.MustCompile(`/attacks/\d+/unanswered$`), regexp.MustCompile(`/attacks/.*/(of|unanswered)$|/far/of$`)},
	// The tokens that a lock-out shut out were left out of FRR, which lowered it.
	{regexp.MustCompile(`/unserved_by_cause/locked_out$`), regexp.MustCompile(`/frr/(count|of)$`)},
}

// movedBySetup matches the counts that differ because a release charged a search for its hashing
// alone. In a long queue, the setup of those before it can move a search into the next period.
var movedBySetup = regexp.MustCompile(`/periods/\d+/server/searches$`).MatchString

// rightCounts matches the counts of a release's report that a new run must give too.
func rightCounts(t *testing.T, report []byte) func(path string) bool {
	runOf := regexp.MustCompile(`^/runs/\d+/`).FindString
	wrong := map[string][]*regexp.Regexp{}
	for path, value := range leaves(t, report) {
		for _, c := range corrections {
			if value != "0" && c.where.MatchString(path) {
				wrong[runOf(path)] = append(wrong[runOf(path)], c.what)
			}
		}
	}
	return func(path string) bool {
		return counts(path) && !slices.ContainsFunc(wrong[runOf(path)], func(what *regexp.Regexp) bool { return what.MatchString(path) })
	}
}
