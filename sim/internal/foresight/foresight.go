package foresight

import (
	"context"
	"sync"

	"treverse/engine"
	"treverse/protocol"
)

// Foresight hands out the first rounds of a run, in order.
type Foresight struct {
	seer *seer // of the world's own goroutine

	// The rest is for a run with helpers. Each block goes to both of the first two channels.
	inOrder, toPlay, spare chan *block
	current                *block
	taken                  int // of its rounds
	stop                   context.CancelFunc
	running                sync.WaitGroup
}

// A block is some authentications in a row: enough to pay for handing them to another core.
type block struct {
	calls  []call
	rounds [blockSize]Round
	played chan struct{} // holds a value once they are
}

const blockSize = 128

// New returns a Foresight that keeps so many threads busy, the caller's included.
func New(ctx context.Context, w *World, threads int) *Foresight {
	ctx, stop := context.WithCancel(ctx)
	f := &Foresight{seer: newSeer(ctx, w), stop: stop}
	if threads <= 1 {
		return f
	}
	blocks := 16 * min(threads, 16)
	f.inOrder, f.toPlay, f.spare = make(chan *block, blocks), make(chan *block, blocks), make(chan *block, blocks)
	for range blocks {
		f.spare <- &block{played: make(chan struct{}, 1)}
	}
	f.running.Go(func() { f.list(ctx, w) })
	for range min(threads, 16) - 1 {
		f.running.Go(func() {
			s := newSeer(ctx, w)
			for b := range f.toPlay {
				s.playAll(b)
			}
		})
	}
	return f
}

// list runs the fleets' traffic on a clock of its own, ahead of the world's.
func (f *Foresight) list(ctx context.Context, w *World) {
	defer close(f.inOrder)
	defer close(f.toPlay)
	var clock engine.Engine
	var b *block
	send := func() {
		f.toPlay <- b
		f.inOrder <- b
		b = nil
	}
	for i, fleet := range w.Fleets {
		begun := 0
		fleet.Schedule(&clock, func(token int) {
			if b == nil {
				select {
				case b = <-f.spare:
					b.calls = b.calls[:0]
				case <-ctx.Done():
					return
				}
			}
			b.calls = append(b.calls, call{protocol.Identity{Fleet: i, Token: token}, clock.Now(), fleet.Key.At(begun)})
			if begun++; len(b.calls) == blockSize {
				send()
			}
		})
	}
	if clock.Run(ctx) == nil && b != nil {
		send()
	}
}

func (s *seer) playAll(b *block) {
	for i, c := range b.calls {
		if b.rounds[i].Token = nil; s.ctx.Err() == nil {
			s.play(c, &b.rounds[i])
		}
	}
	b.played <- struct{}{}
}

// Next writes the first round of the run's next genuine authentication.
func (f *Foresight) Next(id protocol.Identity, at engine.Time, key engine.Key, into *Round) {
	if f.inOrder != nil && (f.current == nil || f.taken == len(f.current.calls)) {
		f.nextBlock()
	}
	c, b := call{id, at, key}, f.current
	if f.taken++; b != nil && b.calls[f.taken-1] == c {
		*into = b.rounds[f.taken-1]
	} else {
		f.seer.play(c, into)
	}
}

func (f *Foresight) nextBlock() {
	if f.current != nil {
		f.spare <- f.current
	}
	if f.current, f.taken = <-f.inOrder, 0; f.current == nil {
		return
	}
	// Sooner than wait, the world's goroutine plays later blocks.
	for toPlay := f.toPlay; len(f.current.played) == 0; {
		select {
		case <-f.current.played:
			return
		case b, open := <-toPlay:
			if !open {
				toPlay = nil
			} else {
				f.seer.playAll(b)
			}
		}
	}
	<-f.current.played
}

// Stop ends the helpers, and waits for them.
func (f *Foresight) Stop() {
	f.stop()
	f.running.Wait()
}
