package compat

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// edit breaks a promise in a file. The guard's error must then hold the complaint, if there is one.
type edit struct{ file, from, to, complaint string }

// edited returns a copy of a release with some edits. A release's source never changes, so they always apply.
func edited(t *testing.T, old tree, edits []edit) tree {
	broken := tree{dir: t.TempDir()}
	must(t, os.CopyFS(broken.dir, os.DirFS(old.dir)))
	for _, e := range edits {
		source := string(read(t, broken.dir, e.file))
		if !strings.Contains(source, e.from) {
			t.Fatalf("%s has no %q", e.file, e.from)
		}
		must(t, os.WriteFile(filepath.Join(broken.dir, e.file), []byte(strings.Replace(source, e.from, e.to, 1)), 0o666))
	}
	return broken
}

func wantComplaints(t *testing.T, edits []edit, err error) {
	t.Helper()
	for _, e := range edits {
		if err == nil || !strings.Contains(err.Error(), e.complaint) {
			t.Errorf("no complaint of %q in: %v", e.complaint, err)
		}
	}
}

// The guard is itself tested, on copies of a release with something taken away. Each copy must be compiled,
// so most are of the first release, which is the smallest, and each holds as many breaks as do not hide one another.
func TestTheGuardCatchesABreakOfGoNames(t *testing.T) {
	t.Parallel()
	old := released[firstRelease]
	for _, edits := range [][]edit{
		{
			{"protocol/theory/cost.go", "func WorstTrials(", "func worstTrials(", "WorstTrials"},
			{"protocol/theory/cost.go", "trials float64, k int,", "trials float64, k int32,", "ServerSeconds"},
			{"protocol/theory/frr.go", "func (e Errors) OneCDF(", "func (e *Errors) OneCDF(", "OneCDF"},
			{"protocol/simpuf.go", "type Tunable interface {\n", "type Tunable interface {\n\tReset()\n", "Tunable"},
			{"protocol/owf.go", "Direction = 'T'", "Direction = 't'", "duplicate key"},
			{"protocol/message.go", "type Cause string", "type Cause = string", "duplicate case"},
			{"adversary/adversary.go", "type Cracking struct {\n", "type Cracking struct {\n\tNotes []string\n", "Cracking"},
		},
		// This one shows only once the program runs.
		{{"reports/verdict.go", `"samples_needed,`, `"needed,`, "samples_needed"}},
	} {
		wantComplaints(t, edits, checkNames(t, old, edited(t, old, edits)))
	}
}

func TestTheGuardCatchesABreakOfTheCommand(t *testing.T) {
	t.Parallel()
	old := released[firstRelease]
	flags := []edit{{"sim/main.go", `"jobs quiet json"`, `"jobs json"`, "merge -quiet"}}
	reportKeys := []edit{
		{"reports/report.go", `json:"max_queue"`, `json:"-"`, "max_queue is gone"},
		{"reports/report.go", "	if !n.Known() {", "	if !n.Known() || n > 100 {", "and is null"},
		{"reports/csv.go", `{"offered_load", r.Server.Offered}, `, "", "column offered_load"},
	}
	broken := edited(t, old, slices.Concat(flags, reportKeys))
	must(t, broken.build(filepath.Join(t.TempDir(), "treverse")))
	wantComplaints(t, flags, checkFlags(t, old, broken))
	wantComplaints(t, reportKeys, checkResults(t, old, broken, rich))
}

func TestTheGuardCatchesABreakOfScenarios(t *testing.T) {
	t.Parallel()
	old := released[firstRelease]
	limits := []edit{
		{"channel/config.go", `key:"latency" range:"0s..1d"`, `key:"latency" range:"0s..2s"`, "channel.latency=1d"},
		{"server/config.go", `most:"16"`, `most:"8"`, "server.references=["},
	}
	keys := []edit{
		{"channel/config.go", `key:"backoff"`, `key:"pause"`, "channel.backoff is gone"},
		{"channel/config.go", ` lora satellite"`, ` lora"`, "channel.preset took"},
		{"channel/config.go", `default:"3" range:"0..20"`, `default:"3" range:"0..10"`, "range of scenario.channel.retries"},
		{"server/config.go", `key:"workers" default:"4"`, `key:"workers" default:"8"`, "default of scenario.server.workers"},
	}
	seeds := []edit{{"scenarios/scenario.go", `key:"seed" default:"1"`, `key:"seed" default:"2"`, "/count was"}}
	broken := edited(t, old, slices.Concat(limits, keys, seeds))
	must(t, broken.build(filepath.Join(t.TempDir(), "treverse")))
	wantComplaints(t, limits, checkLimits(t, old, broken))
	wantComplaints(t, keys, checkScenarioKeys(t, old, broken))
	wantComplaints(t, seeds, checkCounts(t, old, broken, filepath.Join(old.dir, "examples", "chips.yaml")))
}

// The broken copy reads its own records back as it wrote them, so only another's show the break.
func TestTheGuardCatchesABreakOfRecords(t *testing.T) {
	t.Parallel()
	old := released[secondRelease]
	edits := []edit{
		{"protocol/enroll/store.go", "Noise: in.float(), Scale: in.float(),", "Scale: in.float(), Noise: in.float(),", "/adjacent.bin/"},
		{"protocol/enroll/store.go", "appendFloats(data, t.Scale)", "appendFloats(data[:len(data)-8], t.Scale, t.Noise)", ""},
	}
	wantComplaints(t, edits, checkRecords(t, old, edited(t, old, edits)))
}
