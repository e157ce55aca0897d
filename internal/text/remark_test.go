package text

import (
	"slices"
	"strings"
	"testing"
)

func TestLikeRemarksShareALine(t *testing.T) {
	var l Remarks
	l.Warn("a", 3, "skipped run 1")
	l.Note("a", 0, "a comment")
	l.Warn("b", 4, "skipped run 22")
	if !slices.Equal(l.Warnings(), []string{"a:3: skipped run 1 (and 1 more like it)"}) || !slices.Equal(l.Notes(), []string{"a: a comment"}) {
		t.Error(l.Warnings(), l.Notes())
	}
	for i := range 20 {
		l.Warn("c", 0, strings.Repeat("x", i+1))
	}
	if lines := l.Warnings(); len(lines) != 13 || !strings.HasSuffix(lines[12], "8 more kinds of remark are not shown") {
		t.Error(lines)
	}
}
