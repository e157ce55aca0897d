// Package engine is a discrete-event kernel: an integer clock, a queue of
// callbacks, cancellable timers and named random streams. It knows nothing of
// PUFs, has no global state that changes, and starts no goroutine.
package engine

import (
	"context"
	"errors"
)

// Engine runs callbacks in order of time and, at equal times, in the order in
// which they were scheduled. The zero value is ready for use, at time 0.
type Engine struct {
	now       Time
	queue     queue
	slots     []slot
	free      []uint32
	sequence  uint64
	cancelled int // entries of queue whose timers were cancelled
	failure   error
}

// A slot holds a pending callback outside the queue, so that the queue moves
// no pointers and a timer is cancelled without being looked for.
type slot struct {
	call     func()
	sequence uint64 // 0 when the slot is free
}

// Timer names a scheduled callback. The zero Timer names none.
type Timer struct {
	sequence uint64
	slot     uint32
}

// Now returns the simulated time.
func (e *Engine) Now() Time { return e.now }

// After schedules call to run once delay has passed. It allocates nothing once
// the queue has reached its working size. A negative delay panics.
func (e *Engine) After(delay Time, call func()) Timer {
	if delay < 0 {
		panic("engine: an event was scheduled in the past")
	}
	e.sequence++
	t := Timer{sequence: e.sequence}
	if n := len(e.free); n > 0 {
		t.slot, e.free = e.free[n-1], e.free[:n-1]
		e.slots[t.slot] = slot{call, t.sequence}
	} else {
		t.slot = uint32(len(e.slots))
		e.slots = append(e.slots, slot{call, t.sequence})
	}
	e.queue.push(event{e.now.Plus(delay), t})
	return t
}

// At schedules call for the given time, which must not have passed.
func (e *Engine) At(at Time, call func()) Timer { return e.After(at-e.now, call) }

// Cancel keeps a timer from firing, and reports whether it was still pending.
func (e *Engine) Cancel(t Timer) bool {
	if !e.pending(t) {
		return false
	}
	e.release(t)
	// Nearly every time-out is cancelled. Left alone, long ones would pile up.
	e.cancelled++
	if e.cancelled > 64 && e.cancelled > e.queue.size/2 {
		e.queue.keep(e.pending)
		e.cancelled = 0
	}
	return true
}

func (e *Engine) pending(t Timer) bool {
	return t.sequence != 0 && int(t.slot) < len(e.slots) && e.slots[t.slot].sequence == t.sequence
}

func (e *Engine) release(t Timer) {
	e.slots[t.slot] = slot{}
	e.free = append(e.free, t.slot)
}

// Fail ends Run with err once the current callback returns. The first failure
// is the one reported, and a nil err does nothing.
func (e *Engine) Fail(err error) {
	if e.failure == nil {
		e.failure = err
	}
}

// Err returns the first failure, or nil if there is none.
func (e *Engine) Err() error { return e.failure }

// Run calls events until none is left, one of them calls Fail, or ctx ends.
// Whatever is still pending then is dropped.
func (e *Engine) Run(ctx context.Context) error {
	defer func() { e.queue, e.slots, e.free, e.cancelled = queue{}, nil, nil, 0 }()
	for e.queue.size > 0 && e.failure == nil {
		// A callback may take milliseconds, so look at ctx before each one.
		if err := ctx.Err(); err != nil {
			return err
		}
		next := e.queue.pop()
		if !e.pending(next.Timer) {
			e.cancelled--
			continue
		}
		if next.at == Forever {
			return errors.New("the simulated clock passed its limit of 292 years")
		}
		call := e.slots[next.slot].call
		e.release(next.Timer)
		e.now = next.at
		call()
	}
	return e.failure
}
