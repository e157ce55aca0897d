package engine

import (
	"math/bits"
	"slices"
)

type event struct {
	at Time
	Timer
}

// queue is a radix heap (Ahuja et al., 1990), which suits a clock that never
// runs back. An event waits in the bucket of the highest bit in which its time
// differs from the last one taken, and moves down as that nears. It moves with
// its neighbours, in order, so a long queue stays in step with the cache and
// equal times keep their sequence.
type queue struct {
	buckets [64][]event
	filled  uint64 // a bit for each bucket that holds events
	last    Time
	taken   int // from the front of bucket 0, where all times equal last
	size    int
}

func (q *queue) push(e event) {
	i := bits.Len64(uint64(e.at^q.last)) & 63
	q.buckets[i] = append(q.buckets[i], e)
	q.filled |= 1 << i
	q.size++
}

func (q *queue) pop() event {
	if i := bits.TrailingZeros64(q.filled) & 63; i > 0 {
		moving := q.buckets[i]
		q.buckets[i], q.filled, q.size = moving[:0], q.filled&^(1<<i), q.size-len(moving)
		q.last = moving[0].at
		if len(moving) == 1 {
			return moving[0]
		}
		for j := range moving {
			q.last = min(q.last, moving[j].at)
		}
		for _, e := range moving {
			q.push(e)
		}
	}
	e := q.buckets[0][q.taken]
	q.taken, q.size = q.taken+1, q.size-1
	if q.taken == len(q.buckets[0]) {
		q.buckets[0], q.taken, q.filled = q.buckets[0][:0], 0, q.filled&^1
	}
	return e
}

// keep drops the events whose timers are not wanted.
func (q *queue) keep(wanted func(Timer) bool) {
	q.buckets[0], q.taken = slices.Delete(q.buckets[0], 0, q.taken), 0
	q.filled, q.size = 0, 0
	for i := range q.buckets {
		q.buckets[i] = slices.DeleteFunc(q.buckets[i], func(e event) bool { return !wanted(e.Timer) })
		if n := len(q.buckets[i]); n > 0 {
			q.filled, q.size = q.filled|1<<i, q.size+n
		}
	}
}
