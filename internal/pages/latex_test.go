package pages

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// typeset runs LaTeX on a document that needs no package but booktabs.
func typeset(t *testing.T, body string) error {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "x.tex"), []byte("\\documentclass{article}\\usepackage{booktabs}\\begin{document}\n"+body+"\\end{document}\n"), 0o666))
	cmd := exec.CommandContext(t.Context(), "pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "x.tex")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w:\n%s", err, out)
	}
	return nil
}

func TestEveryTableCompiles(t *testing.T) {
	t.Parallel()
	if err := typeset(t, awkward+"\n"+`a & b`); err == nil {
		t.Fatal("LaTeX takes anything")
	}
	eachReport(t, func(t *testing.T, r *report, folder string) {
		paths, _ := filepath.Glob(filepath.Join(folder, "tables", "*.tex"))
		var body strings.Builder
		for _, path := range paths {
			table, err := os.ReadFile(path)
			must(t, err)
			body.Write(table)
		}
		if len(paths) < 4 || r.name != "plan" && r.name != "audit" && !strings.Contains(body.String(), `50\%\_a\&b\textbackslash{}\{`) {
			t.Errorf("%d tables:\n%s", len(paths), &body)
		}
		must(t, typeset(t, body.String()))
	})
}
