package compat

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// correction names counts that were wrong in a release and in those before it. They are free
// to differ from those releases', but only in a run in which some figure that matches `where` is not 0,
// or has the value `is` if that is given.
type correction struct {
	lastWrong   string
	where, what *regexp.Regexp
	is          string
}

var corrections = []correction{
	// An attempt that failed a round and was then lost was left out, which raised an attack's rate.
	{firstRelease, regexp.MustCompile(`/attacks/\d+/unanswered$`), regexp.MustCompile(`/attacks/.*/(of|unanswered)$|/far/of$`), ""},
	// The tokens that a lock-out shut out were left out of FRR, which lowered it.
	{firstRelease, regexp.MustCompile(`/unserved_by_cause/locked_out$`), regexp.MustCompile(`/frr/(count|of)$`), ""},
	// Learning kept to its record when the enrolled one predicted better. One round that ends otherwise moves all later counts.
	{secondRelease, regexp.MustCompile(`/upkeep/kind$`), regexp.MustCompile(`.`), `"learn"`},
}

// counts matches the paths of a report whose values one seed fixes for good.
var counts = regexp.MustCompile(`/(count|of|searches|updates|blocked|unanswered|trials/(total|max))$`).MatchString

// finerCounts matches those that are fixed as well, in every release but the first.
var finerCounts = regexp.MustCompile(
	`/(max_queue|attempts_blocked|genuine_refused|tokens_forged|observations|cut_short|unserved_by_cause/\w+)$`).MatchString

var runOf = regexp.MustCompile(`^/runs/\d+/`).FindString

// rightCounts matches the counts of a release's report that a new run must give too.
func rightCounts(t *testing.T, old tree, report []byte) func(path string) bool {
	wrong := map[string][]*regexp.Regexp{}
	for path, value := range leaves(t, report) {
		for _, c := range corrections {
			if !old.isAfter(c.lastWrong) && value != "0" && (c.is == "" || value == c.is) && c.where.MatchString(path) {
				wrong[runOf(path)] = append(wrong[runOf(path)], c.what)
			}
		}
	}
	return func(path string) bool {
		corrected := slices.ContainsFunc(wrong[runOf(path)], func(what *regexp.Regexp) bool { return what.MatchString(path) })
		return !corrected && (counts(path) || old.isAfter(firstRelease) && finerCounts(path))
	}
}

// withdrawn reports whether a path is that of the paper's FAR in a run whose warnings say that a count contradicts it.
func withdrawn(path string, report map[string]string) bool {
	if !strings.HasSuffix(path, "/theory/far") {
		return false
	}
	for other, value := range report {
		if strings.HasPrefix(other, runOf(path)+"warnings/") && strings.HasPrefix(value, `"theory.far`) && strings.Contains(value, "withdrawn") {
			return true
		}
	}
	return false
}

// asCharged returns the flags under which a search takes the time that a release charged for it.
// The first charged for hashing alone, and in a long queue the setup can move a search into the next period.
func asCharged(old tree) []string {
	if old.commit == firstRelease {
		return []string{"-set", "server.setup=none"}
	}
	return nil
}

// The ways in which a release's scenarios ask for SRAM: alone, within braces, and on a line of its own.
var (
	sramAlone    = regexp.MustCompile(`puf: sram\b`)
	sramInBraces = regexp.MustCompile(`\{kind: sram\b`)
	sramOnALine  = regexp.MustCompile(`(?m)^( +)kind: sram$`)
)

// asPowered returns a release's scenario as the working tree must be given it. The releases drew a new
// power-up of SRAM for each round, which made FRR too low, and now that must be asked for.
func asPowered(scenario string) string {
	scenario = sramAlone.ReplaceAllString(scenario, "puf: {kind: sram}")
	scenario = sramInBraces.ReplaceAllString(scenario, "$0, power_up: round")
	return sramOnALine.ReplaceAllString(scenario, "$0\n${1}power_up: round")
}

// papersFRR matches each figure of the paper's formula for FRR in a report or a shard, after what leads up to it.
var papersFRR = regexp.MustCompile(`("theory":\s*\{\s*"frr":|"(?:theory_)?frr_round":|"frr_round_by_m":)\s*(?:[0-9][0-9.e+-]*|\[[^\]]*\])`)

// lessPapersFRR returns a release's results with that formula made null, if their scenario has SRAM. It was far too low there.
func lessPapersFRR(scenario string, results []byte) []byte {
	if asPowered(scenario) == scenario {
		return results
	}
	return papersFRR.ReplaceAll(results, []byte("${1}null"))
}

// fileAsPowered is asPowered for a file. If that changes it, it checks that the file can still be run as it is, and returns a copy.
func fileAsPowered(t *testing.T, path string) string {
	written := string(read(t, filepath.Dir(path), filepath.Base(path)))
	if asPowered(written) == written {
		return path
	}
	output(t, current, t.TempDir(), shortened([]string{"-scenario", path, "-check"})...)
	powered := filepath.Join(t.TempDir(), filepath.Base(path))
	must(t, os.WriteFile(powered, []byte(asPowered(written)), 0o666))
	return powered
}

// movedBySetup matches the counts that differ from a release's without the flags of asCharged.
func movedBySetup(old tree, path string) bool {
	return old.commit == firstRelease && searchesOfAPeriod.MatchString(path)
}

var searchesOfAPeriod = regexp.MustCompile(`/periods/\d+/server/searches$`)

func TestACorrectionExcusesNoLaterRelease(t *testing.T) {
	before := []byte(`{"runs": [{"frr": {"count": 1}, "unserved_by_cause": {"locked_out": 2}}]}`)
	after := []byte(`{"runs": [{"frr": {"count": 3}, "unserved_by_cause": {"locked_out": 2}}]}`)
	must(t, compare(t, before, after, rightCounts(t, released[firstRelease], before)))
	if compare(t, before, after, rightCounts(t, released[secondRelease], before)) == nil {
		t.Error("a count of the second release may differ")
	}
}
