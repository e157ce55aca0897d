package compat

import (
	"os"
	"path/filepath"
	"testing"
)

// checkNames builds and runs, against one version, a program that uses every
// exported name of another.
func checkNames(t *testing.T, old, new tree) error {
	packages, err := old.publicPackages()
	must(t, err)
	module := t.TempDir()
	must(t, os.WriteFile(filepath.Join(module, "go.mod"), []byte("module example.com/user\n\ngo 1.26.0\n"), 0o666))
	must(t, os.WriteFile(filepath.Join(module, "main.go"), []byte(writeProgram(packages)), 0o666))
	return new.goAgainst(module, "run")
}

func TestEveryExportedNameKeepsItsType(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) { must(t, checkNames(t, old, current)) })
}

// The working tree is the next release, so the generator must cope with it too.
func TestTheWorkingTreeCanBeGuarded(t *testing.T) {
	t.Parallel()
	must(t, checkNames(t, current, current))
}

func TestThePlugInExampleStillPasses(t *testing.T) {
	eachRelease(t, func(t *testing.T, old tree) {
		module := t.TempDir()
		must(t, os.CopyFS(module, os.DirFS(filepath.Join(old.dir, "examples", "plugin"))))
		must(t, current.goAgainst(module, "test"))
	})
}
