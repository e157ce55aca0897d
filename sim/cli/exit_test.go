package cli

import (
	"context"
	"strings"
	"testing"
)

func TestOnlyRunsAndPlansPromiseToResume(t *testing.T) {
	for line, resumes := range map[string]bool{
		"-scenario quickstart":                 true,
		"plan -scenario planning":              true,
		"export -scenario quickstart -crps 10": false,
		"fit -scenario mine.yaml":              false,
		"paper":                                false,
		"bench":                                false,
		"":                                     false,
	} {
		var said strings.Builder
		code := exitCode(context.Canceled, strings.Fields(line), &said)
		if code != exitInterrupted || !strings.HasPrefix(said.String(), "interrupted") || strings.Contains(said.String(), "takes up") != resumes {
			t.Errorf("%q: exit %d, %q", line, code, &said)
		}
	}
}
