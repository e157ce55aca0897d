package document

import (
	"slices"
	"strings"
	"testing"

	"github.com/rivo/uniseg"
	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestAnyTableFitsTheTerminalAndLosesNoLetter(t *testing.T) {
	text := rapid.StringMatching(`([a-z日µ]{1,9} ?){0,14}|[a-z]{150}`)
	rapid.Check(t, func(t *rapid.T) {
		columns, table := rapid.IntRange(1, 14).Draw(t, "columns"), Table{Keys: rapid.IntRange(0, 4).Draw(t, "keys")}
		all := ""
		for range rapid.IntRange(1, 4).Draw(t, "rows") {
			row := rapid.SliceOfN(text, columns, columns).Draw(t, "row")
			table.Add(row...)
			all += strings.Join(row, "")
		}
		var b strings.Builder
		if err := (&Document{Headline: text.Draw(t, "headline"), Lead: []Table{table}}).WriteText(&b); err != nil {
			t.Fatal(err)
		}
		lines := strings.Split(b.String(), "\n")
		if slices.ContainsFunc(lines, func(line string) bool { return uniseg.StringWidth(line) > Width }) {
			t.Fatalf("too wide:\n%s", &b)
		}
		for _, letter := range "aez日µ" {
			if strings.Count(b.String(), string(letter)) < strings.Count(all, string(letter)) {
				t.Fatalf("%c is lost:\n%s", letter, &b)
			}
		}
	})
}

func TestNamesStayTextInLaTeX(t *testing.T) {
	for text, want := range map[string]string{
		`50%_a&b\{`: `50\%\_a\&b\textbackslash{}\{`, "[x]\n*": "{[}x{]} {*}", "a--b": "a-{}-b", "3 × 2^25": `3 $\times$ $2^{25}$`, "é日": "é{[}U+65E5{]}", "x^2": `x\textasciicircum{}2`,
	} {
		if got := escape(text); got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}
