// Package compat holds the working tree to what its releases promised. It is a
// module of its own because it needs git history, which `make test` must not.
// Run it with `make test-compat`.
package compat

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// The commit of each release.
const (
	firstRelease  = "f657f6f"
	secondRelease = "439ae5f"
)

// releases lists them, oldest first. Add one only if it passed this guard: most checks are of the latest alone.
var releases = []string{firstRelease, secondRelease}

// tree is one version of the project: its source, and its command once built.
type tree struct {
	commit      string // empty for the working tree
	dir, binary string
}

// isAfter reports whether this release came later than another.
func (t tree) isAfter(commit string) bool {
	return slices.Index(releases, t.commit) > slices.Index(releases, commit)
}

// command runs a program in a folder. Its error holds all that was printed.
func command(dir, name string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%.2000s%.8000s", filepath.Base(name), strings.Join(args, " "), err, out, &stderr)
	}
	return out, err
}

// checkOut unpacks a commit of a repository into a new folder.
func checkOut(repository, commit, dir string) (tree, error) {
	archive := dir + ".tar"
	if _, err := command(repository, "git", "archive", "--output", archive, commit); err != nil {
		return tree{}, fmt.Errorf("cannot read release %s; this needs a clone with its whole history: %w", commit, err)
	}
	if err := os.Mkdir(dir, 0o777); err != nil {
		return tree{}, err
	}
	_, err := command(dir, "tar", "-xf", archive)
	return tree{commit: commit, dir: dir}, err
}

func (t *tree) build(binary string) error {
	t.binary = binary
	_, err := command(t.dir, "go", "build", "-trimpath", "-o", binary, "./sim")
	return err
}

// run returns the command's exit code and output. The error is nil only with code 0.
func (t tree) run(dir string, args ...string) (code int, out []byte, err error) {
	out, err = command(dir, t.binary, args...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode(), out, err
	}
	if err != nil {
		return -1, out, err
	}
	return 0, out, nil
}

// goAgainst runs a go command in a user's module, after pointing that at the
// tree. Like any upgrade, this may add to the module's indirect requirements.
func (t tree) goAgainst(module, verb string) error {
	sums, err := os.ReadFile(filepath.Join(t.dir, "go.sum"))
	if err == nil {
		err = os.WriteFile(filepath.Join(module, "go.sum"), sums, 0o666)
	}
	if err == nil {
		_, err = command(module, "go", "mod", "edit", "-require=treverse@v0.0.0", "-replace=treverse="+t.dir)
	}
	if err == nil {
		_, err = command(module, "go", verb, "-trimpath", "-mod=mod", ".")
	}
	return err
}
