//go:build unix

package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// The programs here are scripts of the shell, which know nothing of our Python file.

// programStart notes the numbers of its process and of a child that would outlive it, and then says hello.
const programStart = `
sleep 600 >/dev/null 2>&1 </dev/null &
echo $$ $! >> processes
read -r line
echo '{"id": 1, "result": {"version": 1, "kind": "attack", "calls": ["prepare", "attempt"], "tokens": 1, "params": {"fail": 1}}}'
`

// idleAttack has nothing to try on any token.
const idleAttack = programStart + `read -r line && echo '{"id": 2, "result": {"prepared": null}}'; read -r line`

const programScenario = `
plugins:
  mine: {attack: [sh, mine.sh]}
fleets: [{count: 1, traffic: 12h}]
adversaries: [mine]
`

func withFiles(t testing.TB, files map[string]string) (dir string) {
	dir = t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func withProgram(t *testing.T, script string) (dir string) {
	return withFiles(t, map[string]string{"mine.sh": script, "s.yaml": programScenario})
}

// fails runs a command that must end with some code, print no result, and say some things.
func fails(t *testing.T, dir string, args []string, code int, says ...string) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "treverse", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	if out, _ := cmd.Output(); cmd.ProcessState.ExitCode() != code || len(out) > 0 || stderr.Len() > 30_000 {
		t.Errorf("%v: %v, want code %d:\n%s%.3000s", args, cmd.ProcessState, code, out, &stderr)
	}
	for _, words := range says {
		if !strings.Contains(stderr.String(), words) {
			t.Errorf("%v does not say %q:\n%.3000s", args, words, &stderr)
		}
	}
}

