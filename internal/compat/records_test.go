package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// buildAgainst builds a program of testdata as a user of this version would, and returns its path.
func buildAgainst(t testing.TB, version tree, name string) string {
	module := t.TempDir()
	must(t, os.CopyFS(module, os.DirFS(filepath.Join("testdata", name))))
	must(t, os.WriteFile(filepath.Join(module, "go.mod"), fmt.Appendf(nil, "module %s\n\ngo 1.26.0\n", name), 0o666))
	must(t, version.goAgainst(module, "build"))
	return filepath.Join(module, name)
}

// checkRecords has one version enrol a chip of each kind. Another must open the records, and predict exactly the same.
func checkRecords(t *testing.T, old, new tree) error {
	dir := t.TempDir()
	written, err := command("", buildAgainst(t, old, "records"), "write", dir)
	must(t, err)
	opened, err := command("", buildAgainst(t, new, "records"), "open", dir)
	if err != nil {
		return err
	}
	return compare(t, written, opened, everything)
}

func TestEnrolmentRecordsStillOpenAndPredictTheSame(t *testing.T) {
	eachReleaseSince(t, secondRelease, func(t *testing.T, old tree) { must(t, checkRecords(t, old, current)) })
}
