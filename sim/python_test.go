//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

// debianPython is the one that the examples name.
const debianPython = "/usr/bin/python3"

// pythonBench returns a folder with the examples, the programs of these tests, and any more files.
func pythonBench(t testing.TB, more map[string]string) (dir string) {
	if exec.Command(debianPython, "-c", "import importlib.util as u, numpy; assert u.find_spec('sklearn')").Run() != nil {
		t.Skip("needs Debian's python3-numpy and python3-sklearn")
	}
	dir = withFiles(t, more)
	for _, from := range []string{"../examples/python", "testdata/python"} {
		if err := os.CopyFS(dir, os.DirFS(from)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// programs returns a scenario's plugins. Each is given as its kind, its name, and the arguments of Python.
func programs(each ...string) string {
	yaml := "plugins:\n"
	for _, program := range each {
		words := strings.Fields(program)
		yaml += fmt.Sprintf("  %s: {%s: [%s, %s]}\n", words[1], words[0], debianPython, strings.Join(words[2:], ", "))
	}
	return yaml
}

func runsOf(t testing.TB, dir, scenario string, more ...string) []*reports.Run {
	t.Helper()
	var report reports.Report
	if err := json.Unmarshal(treverse(t, dir, append([]string{"-scenario", scenario, "-allow-commands", "-json"}, more...)...), &report); err != nil {
		t.Fatal(err)
	}
	return report.Runs
}

func TestScikitLearnBreaksPlainAndNotTheHardenedDesign(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := pythonBench(t, nil)
	if source, err := os.ReadFile(filepath.Join(dir, "learner.py")); err != nil || bytes.Count(source, []byte("\n")) >= 30 {
		t.Errorf("the example is too long (%v)", err)
	}
	runs := runsOf(t, dir, "learner.yaml")
	plain, counter, hardened := runs[0].Attacks[0], runs[1].Attacks[0], runs[2].Attacks[0]
	if plain.Count < 95 || plain.ModelAccuracy < 0.97 || plain.ModelAccuracy > 0.999 || counter.Count < 50 {
		t.Errorf("plain: %v at an accuracy of %v; counter: %v", plain.Rate, plain.ModelAccuracy, counter.Rate)
	}
	if hardened.Count > 0 || hardened.Of != 100 {
		t.Errorf("hardened: %v", hardened.Rate)
	}
}

func TestAPythonAttackReadsSRAMOutOnlyInClear(t *testing.T) {
	check.Long(t)
	t.Parallel()
	runs := runsOf(t, pythonBench(t, nil), "attack.yaml")
	plain, hashed := runs[0].Attacks[0], runs[1].Attacks[0]
	// 200 readings of 110 cells miss a share of the 8,192, and half of those are then guessed. Noise costs up to 3% more.
	unseen := math.Exp(-200 * 110.0 / 8192)
	check.Near(t, "accuracy", float64(plain.ModelAccuracy), 1-unseen/2-0.02, 0.015)
	if plain.Count != 100 || hashed.Count != 0 || hashed.Of != 100 {
		t.Errorf("plain: %v; B: %v", plain.Rate, hashed.Rate)
	}
}

// sameCounts holds where two protocols draw their randomness alike.
func sameCounts(t *testing.T, own, builtin *reports.Run) {
	t.Helper()
	if own.FRR.Count != builtin.FRR.Count || own.FRR.Of != builtin.FRR.Of || own.BER != builtin.BER || own.FRR.Count < 10 || own.FRR.Rate > 0.9 {
		t.Errorf("FRR %v and BER %v, against %v and %v", own.FRR, own.BER, builtin.FRR, builtin.BER)
	}
	for i, a := range own.Attacks {
		if want := builtin.Attacks[i]; a.Count != want.Count || a.Of != want.Of || a.Of == 0 {
			t.Errorf("%s: %v, against %v", a.Name, a.Rate, want.Rate)
		}
	}
}

func TestPythonProtocolsCountWhatTheBuiltInOnesDo(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := pythonBench(t, map[string]string{"s.yaml": programs("protocol my-b judges.py B", "protocol my-plain judges.py plain", "protocol locked lockdown.py") + `
protocol: {rounds: 1, threshold: 5%, exchange_bits: 128}
server: {search: {budget: 16}}
fleets: [{count: 10, traffic: 1h, puf: {kind: arbiter, preset: none, noise: 0.1, enrollment: stand-in}}]
adversaries: [{attack: impostor, attempts: 20}]
variants:
  my-b: {protocol.kind: my-b}
  b: {protocol.kind: B}
  my-plain: {protocol.kind: my-plain, protocol.params: {errors: 5}}
  plain: {protocol.kind: plain}
  locked: {protocol.kind: locked, adversaries: [{attack: modeling, tokens: 2, observations: 30}]}
  lockdown: {protocol.kind: lockdown, adversaries: [{attack: modeling, tokens: 2, observations: 30}]}
`})
	runs := append(runsOf(t, dir, "s.yaml"), runsOf(t, dir, "protocol.yaml")...)
	for i := 0; i < len(runs); i += 2 {
		sameCounts(t, runs[i], runs[i+1])
	}
	locked := runs[4]
	if locked.Attacks[0].Count < 30 || locked.FAREstimate != 0.125 || !strings.Contains(strings.Join(locked.Warnings, " "), "a rumour; use more than 64 stages") {
		t.Errorf("modeling %v, FAR %v, and the warnings %q", locked.Attacks[0].Rate, locked.FAREstimate, locked.Warnings)
	}
	check.Near(t, "the BER that its formula was given", float64(locked.Theory.RoundFRR), float64(locked.BER), 0.004)
	fails(t, dir, allowedWith("-set", "protocol.exchange_bits=100"), 2, "protocol locked: exchange_bits must be whole bytes")
}

func TestPythonPUFsErrAsTheBuiltInOnesDo(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := pythonBench(t, map[string]string{"s.yaml": programs("puf mine cells.py sram") + `
protocol: {response_bits: 64, rounds: 1}
server: {search: {budget: 2^8}}
fleets: [{count: 60, traffic: 1h}]
variants:
  my-sram: {fleets.0.puf: mine}
  sram: {fleets.0.puf: {kind: sram, preset: none, cells: 2048, noise: 0.15, enroll_readouts: 25}}
  my-ro: {fleets.0.puf: mine, plugins.mine.puf.2: ro}
  ro: {fleets.0.puf: {kind: ro, preset: none, cells: 64, noise: 0.15, enroll_readouts: 25}}
`})
	runs := append(runsOf(t, dir, "s.yaml"), runsOf(t, dir, "puf.yaml")...)
	for i := 0; i < len(runs); i += 2 {
		own, builtin := runs[i], runs[i+1]
		// Each interval reaches about two standard errors either way.
		check.Near(t, "FRR", float64(own.FRR.Rate), float64(builtin.FRR.Rate), math.Hypot(own.FRR.High-own.FRR.Low, builtin.FRR.High-builtin.FRR.Low))
		// Chips of 64 values differ in BER by 9%, and so do the means of 60 by 1.6%.
		check.Near(t, "BER", float64(own.BER/builtin.BER), 1, 0.07)
		check.Near(t, "log2 of the estimated FAR", math.Log2(float64(own.FAREstimate)), math.Log2(float64(builtin.FAREstimate)), 4)
		t.Logf("FRR %v against %v; BER %v against %v", own.FRR, builtin.FRR, own.BER, builtin.BER)
	}
}

func TestTheMLPLearnsEachExamplePUF(t *testing.T) {
	check.Long(t)
	t.Parallel()
	runs := runsOf(t, pythonBench(t, nil), "strong.yaml")
	for _, run := range runs {
		if a := run.Attacks[0]; a.Count < 90 || a.ModelAccuracy < 0.9 || a.ModelAccuracy > 0.999 {
			t.Errorf("%s: %v at an accuracy of %v", run.Params["fleets.0.puf.kind"], a.Rate, a.ModelAccuracy)
		}
	}
	if len(runs) != 3 {
		t.Errorf("%d runs", len(runs))
	}
}

func TestSlenderInPythonFallsToTheBuiltInLearner(t *testing.T) {
	check.Long(t)
	t.Parallel()
	runs := runsOf(t, pythonBench(t, nil), "slender.yaml", "-set", "fleets.0.count=2", "-set", "fleets.0.traffic=10m", "-set", "adversaries.0.observations=40")
	for _, run := range runs {
		if a := run.Attacks[0]; a.Count < 90 || a.ModelAccuracy < 0.95 || a.ModelAccuracy > 0.999 || run.FRR.Count > 0 {
			t.Errorf("%s: %v at an accuracy of %v, and an FRR of %v", run.Params, a.Rate, a.ModelAccuracy, run.FRR)
		}
	}
}

func TestAPythonAttackHasTheMovesOfOneInGo(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := pythonBench(t, map[string]string{"s.yaml": programs("attack again attacks.py replay", "attack other attacks.py impostor",
		"attack ones attacks.py guess", "attack spoil attacks.py spoil") + `
server: {search: {budget: 4, mode: count}}
fleets: [{count: 40, traffic: 2h, puf: {kind: sram, preset: none, noise: 0.01}}]
variants:
  fixed: {protocol: {challenge: fixed}, adversaries: [{attack: again, attempts: 20, length: 10ms}]}
  fresh: {adversaries: [{attack: again, attempts: 20}]}
  short: {protocol: {response_bits: 8, rounds: 3, batch: true, bind: true}, adversaries: [{attack: other, attempts: 1000}]}
  biased: {protocol: {response_bits: 8, rounds: 1}, server.search.budget: 1, fleets.0.puf.bias: 90%, adversaries: [{attack: ones, attempts: 150}]}
  spoilt: {protocol: {rounds: 1}, server.search.budget: 256, adversaries: [spoil]}
`})
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "treverse", allowed...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	if err := cmd.Run(); err != nil {
		t.Fatal(err, &stderr)
	}
	runs := runsOf(t, dir, "s.yaml")
	if fixed, fresh := runs[0].Attacks[0], runs[1].Attacks[0]; fixed.Count != 20 || fresh.Count != 0 || fresh.Of != 20 {
		t.Errorf("a replay: %v on a fixed challenge, and %v on fresh ones", fixed.Rate, fresh.Rate)
	}
	check.Binomial(t, "an impostor", int(runs[2].Attacks[0].Count), 1000, 1-math.Pow(1-4.0/256, 3))
	ones := runs[3].Attacks[0]
	check.Binomial(t, "all ones", int(ones.Count), 150, math.Pow(0.9, 8))
	check.Near(t, "their accuracy", float64(ones.ModelAccuracy), 0.9, 0.015)
	if told := strings.Count(stderr.String(), "ones: accepted\n"); told != int(ones.Count) || ones.Offline.Bits != 6 {
		t.Errorf("the program was told of %d wins in %d, and reported %+v", told, ones.Count, ones.Offline)
	}
	check.Binomial(t, "spoilt answers", int(runs[4].FRR.Count), int(runs[4].FRR.Of), 0.3)
}

func TestPythonResultsDoNotDependOnJobs(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := pythonBench(t, map[string]string{"dice.py": `
import numpy as np, treverse
class Dice:
    fits = 0
    def fit(self, challenges, responses):
        Dice.fits += 1
        self.weights = treverse.parities(challenges).T @ responses.astype(float) + Dice.fits * np.random.normal(size=64)
    def predict(self, challenges):
        return np.where(treverse.parities(challenges) @ self.weights < 0, -1, 1)
treverse.learner(lambda brief: Dice())
`, "s.yaml": programs("attack dice dice.py", "puf mine arbiter.py", "protocol clear judges.py plain") + `
replications: 3
protocol: {kind: clear, rounds: 2, params: {errors: 8}}
fleets: [{count: 3, traffic: 1h, puf: {kind: mine, params: {noise: 0.2}}}]
adversaries: [{attack: dice, attempts: 10, observations: 20}]
`})
	one := treverse(t, dir, allowedWith("-json", "-jobs", "1", "-out", "one")...)
	if three := treverse(t, dir, allowedWith("-json", "-jobs", "3", "-out", "three")...); !bytes.Equal(one, three) {
		t.Error("the reports differ")
	}
}

func TestEasyMistakesInPythonAreErrors(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const (
		asPUF      = "fleets: [{count: 1, puf: mine}]"
		asProtocol = "fleets: [{count: 1}]\nprotocol: {kind: mine}"
		asAttack   = "fleets: [{count: 1}]\nprotocol: {kind: plain}\nadversaries: [mine]"
	)
	for _, c := range []struct {
		kind, scenario, source, says string
		code                         int
	}{
		{"puf", asPUF, "puf(lambda c, r: np.random.normal(size=len(c)), cells=512)", "take all randomness from the seeds", 1},
		{"puf", asPUF, "puf(lambda c, r: r.chip.integers(2, size=512)[c[:, 0]], cells=512)", "and not 0 and 1", 2},
		{"puf", asPUF, "puf(lambda c, r: r.chip.normal(size=len(c)), stages=64)", "in another order", 2},
		{"puf", asPUF, "puf(lambda c, r: parities(c) @ r.chip.normal(size=64), stages=64, xor=4)", "one linear chain explains its bits", 2},
		{"puf", asPUF, "puf(lambda c, r: np.log(c[:, 0] - 9.5), cells=512)", "a value is NaN", 1},
		{"puf", asPUF, "puf(lambda c, r: c, stages=64)", "values were wanted", 1},
		{"puf", asPUF, "puf(lambda c, r: c[:, 0], stage=64)", "one of the params stages, cells and oscillators", 2},
		{"puf", "fleets: [{puf: {kind: mine, params: {nosie: 1}}}]", "puf(lambda c, r: c[:, 0], stages=64, noise=0)", "did you mean noise?", 2},
		{"protocol", asProtocol, "protocol(lambda t, ask: Message(digest=bytes(32)), answer_parts=['nonce', 'digest'])", "the message has no nonce", 1},
		{"protocol", asProtocol, "protocol(lambda t, ask: Message(digest=np.random.bytes(32)), answer_parts=['digest'])", "take all randomness", 1},
		{"protocol", asProtocol, "protocol(lambda t, ask: Message(), judge=lambda v, ask, answer: None)", "it is null", 1},
		{"protocol", asProtocol, "protocol(lambda t, ask: Message(), judge=lambda v, ask, answer: 1 / 0)", "ZeroDivisionError", 1},
		{"protocol", asProtocol, "protocol(lambda t, ask: Message(), answer_parts=['hash'])", `"hash" is no part of a message`, 2},
		{"attack", asAttack, "learner(lambda b: SimpleNamespace(fit=lambda c, r: 0, predict=lambda c: np.full(len(c), 0.3)))", "bits must be +1 or -1", 1},
		{"attack", asAttack, "attack(lambda target: exit(3))", "SystemExit", 1},
	} {
		dir := pythonBench(t, map[string]string{"mine.py": "import numpy as np\nfrom treverse import *\n" + c.source, "s.yaml": programs(c.kind+" mine mine.py") + c.scenario})
		fails(t, dir, allowed, c.code, c.says)
	}
}

func TestAPythonProgramDependsOnItsOwnModulesAlone(t *testing.T) {
	check.Long(t)
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "work-packages")
	if err := os.Rename(pythonBench(t, nil), dir); err != nil {
		t.Fatal(err)
	}
	var paths []string
	for _, input := range runsOf(t, dir, "protocol.yaml", "-set", "fleets.0.count=1", "-set", "adversaries=[]")[0].Inputs {
		paths = append(paths, input.Path)
	}
	if got := strings.Join(paths, " "); got != debianPython+" b.py treverse.py" {
		t.Errorf("it depends on %s", got)
	}
}

// The learner only looks at what it is given, so nearly all of the time is that of listening and handing over.
// A run fits to each half of the CRPs too, which makes two million in all.
func BenchmarkHandingOverAMillionCRPs(b *testing.B) {
	dir := pythonBench(b, map[string]string{"idle.py": `
import numpy as np, treverse
class Idle:
    def fit(self, challenges, responses):
        assert challenges.shape == (len(responses), 64)
    def predict(self, challenges):
        return np.ones(len(challenges))
treverse.learner(lambda brief: Idle())
`, "s.yaml": programs("attack idle idle.py") + `
protocol: {kind: plain, response_bits: 250}
fleets: [{count: 1, traffic: 12h, puf: arbiter}]
adversaries: [{attack: idle, attempts: 1, observations: 4000}]
`})
	for b.Loop() {
		learning := runsOf(b, dir, "s.yaml", "-out", b.TempDir())[0].Attacks[0].Learning
		if crps := learning[len(learning)-1].CRPs; *crps != 1e6 {
			b.Fatalf("%v CRPs", *crps)
		}
	}
}
