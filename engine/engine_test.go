package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestOrderIsThatOfAStableSort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		delays := rapid.SliceOfN(rapid.Int64Range(0, 40), 0, 600).Draw(t, "delays")
		share := rapid.Float64Range(0, 1).Draw(t, "share cancelled")
		var e Engine
		var got, want []int
		var timers []Timer
		for i, d := range delays {
			timers = append(timers, e.After(Time(d), func() {
				if e.Now() != Time(d) {
					t.Fatalf("event for %d ran at %d", d, e.Now())
				}
				got = append(got, i)
			}))
		}
		for i, timer := range timers {
			if Key(1).At(i).Uniform() >= share {
				want = append(want, i)
			} else if !e.Cancel(timer) || e.Cancel(timer) {
				t.Fatal("Cancel must succeed once")
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(delays[a], delays[b]) })
		if err := e.Run(context.Background()); err != nil || !slices.Equal(got, want) {
			t.Fatalf("ran %v, %v; want %v", got, err, want)
		}
	})
}

func TestEventsScheduledOnTheWayKeepTheOrder(t *testing.T) {
	var e Engine
	random, scheduled, ran, lastTime, lastNumber := Key(5).Stream(), 0, 0, Time(0), 0
	var schedule func()
	schedule = func() {
		scheduled++
		// Delays of every size, with many ties among the short ones.
		number, due := scheduled, e.Now()+Time(random.Below(1<<random.Below(40)))
		e.At(due, func() {
			if e.Now() != due || due < lastTime || due == lastTime && number < lastNumber {
				t.Fatalf("event %d, due at %d, ran at %d after event %d of %d", number, due, e.Now(), lastNumber, lastTime)
			}
			ran, lastTime, lastNumber = ran+1, due, number
			e.Cancel(e.After(Time(random.Below(1<<30)), func() { t.Fatal("a cancelled event ran") }))
			for i := 0; i < 2 && scheduled < 100_000; i++ {
				schedule()
			}
		})
	}
	if schedule(); e.Run(t.Context()) != nil || ran != scheduled {
		t.Errorf("%d of %d events ran", ran, scheduled)
	}
}

func TestAFiredTimerCannotCancelTheHeirOfItsSlot(t *testing.T) {
	var e Engine
	var first Timer
	ran := false
	first = e.After(1, func() {
		e.After(1, func() { ran = true })
		e.Cancel(first)
	})
	if err := e.Run(t.Context()); err != nil || !ran {
		t.Fatalf("ran = %v, err = %v", ran, err)
	}
}

func TestAnEndedRunLeavesNothing(t *testing.T) {
	broken := errors.New("broken")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for want, end := range map[error]func(*Engine){
		broken:           func(e *Engine) { e.Fail(broken) },
		context.Canceled: func(*Engine) { cancel() },
	} {
		var e Engine
		e.After(1, func() { end(&e) })
		e.After(2, func() { t.Error("an event ran after the end") })
		run := ctx
		if want == broken {
			run = t.Context()
		}
		if err := e.Run(run); err != want || e.queue.size != 0 || e.slots != nil {
			t.Errorf("err = %v, want %v; %d events left", err, want, e.queue.size)
		}
	}
}

func TestTheClockDoesNotWrap(t *testing.T) {
	var e Engine
	e.After(200*Year, func() { e.After(200*Year, func() { t.Error("ran past the end of time") }) })
	if e.Run(t.Context()) == nil {
		t.Error("no error")
	}
}

func TestEventsAndCancelledTimersTakeNoMemory(t *testing.T) {
	allocations := testing.AllocsPerRun(1, func() {
		var e Engine
		left := 200_000
		var tick func()
		tick = func() {
			e.Cancel(e.After(Year, tick))
			if left--; left > 0 {
				e.After(1, tick)
			}
			if e.queue.size > 200 {
				t.Fatal("cancelled timers pile up")
			}
		}
		tick()
		_ = e.Run(context.Background())
	})
	if allocations > 200 {
		t.Errorf("%v allocations for 200,000 events", allocations)
	}
}

func TestNormalInvertsTheDistribution(t *testing.T) {
	for i := range 200_000 {
		k := Key(7).At(i)
		check.Near(t, "Normal", k.Normal(), distuv.UnitNormal.Quantile(k.Uniform()), 6e-4)
	}
}

func TestAddNormalsGivesTheBitsOfAPlainLoop(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key, weight := Key(rapid.Uint64().Draw(t, "key")), rapid.Float64Range(-3, 3).Draw(t, "weight")
		random, n := key.At(-9).Stream(), rapid.IntRange(0, 1500).Draw(t, "n")
		indices, got, want := make([]int32, n), make([]float64, n+9), make([]float64, n+9)
		for i := range indices {
			indices[i], got[i] = int32(random.Uint64()), random.Uniform()
			want[i] = got[i] + float64(weight*key.At(int(indices[i])).Normal())
		}
		if key.AddNormals(got, indices, weight); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestStreamsAreIndependentAndUniform(t *testing.T) {
	const n = 100_000
	keys := []Key{Root(1, 0).Named("ab"), Root(1, 0).Named("ba"), Root(1, 1).Named("ab"), Root(2, 0).Named("ab"), Root(1, 0).Named("a").Named("b")}
	var seen [][]float64
	for _, k := range keys {
		s, x := k.Stream(), make([]float64, n)
		for i := range x {
			x[i] = s.Uniform()
		}
		check.Near(t, "mean", stat.Mean(x, nil), 0.5, 4/math.Sqrt(12*n))
		check.Near(t, "serial correlation", stat.Correlation(x[1:], x[:n-1], nil), 0, 4/math.Sqrt(n))
		for _, y := range seen {
			check.Near(t, "correlation", stat.Correlation(x, y, nil), 0, 4/math.Sqrt(n))
		}
		seen = append(seen, x)
	}
}
