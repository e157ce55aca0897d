package engine

import (
	"container/heap"
	"context"
	"fmt"
	"testing"
	"time"
)

// BenchmarkEvents runs the hold model (every process sleeps a random time, again
// and again) on the engine and on a goroutine for each process.
func BenchmarkEvents(b *testing.B) {
	for _, pending := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(pending), func(b *testing.B) {
			var ours, theirs time.Duration
			const events = 1_000_000
			for b.Loop() {
				ours += holdOnEngine(pending, events)
				theirs += holdOnGoroutines(pending, events)
			}
			allocations := testing.AllocsPerRun(1, func() { holdOnEngine(pending, events) })
			b.ReportMetric(float64(ours)/float64(events*b.N), "ns/event")
			b.ReportMetric(float64(theirs)/float64(events*b.N), "baseline-ns/event")
			b.ReportMetric(float64(theirs)/float64(ours), "x-baseline")
			b.ReportMetric(allocations/events, "allocs/event")
		})
	}
}

func holdOnEngine(pending, events int) time.Duration {
	var e Engine
	random := Key(1).Stream()
	var wake func()
	wake = func() {
		if events--; events == 0 {
			e.Fail(context.Canceled)
		}
		e.After(Time(random.Below(1e9)), wake)
	}
	for range pending {
		e.After(Time(random.Below(1e9)), wake)
	}
	start := time.Now()
	_ = e.Run(context.Background())
	return time.Since(start)
}

type sleeper struct {
	at   Time
	wake chan Time
}

type sleepers []*sleeper

func (s sleepers) Len() int           { return len(s) }
func (s sleepers) Less(i, j int) bool { return s[i].at < s[j].at }
func (s sleepers) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }
func (s *sleepers) Push(x any)        { *s = append(*s, x.(*sleeper)) }
func (s *sleepers) Pop() any {
	last := (*s)[len(*s)-1]
	*s = (*s)[:len(*s)-1]
	return last
}

func holdOnGoroutines(pending, events int) time.Duration {
	random := Key(1).Stream()
	asleep := make(chan *sleeper)
	var queue sleepers
	for range pending {
		go func() {
			s := &sleeper{wake: make(chan Time)}
			for now, open := Time(0), true; open; now, open = <-s.wake {
				s.at = now + Time(random.Below(1e9))
				asleep <- s
			}
		}()
		heap.Push(&queue, <-asleep)
	}
	start := time.Now()
	for range events {
		s := heap.Pop(&queue).(*sleeper)
		s.wake <- s.at
		heap.Push(&queue, <-asleep)
	}
	took := time.Since(start)
	for _, s := range queue {
		close(s.wake)
	}
	return took
}
