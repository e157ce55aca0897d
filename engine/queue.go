package engine

import "math/bits"

type event struct {
	at Time
	Timer
}

// earlier returns 1 if a comes before b, else 0. It compares (at, sequence) as
// one 128-bit number: which of two events is first is a coin toss, and a
// branch on it would be mispredicted half the time.
func earlier(a, b *event) int {
	_, borrow := bits.Sub64(a.sequence, b.sequence, 0)
	_, borrow = bits.Sub64(uint64(a.at), uint64(b.at), borrow)
	return int(borrow)
}

// queue is a min-heap with four children to a node, which halves the levels,
// and so the cache misses, of a binary one.
type queue []event

func (q *queue) push(e event) {
	*q = append(*q, e)
	q.raise(len(*q)-1, e)
}

// raise puts e in the hole at i, or as far above it as it belongs.
func (q queue) raise(i int, e event) {
	for i > 0 {
		parent := (i - 1) / 4
		if earlier(&e, &q[parent]) == 0 {
			break
		}
		q[i], i = q[parent], parent
	}
	q[i] = e
}

// pop sinks the root's hole to a leaf and fills it with the last event, which
// nearly always belongs that low.
func (q *queue) pop() event {
	n := len(*q) - 1
	first, last, h := (*q)[0], (*q)[n], (*q)[:n]
	*q = h
	if n == 0 {
		return first
	}
	hole, child := 0, 1
	for ; child+4 <= n; child = 4*hole + 1 {
		c := (*[4]event)(h[child:])
		left, right := earlier(&c[1], &c[0]), 2+earlier(&c[3], &c[2])
		least := (left + (right-left)*earlier(&c[right&3], &c[left&3])) & 3
		h[hole], hole = c[least], child+least
	}
	if child < n {
		least := child
		for i := child + 1; i < n; i++ {
			least += (i - least) * earlier(&h[i], &h[least])
		}
		h[hole], hole = h[least], least
	}
	h.raise(hole, last)
	return first
}

// keep drops the events whose timers are not wanted.
func (q *queue) keep(wanted func(Timer) bool) {
	all := *q
	*q = all[:0]
	for _, e := range all {
		if wanted(e.Timer) {
			q.push(e)
		}
	}
}
