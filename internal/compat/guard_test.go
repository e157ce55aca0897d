package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The guard is itself tested, on copies of the first release with something
// taken away. That release's source never changes, so these edits always apply.
func TestTheGuardCatchesABreak(t *testing.T) {
	t.Parallel()
	type edit struct{ file, from, to, complaint string }
	old := released[releases[0]]
	for name, c := range map[string]struct {
		check func(t *testing.T, old, new tree) error
		edits []edit
	}{
		"Go names": {checkNames, []edit{
			{"protocol/theory/cost.go", "func WorstTrials(", "func worstTrials(", "WorstTrials"},
			{"protocol/theory/cost.go", "trials float64, k int,", "trials float64, k int32,", "ServerSeconds"},
			{"protocol/theory/frr.go", "func (e Errors) OneCDF(", "func (e *Errors) OneCDF(", "OneCDF"},
			{"protocol/simpuf.go", "type Tunable interface {\n", "type Tunable interface {\n\tReset()\n", "Tunable"},
			{"protocol/owf.go", "Direction = 'T'", "Direction = 't'", "duplicate key"},
			{"protocol/message.go", "type Cause string", "type Cause = string", "duplicate case"},
			{"adversary/adversary.go", "type Cracking struct {\n", "type Cracking struct {\n\tNotes []string\n", "Cracking"},
		}},
		"a key that reports seldom hold": {checkNames, []edit{{"reports/verdict.go", `"samples_needed,`, `"needed,`, "samples_needed"}}},
		"flags":                          {checkFlags, []edit{{"sim/main.go", `"jobs quiet json"`, `"jobs json"`, "merge -quiet"}}},
		"report keys": {checkResults, []edit{
			{"reports/report.go", `json:"max_queue"`, `json:"-"`, "max_queue is gone"},
			{"reports/report.go", "	if !n.Known() {", "	if !n.Known() || n > 100 {", "and is null"},
			{"reports/csv.go", `{"offered_load", r.Server.Offered}, `, "", "column offered_load"},
		}},
		"limits": {checkLimits, []edit{
			{"channel/config.go", `key:"latency" range:"0s..1d"`, `key:"latency" range:"0s..2s"`, "channel.latency=1d"},
			{"server/config.go", `most:"16"`, `most:"8"`, "server.references=["},
		}},
		"scenario keys": {checkScenarioKeys, []edit{
			{"channel/config.go", `key:"backoff"`, `key:"pause"`, "channel.backoff is gone"},
			{"channel/config.go", ` lora satellite"`, ` lora"`, "channel.preset took"},
			{"channel/config.go", `default:"3" range:"0..20"`, `default:"3" range:"0..10"`, "range of scenario.channel.retries"},
			{"server/config.go", `key:"workers" default:"4"`, `key:"workers" default:"8"`, "default of scenario.server.workers"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			broken := tree{dir: t.TempDir()}
			must(t, os.CopyFS(broken.dir, os.DirFS(old.dir)))
			for _, e := range c.edits {
				source := string(read(t, broken.dir, e.file))
				must(t, os.WriteFile(filepath.Join(broken.dir, e.file), []byte(strings.Replace(source, e.from, e.to, 1)), 0o666))
			}
			must(t, broken.build(filepath.Join(t.TempDir(), "treverse")))
			err := c.check(t, old, broken)
			for _, e := range c.edits {
				if err == nil || !strings.Contains(err.Error(), e.complaint) {
					t.Errorf("no complaint of %q in: %v", e.complaint, err)
				}
			}
		})
	}
}
