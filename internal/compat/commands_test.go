package compat

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	usageCommand = regexp.MustCompile(`(?m)^    treverse (\w*)`)
	usageFlag    = regexp.MustCompile(`(?m)^    (-\w+)( [A-Z])?`)
)

// checkFlags tries each flag of the usage on each of its commands. A -help that
// follows is reached only if the flag was taken.
func checkFlags(t *testing.T, old, new tree) error {
	usage := string(output(t, old, "", "-help"))
	flags := [][]string{{}, {"-scenario", "x"}}
	for _, m := range usageFlag.FindAllStringSubmatch(usage, -1) {
		switch {
		case m[2] == "":
			flags = append(flags, m[1:2])
		case m[1] == "-shard":
			flags = append(flags, []string{m[1], "1/2"})
		default:
			flags = append(flags, []string{m[1], "1"})
		}
	}
	var lost []error
	taken := 0
	for _, m := range usageCommand.FindAllStringSubmatch(usage, -1) {
		for _, flag := range flags {
			args := append(append(strings.Fields(m[1]), flag...), "-help")
			if code, _, _ := old.run("", args...); code == 0 {
				_, _, err := new.run("", args...)
				lost, taken = append(lost, err), taken+1
			}
		}
	}
	if taken < 40 {
		t.Fatalf("only %d pairs of a command and a flag were found in the usage", taken)
	}
	return errors.Join(lost...)
}

func TestEveryCommandKeepsItsFlags(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) { must(t, checkFlags(t, old, current)) })
}

func TestExitCodesKeepTheirMeaning(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "x.yaml"), []byte("fleets: [{count: 2}]"), 0o666))
	for line, want := range map[string]int{
		"-scenario x.yaml": 0, "-scenario x.yaml -out x.yaml": 1, "-scenario x.yaml -set rounds=2": 2, "-scenario absent.yaml": 2, "merge .": 2, "nonsense": 2,
		"-scenario x.yaml -set expect=[latency.p50<1ms]": 3, "-scenario x.yaml -set expect=[ber<1e-9]": 3,
	} {
		for _, version := range []tree{released[releases[0]], current} {
			if code, _, err := version.run(dir, strings.Fields(line)...); code != want {
				t.Errorf("%s: want exit code %d: %v", line, want, err)
			}
		}
	}
}

var (
	codeBlock = regexp.MustCompile("(?ms)^```(sh|yaml)\n(.*?)^```")
	fileName  = regexp.MustCompile(`\A# (\S+\.yaml)\n`)
)

// A release's pages are followed with today's command. Make targets are only
// looked up, and blocks that need Slurm or other people's data are passed over.
func TestDocumentedCommandsStillRun(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		pages, _ := filepath.Glob(filepath.Join(old.dir, "docs", "*.md"))
		followed := 0
		for _, page := range append(pages, filepath.Join(old.dir, "README.md")) {
			text, err := os.ReadFile(page)
			dir := t.TempDir()
			must(t, errors.Join(err, os.Symlink(filepath.Join(old.dir, "examples"), filepath.Join(dir, "examples"))))
			for _, block := range codeBlock.FindAllStringSubmatch(string(text), -1) {
				if !strings.Contains(block[2], "../shared/data") && !strings.Contains(block[2], "submit.sh") {
					follow(t, dir, block[1], block[2])
					followed++
				}
			}
		}
		if followed < 20 {
			t.Errorf("only %d blocks were found", followed)
		}
	})
}

func follow(t *testing.T, dir, language, code string) {
	script := strings.ReplaceAll(code, "go run ./sim", "treverse")
	if language == "yaml" {
		name := "snippet.yaml"
		if m := fileName.FindStringSubmatch(code); m != nil {
			name = m[1]
		}
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(code), 0o666))
		script = "treverse -check -scenario " + name
	}
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", fmt.Sprintf("make() { command make -n -C %q \"$@\" >/dev/null; }\n%s", current.dir, script))
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CURRENT="+current.binary, "PATH="+shim+string(os.PathListSeparator)+os.Getenv("PATH"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s\n%v\n%s", code, err, out)
	}
}
