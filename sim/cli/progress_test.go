package cli

import (
	"testing"

	"treverse/internal/check"
)

func TestTheTimeLeftGoesByTheEstimateAndThenByThePace(t *testing.T) {
	check.Near(t, "on schedule", timeLeft(0.25, 15, 60), 45, 1e-9)
	check.Near(t, "with no estimate", timeLeft(0.25, 15, 0), 45, 1e-9)
	check.Near(t, "long after a poor estimate", timeLeft(0.5, 3000, 60), 3000, 30)
	// Half of a minute's work is done, but none of it shows yet.
	if left := timeLeft(1e-4, 30, 60); left < 30 || left > 400 {
		t.Errorf("%v s left", left)
	}
}
