package parallel

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestResultsComeInOrderAndFewWait(t *testing.T) {
	var started atomic.Int64
	taken, shown := 0, 0
	ctx := Watched(t.Context(), func(_ string, done, _ int) { shown = done })
	err := Run(ctx, "squares", 500, func(step int) int { started.Add(1); return step * step }, func(step, square int) error {
		if waiting := int(started.Load()) - taken; step != taken || square != step*step || shown != taken || waiting > 2*runtime.GOMAXPROCS(0) {
			t.Errorf("step %d gave %d after %d were taken and %d shown, with %d waiting", step, square, taken, shown, waiting)
		}
		taken++
		return nil
	})
	if err != nil || taken != 500 || shown != 500 {
		t.Error(err, taken, shown)
	}
}

func TestAnErrorOrAnInterruptStopsTheWork(t *testing.T) {
	for _, want := range []error{errors.ErrUnsupported, context.Canceled} {
		var started atomic.Int64
		ctx, cancel := context.WithCancel(t.Context())
		err := Run(ctx, "", 1e6, func(int) int64 { return started.Add(1) }, func(int, int64) error {
			if want == context.Canceled {
				cancel()
				return nil
			}
			return want
		})
		if cancel(); !errors.Is(err, want) || int(started.Load()) > 2*runtime.GOMAXPROCS(0)+1 {
			t.Errorf("%v after %d steps", err, started.Load())
		}
	}
}
