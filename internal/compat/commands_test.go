package compat

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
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
	t.Parallel()
	must(t, checkFlags(t, latest(), current))
}

func TestExitCodesKeepTheirMeaning(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "x.yaml"), []byte("fleets: [{count: 2}]"), 0o666))
	for line, want := range map[string]int{
		"-scenario x.yaml":               0,
		"-scenario x.yaml -out x.yaml":   1,
		"-scenario x.yaml -set rounds=2": 2,
		"-scenario absent.yaml":          2,
		"merge .":                        2,
		"nonsense":                       2,
		"-scenario x.yaml -set expect=[latency.p50<1ms]": 3,
		"-scenario x.yaml -set expect=[ber<1e-9]":        3,
	} {
		for _, version := range []tree{released[firstRelease], latest(), current} {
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

// block is code on a page.
type block struct{ language, code string }

// pages returns the blocks of each of a version's pages, but for those that need Slurm or other people's data.
func pages(t *testing.T, version tree) map[string][]block {
	paths, _ := filepath.Glob(filepath.Join(version.dir, "docs", "*.md"))
	all := map[string][]block{}
	found := 0
	for _, path := range append(paths, filepath.Join(version.dir, "README.md")) {
		name := filepath.Base(path)
		for _, m := range codeBlock.FindAllStringSubmatch(string(read(t, filepath.Dir(path), name)), -1) {
			if !strings.Contains(m[2], "../shared/data") && !strings.Contains(m[2], "submit.sh") {
				all[name] = append(all[name], block{language: m[1], code: m[2]})
				found++
			}
		}
	}
	if found < 20 {
		t.Fatalf("only %d blocks were found", found)
	}
	return all
}

// A release's pages are followed with today's command, and make targets are only looked up. A page is passed over
// if a later version's starts with the same blocks: that one is followed, here or by the working tree's own TestTheDocsWork.
func TestDocumentedCommandsStillRun(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		left := pages(t, old)
		for _, later := range append(releasesAfter(old), current) {
			for name, blocks := range pages(t, later) {
				n := len(left[name])
				if n <= len(blocks) && slices.Equal(left[name], blocks[:n]) {
					delete(left, name)
				}
			}
		}
		for name, blocks := range left {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				must(t, os.Symlink(filepath.Join(old.dir, "examples"), filepath.Join(dir, "examples")))
				for _, b := range blocks {
					follow(t, dir, b.language, b.code)
				}
			})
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
		if !strings.Contains(code, "fleets:") && name == "snippet.yaml" {
			code += "fleets: [{}]\n"
		}
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(code), 0o666))
		script = "treverse -check -scenario " + name
	}
	dryMake := fmt.Sprintf("make() { command make -n -C %q \"$@\" >/dev/null; }\n", current.dir)
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", dryMake+script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "CURRENT="+current.binary, "PATH="+shim+string(os.PathListSeparator)+os.Getenv("PATH"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s\n%v\n%s", code, err, out)
	}
}
