//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"treverse/internal/check"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```(sh|yaml)\n(.*?)^```")
	fileName  = regexp.MustCompile(`\A# (\S+\.yaml)\n`)
	link      = regexp.MustCompile(`\]\(([^)#:]+)[)#]`)
)

// Each page is followed as a reader would: a yaml block that starts with a
// file's name is saved, any other is checked, and every sh block is run. Make
// targets are only looked up, and `make test-cluster` covers the Slurm script.
func TestTheDocsWork(t *testing.T) {
	check.Long(t)
	t.Parallel()
	root := check.Root(t)
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(page)
			dir := t.TempDir()
			if err != nil || os.Symlink(filepath.Join(root, "examples"), filepath.Join(dir, "examples")) != nil {
				t.Fatal("cannot set up", err)
			}
			for _, m := range link.FindAllStringSubmatch(string(text), -1) {
				if _, err := os.Stat(filepath.Join(filepath.Dir(page), m[1])); err != nil {
					t.Errorf("a broken link: %s", m[1])
				}
			}
			for _, block := range codeBlock.FindAllStringSubmatch(string(text), -1) {
				follow(t, root, dir, block[1], block[2])
			}
		})
	}
}

func follow(t *testing.T, root, dir, language, code string) {
	script := strings.NewReplacer("go run ./sim", "treverse", "cluster/submit.sh", "bash -n "+root+"/cluster/submit.sh").Replace(code)
	if language == "yaml" {
		name := "snippet.yaml"
		if m := fileName.FindStringSubmatch(code); m != nil {
			name = m[1]
		} else if !strings.Contains(code, "fleets:") {
			code += "fleets: [{}]\n"
		}
		if strings.Contains(code, "../shared/data") {
			code = strings.ReplaceAll(code, "../shared/data", check.Measurements(t))
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(code), 0o666); err != nil {
			t.Fatal(err)
		}
		script = "treverse -check -scenario " + name
	}
	if _, err := exec.LookPath("parallel"); err != nil && strings.Contains(script, "parallel ") {
		t.Skip("needs GNU parallel")
	}
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", fmt.Sprintf("make() { command make -n -C %q \"$@\" >/dev/null; }\n%s", root, script))
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "SHORTEN=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s\n%v\n%s", code, err, out)
	}
}