// leavesNoProcess waits a little, as a killed process takes a moment to go. One that nobody has reaped yet is gone.
func leavesNoProcess(t *testing.T, dir string) {
	t.Helper()
	noted, err := os.ReadFile(filepath.Join(dir, "processes"))
	if err != nil {
		t.Fatal(err)
	}
	for _, word := range strings.Fields(string(noted)) {
		pid, _ := strconv.Atoi(word)
		for waits := 0; isAlive(pid); waits++ {
			if waits == 1000 {
				_ = syscall.Kill(pid, syscall.SIGKILL)
				t.Fatalf("process %d is left", pid)
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func isAlive(pid int) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !bytes.Contains(status, []byte(") Z "))
}

var allowed = []string{"-scenario", "s.yaml", "-allow-commands"}

func allowedWith(more ...string) []string {
	return slices.Concat(allowed, more)
}

func TestWithoutTheFlagNoProgramStarts(t *testing.T) {
	t.Parallel()
	dir := withProgram(t, idleAttack)
	for _, args := range [][]string{{}, {"-check"}, {"plan"}, {"plan", "-check"}, {"fit"}, {"bench"}, {"export", "-crps", "1"}, {"-shard", "1/2"}} {
		fails(t, dir, append(args, "-scenario", "s.yaml"), 2, "s.yaml:3: plugins.mine.attack", `["sh" "mine.sh"]`, "-allow-commands")
	}
	treverse(t, dir, "-scenario", "s.yaml", "-set", "adversaries=[guess]")
	if _, err := os.Stat(filepath.Join(dir, "processes")); err == nil {
		t.Error("the program was started")
	}
	treverse(t, dir, allowedWith("-check")...)
	leavesNoProcess(t, dir)
}

func TestNoShellReadsACommand(t *testing.T) {
	t.Parallel()
	dir := withProgram(t, `printf '%s|' "$@" > words`+idleAttack)
	treverse(t, dir, allowedWith("-set", `plugins.mine.attack=[sh, mine.sh, "$HOME", "a b", "*", "; touch x", 007]`)...)
	if words, _ := os.ReadFile(filepath.Join(dir, "words")); string(words) != "$HOME|a b|*|; touch x|007|" {
		t.Errorf("the program got %q", words)
	}
	leavesNoProcess(t, dir)
}

func TestAProgramThatMisbehavesInARunIsNamedAndEnded(t *testing.T) {
	t.Parallel()
	sends := func(message string) string {
		return `echo '{"id": 2, "move": "call_server"}'; read -r line; echo '{"id": 2, "move": "exchange", "with": {"line": 1, "message": ` + message + `}}'; read -r line`
	}
	for name, c := range map[string]struct{ does, says string }{
		"crashes":               {`exit 7`, "crashed (exit status 7)"},
		"is killed":             {`kill -KILL $$`, "crashed (signal: killed)"},
		"ends":                  {`exit 0`, "ended without an answer"},
		"ends within a line":    {`printf '{"id": 2, '`, "ended without an answer"},
		"hangs":                 {`sleep 600`, "timeout of 3s"},
		"hangs and holds on":    {`trap '' TERM INT HUP; while :; do sleep 1; done`, "timeout of 3s"},
		"closes its output":     {`exec >&-; sleep 600`, "closed its input or its output"},
		"moves for ever":        {`while echo '{"id": 2, "move": "mask"}' && read -r line; do sleep 0.05; done`, "timeout of 3s"},
		"floods with one line":  {`cat /dev/zero`, "flooded its output"},
		"floods with lines":     {`yes`, "wrote `y`, which is no line of the exchange"},
		"floods its errors":     {`yes farewell >&2`, "flooded its standard error"},
		"prints":                {`echo epoch 1; read -r line`, "wrote `epoch 1`"},
		"steers the terminal":   {`printf '\033[2Jgone\n'; read -r line`, "wrote `[2Jgone`"},
		"writes two values":     {`echo '{"id": 2, "result": {}} {}'; read -r line`, "more follows"},
		"answers another call":  {`echo '{"id": 1, "result": {}}'; read -r line`, "does not have the id 2"},
		"gives no result":       {`echo '{"id": 2}'; read -r line`, "either a result or a move"},
		"gives null":            {`echo '{"id": 2, "result": null}'; read -r line`, "it is null"},
		"gives another type":    {`echo '{"id": 2, "result": {"prepared": "yes"}}'; read -r line`, "the value prepared cannot be this string"},
		"misspells a key":       {`echo '{"id": 2, "result": {"prepare": 1}}'; read -r line`, `unknown field "prepare"`},
		"misspells a move":      {`echo '{"id": 2, "move": "overheard"}'; read -r line`, "did you mean overhear?"},
		"uses no line":          {`echo '{"id": 2, "move": "exchange", "with": {"line": 4, "message": {"step": "hello"}}}'; read -r line`, "line 4 is not open"},
		"sends a short nonce":   {`echo '{"id": 2, "move": "expand", "with": {"nonce": "00"}}'; read -r line`, "a nonce has 16 bytes, and not 1"},
		"hashes too few bits":   {`echo '{"id": 2, "move": "hash", "with": {"response": "01"}}'; read -r line`, "110 bits were wanted, and there are 2"},
		"reads no oscillator":   {`echo '{"id": 2, "move": "own_chip", "with": {"challenges": "00000000ffff0000"}}'; read -r line`, "no pair of 512 oscillators"},
		"reports its own error": {`echo '{"id": 2, "error": "farewell, as it is too hard"}'; read -r line`, "too hard"},
		"attempts nothing":      {`echo '{"id": 2, "result": {"prepared": 0}}'; read -r line; echo '{"id": 3, "result": null}'; read -r line`, "the attempt sent no message"},
		"forgets the nonce":     {sends(`{"step": "answer", "digest": "` + strings.Repeat("00", 32) + `"}`), "the message has no nonce"},
		"asks the server":       {sends(`{"step": "ask", "challenge": "` + strings.Repeat("00", 16) + `"}`), "takes no message whose step is ask"},
		"adds a payload":        {sends(`{"step": "hello", "payload": "00"}`), "the payload has 1 bytes, and that of this step has 0"},
		"predicts too few bits": {`echo '{"id": 2, "move": "impersonate", "with": 0}'; read -r line; echo '{"id": 3, "result": "1"}'; read -r line`, `in "predict"`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, args := withProgram(t, programStart+"read -r line || exit\necho farewell >&2\n"+c.does), allowed
			if strings.Contains(c.says, "timeout") {
				args = allowedWith("-set", "plugins.mine.timeout=3s")
			}
			fails(t, dir, args, 1, "error: plug-in mine failed in", c.says, "Its last words:\n", "    farewell")
			leavesNoProcess(t, dir)
			if stored, _ := filepath.Glob(filepath.Join(dir, "out", "*", "r*")); stored != nil {
				t.Errorf("it has left %v", stored)
			}
		})
	}
}

func TestAProgramThatCannotBeUsedIsRefusedBeforeAnyWork(t *testing.T) {
	t.Parallel()
	hello := func(result string) string {
		return `read -r line; echo '{"id": 1, "result": ` + result + `}'; read -r line`
	}
	for _, c := range []struct{ script, set, says string }{
		{script: `echo no module named torch >&2; exit 1`, says: "    no module named torch"},
		{script: `sleep 600`, set: "plugins.mine.timeout=50ms", says: `failed in "hello": it did not finish within its timeout of 50ms`},
		{script: hello(`{"version": 2, "novelty": 1}`), says: "it speaks version 2 of the exchange, and we speak version 1"},
		{script: hello(`{"version": 1, "kind": "puf"}`), says: "the scenario lists it under attack"},
		{script: hello(`{"version": 1, "kind": "learner", "calls": ["fit"]}`), says: "must include fit and predict"},
		{script: hello(`{"version": 1, "kind": "attack", "calls": ["tap", "need"]}`), says: "did you mean needs?"},
		{script: hello(`{"version": 1, "kind": "attack", "calls": ["tap"], "files": ["gone.npz"]}`), says: `"gone.npz", which is no file`},
		{script: idleAttack, set: "adversaries=[{attack: mine, params: {fall: 2}}]", says: "adversaries.0.params.fall: unknown key; did you mean fail?"},
		{set: "plugins.mine.attack=[no-such-program]", says: `there is no program "no-such-program"`},
		{set: "plugins.mine.attack=[sh mine.sh]", says: "no shell splits a command"},
		{set: "plugins.mine.attack=sh mine.sh", says: "must be a list"},
		{set: "plugins.mine.attack=[mine.sh]", says: "put its interpreter first"},
		{set: "plugins.mine.attack=[./mine.sh]", says: "put its interpreter first"},
		{set: "plugins.mine.folder=elsewhere", says: "which is no folder"},
		{set: "plugins.mine.puf=[sh]", says: "give one command"},
		{set: "plugins.Replay={attack: [sh]}", says: `cannot be told from "replay"`},
		{set: "fleets.0.puf=mine", says: `"mine" is not known`},
	} {
		args := allowed
		if c.set != "" {
			args = allowedWith("-set", c.set)
		}
		fails(t, withProgram(t, c.script), args, 2, c.says)
	}
}

// secondRunDoes is a program that behaves unless its param fail is 1, and a file of that name is there.
func secondRunDoes(what string) string {
	return programStart + `read -r line || exit
case $line in *'"fail":1'*) if test -e fail; then ` + what + `; fi; esac
echo ran >> runs
echo '{"id": 2, "result": {"prepared": null}}'; read -r line`
}

var twoRuns = allowedWith("-jobs", "1", "-set", "sweep.adversaries.0.params.fail=[0, 1]")

func TestAFaultLosesNoFinishedRun(t *testing.T) {
	t.Parallel()
	dir := withFiles(t, map[string]string{"mine.sh": secondRunDoes("exit 1"), "s.yaml": programScenario, "fail": ""})
	fails(t, dir, twoRuns, 1, "crashed")
	if err := os.Remove(filepath.Join(dir, "fail")); err != nil {
		t.Fatal(err)
	}
	treverse(t, dir, slices.Concat(twoRuns, []string{"-set", "plugins.mine.timeout=1h"})...)
	if runs, _ := os.ReadFile(filepath.Join(dir, "runs")); string(runs) != "ran\nran\n" {
		t.Errorf("the two runs took %q", runs)
	}
}

func TestAnInterruptEndsABusyProgram(t *testing.T) {
	t.Parallel()
	dir := withFiles(t, map[string]string{"mine.sh": secondRunDoes("touch busy; sleep 600"), "s.yaml": programScenario, "fail": ""})
	cmd := start(t, dir, "busy", twoRuns...)
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	_ = cmd.Wait()
	if kept, _ := filepath.Glob(filepath.Join(dir, "out/*/runs/*")); cmd.ProcessState.ExitCode() != exitInterrupted || len(kept) != 1 {
		t.Errorf("%v, kept %v:\n%s", cmd.ProcessState, kept, cmd.Stderr)
	}
	leavesNoProcess(t, dir)
}

// lists reports whether a report has a file with some content among its inputs.
func lists(report, name, content string) bool {
	text, _ := os.ReadFile(report)
	return regexp.MustCompile(fmt.Sprintf(`"path": "%s",\s+"sha256": "%x"`, name, sha256.Sum256([]byte(content)))).Match(text)
}

func TestAStudysHashCoversTheFilesOfItsCommands(t *testing.T) {
	t.Parallel()
	script := strings.Replace(idleAttack, `"tokens"`, `"files": ["listed"], "tokens"`, 1)
	files := map[string]string{"mine.sh": script, "s.yaml": programScenario, "named": "", "option": "", "listed": "", "other": ""}
	matters := map[string]bool{"mine.sh": true, "named": true, "option": true, "listed": true, "s.yaml": false}
	folderWith := func(changed string) string {
		dir := withFiles(t, files)
		if err := os.WriteFile(filepath.Join(dir, changed), []byte(files[changed]+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		treverse(t, dir, allowedWith("-set", "plugins.mine.attack=[sh, mine.sh, named, --weights=option]")...)
		if report, _ := filepath.Glob(filepath.Join(dir, "out", "*", "report.json")); lists(report[0], changed, files[changed]+"\n") != matters[changed] {
			t.Errorf("the report's inputs are wrong about %s", changed)
		}
		saved, _ := filepath.Glob(filepath.Join(dir, "out", "*", "scenario.yaml"))
		// The saved scenario finds the program from its own folder, and is the same study.
		treverse(t, t.TempDir(), "-allow-commands", "-scenario", saved[0], "-out", filepath.Join(dir, "out"))
		if all, _ := filepath.Glob(filepath.Join(dir, "out", "*")); len(all) != 1 {
			t.Errorf("the saved scenario is another study: %v", all)
		}
		return filepath.Base(filepath.Dir(saved[0]))
	}
	usual := folderWith("other")
	for changed := range matters {
		if folder := folderWith(changed); (folder != usual) != matters[changed] {
			t.Errorf("a change to %s gives the folder %s, and none gives %s", changed, folder, usual)
		}
	}
}

func TestAFileThatChangesDuringAStudyStopsIt(t *testing.T) {
	t.Parallel()
	dir := withFiles(t, map[string]string{"mine.sh": secondRunDoes("true"), "s.yaml": programScenario, "runs": ""})
	fails(t, dir, slices.Concat(twoRuns, []string{"-set", "plugins.mine.attack=[sh, mine.sh, runs]"}), 1, `plug-in mine depends on "runs", which has changed`)
	leavesNoProcess(t, dir)
}
