package study

import (
	"context"
	"errors"
	"testing"

	"treverse/scenarios"
)

func TestAnInterruptedAgainLeavesOnlyNewRuns(t *testing.T) {
	s, err := scenarios.Parse(t.Context(), "x.yaml", []byte("{replications: 4, fleets: [{count: 2}]}"), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	plain := Options{Out: t.TempDir(), Jobs: 1, Note: func(string) {}}
	if _, err := Run(t.Context(), s, plain); err != nil {
		t.Fatal(err)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	again := plain
	again.Again = true
	again.Progress = func(share float64) {
		if share > 0.3 {
			interrupt()
		}
	}
	if _, err := Run(ctx, s, again); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	left := 0
	for range Left(s, plain) {
		left++
	}
	if left != 3 {
		t.Errorf("one run of four was done again, and a plain run would do %d", left)
	}
}
