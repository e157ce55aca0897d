package round

import (
	"context"
	"sync"

	"treverse/engine"
)

// Precomputer works out the first round of each genuine authentication before a run needs
// it, on other cores if there are any.
//
// When a token calls, what it is asked and what it reads all follow from the seed. So the round
// can be played early, by the real token and the real verifier. The run uses it only if the
// messages that really arrive are the same, and otherwise plays the round live. No result
// depends on which thread plays it.
type Precomputer struct {
	own *firstPlayer // of the run's own goroutine

	// The rest is for a run with helpers. Each block goes to both of the first two channels.
	inOrder, toPlay, spare chan *block
	current                *block
	taken                  int // of its rounds
	stop                   context.CancelFunc
	running                sync.WaitGroup
}

// A block is some authentications in a row: enough to pay for handing them to another core.
type block struct {
	calls  []Call
	rounds [blockSize]FirstRound
	played chan struct{} // is signalled once all its rounds are played
}

const blockSize = 128

// NewPrecomputer returns one that keeps so many threads busy, the caller's included.
func NewPrecomputer(ctx context.Context, run *Precomputation, threads int) *Precomputer {
	ctx, stop := context.WithCancel(ctx)
	p := &Precomputer{own: newFirstPlayer(ctx, run), stop: stop}
	if threads <= 1 {
		return p
	}
	blocks := 16 * min(threads, 16)
	p.inOrder, p.toPlay, p.spare = make(chan *block, blocks), make(chan *block, blocks), make(chan *block, blocks)
	for range blocks {
		p.spare <- &block{played: make(chan struct{}, 1)}
	}
	p.running.Go(func() { p.queueCalls(ctx, run) })
	for range min(threads, 16) - 1 {
		p.running.Go(func() {
			helper := newFirstPlayer(ctx, run)
			for b := range p.toPlay {
				helper.playAll(b)
			}
		})
	}
	return p
}

// queueCalls runs the fleets' traffic on a clock of its own, ahead of the run's.
func (p *Precomputer) queueCalls(ctx context.Context, run *Precomputation) {
	defer close(p.inOrder)
	defer close(p.toPlay)
	var clock engine.Engine
	var b *block
	send := func() {
		p.toPlay <- b
		p.inOrder <- b
		b = nil
	}
	for _, fleet := range run.Fleets {
		fleet.Calls(&clock, func(c Call) {
			if b == nil {
				select {
				case b = <-p.spare:
					b.calls = b.calls[:0]
				case <-ctx.Done():
					return
				}
			}
			b.calls = append(b.calls, c)
			if len(b.calls) == blockSize {
				send()
			}
		})
	}
	if clock.Run(ctx) == nil && b != nil {
		send()
	}
}

func (p *firstPlayer) playAll(b *block) {
	for i, c := range b.calls {
		b.rounds[i].Played = false
		if p.ctx.Err() == nil {
			p.play(c, &b.rounds[i])
		}
	}
	b.played <- struct{}{}
}

// Next writes the first round of the run's next genuine authentication.
func (p *Precomputer) Next(c Call, into *FirstRound) {
	if p.inOrder != nil && (p.current == nil || p.taken == len(p.current.calls)) {
		p.nextBlock()
	}
	p.taken++
	if b := p.current; b != nil && b.calls[p.taken-1] == c {
		*into = b.rounds[p.taken-1]
	} else {
		p.own.play(c, into)
	}
}

func (p *Precomputer) nextBlock() {
	if p.current != nil {
		p.spare <- p.current
	}
	p.current, p.taken = <-p.inOrder, 0
	if p.current == nil {
		return
	}
	// Sooner than wait, the run's goroutine plays later blocks.
	for toPlay := p.toPlay; len(p.current.played) == 0; {
		select {
		case <-p.current.played:
			return
		case b, open := <-toPlay:
			if !open {
				toPlay = nil
			} else {
				p.own.playAll(b)
			}
		}
	}
	<-p.current.played
}

// Stop ends the helpers, and waits for them.
func (p *Precomputer) Stop() {
	p.stop()
	p.running.Wait()
}
