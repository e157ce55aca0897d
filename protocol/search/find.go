package search

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
)

// Target is a token's digest, and what it was hashed with.
type Target struct {
	Config *protocol.Config
	Nonce  protocol.Bits
	Digest protocol.Digest
}

// Matches reports whether response hashes to the target, by x/crypto.
func (t *Target) Matches(response protocol.Bits) bool {
	return t.Config.Hash(response, t.Nonce, protocol.FromToken) == t.Digest
}

// Find hashes o's candidates, on at most the given number of threads, until one
// matches. The result is that of one thread trying them one by one. The error
// is that of ctx, or says how the target's Config does not suit the search.
func (o *Order) Find(ctx context.Context, t Target, threads int) (Match, error) {
	if err := o.suits(&t); err != nil {
		return Match{}, err
	}
	return o.find(ctx, t, threads, kernels[0])
}

// suits refuses a target for which a search would ignore part of its input.
func (o *Order) suits(t *Target) error {
	c := t.Config
	switch {
	case c == nil || len(o.refs) == 0 || o.budget == 0:
		return errors.New("a search needs a Config, a reference and a budget")
	case c.ResponseBits < o.refs[0].bits || c.ResponseBits > protocol.MaxBits:
		return fmt.Errorf("ResponseBits is %d; it must cover the %d bits of a candidate, and be at most %d", c.ResponseBits, o.refs[0].bits, protocol.MaxBits)
	case c.NonceBits < 0 || c.NonceBits > protocol.MaxBits || c.NonceBits == 0 && t.Nonce != (protocol.Bits{}) && !c.Traits().OneWay:
		return fmt.Errorf("NonceBits is %d; set it to the nonce's length, from 1 to %d", c.NonceBits, protocol.MaxBits)
	case c.InputSize() > blake2s.BlockSize:
		return fmt.Errorf("response, nonce and tag take %d bytes, and one BLAKE2s block has 64; shorten the nonce", c.InputSize())
	}
	return nil
}

// Threads take a chunk of batches at a time: long enough to pay for starting
// them, and short enough (under a millisecond with vectors) that little is hashed
// past a match.
const chunk = 1 << 11

// hunt is one search in progress. An Order keeps it for the next, which so allocates nothing.
type hunt struct {
	job    *job // apart, as the allocator then puts its rows on cache lines
	tables []laneTable
	spread []int // for each reference, 1 once its table is made
	// singles is for an order of Singly. Each lane flips one bit, in the order of the route's table.
	singles []laneTable
	route
	target  Target
	kernel  kernel
	width   int // a batch is 2^width candidates
	batches uint64
	opening opening
	scanner scanner // of the first thread

	next  atomic.Uint64 // the first batch that no thread has taken
	mutex sync.Mutex
	best  Match
}

func (o *Order) find(ctx context.Context, t Target, threads int, k kernel) (Match, error) {
	if o.hunt == nil {
		o.hunt = &hunt{job: &job{}}
	}
	h := o.hunt
	h.order, h.target, h.kernel, h.width = o, t, k, min(o.free, laneBits)
	h.batches, h.best = (o.budget-1)>>h.width+1, Match{Trials: o.budget}
	h.tables, h.spread = resized(h.tables, len(o.refs)), resized(h.spread, len(o.refs))
	clear(h.spread)
	h.job.prepare(&h.target)
	if h.job.cut != 0 {
		h.kernel = kernels[len(kernels)-1] // only the one in Go can compare less than a word
	}
	// Most genuine responses are found in the opening, or in the first chunk.
	done := h.opening.play(h)
	if h.best.Found || done >= h.batches {
		return h.best, ctx.Err()
	}
	h.next.Store(done)
	h.lay(o)
	for ref := range o.refs {
		h.needTable(ref)
	}
	if o.singly {
		h.spreadSingles()
	}
	h.scanner.hunt, h.scanner.patternsOf = h, 0
	if h.scanner.scanChunk() {
		h.scanOn(ctx, int(min(uint64(max(threads, 1)), 1+h.batches/chunk/2)))
	}
	return h.best, ctx.Err()
}

func (h *hunt) scanOn(ctx context.Context, threads int) {
	if threads > 1 {
		var helpers sync.WaitGroup
		defer helpers.Wait()
		for range threads - 1 {
			helpers.Go(func() { (&scanner{hunt: h}).scanAll(ctx) })
		}
	}
	h.scanner.scanAll(ctx)
}

func (h *hunt) needTable(ref int) {
	if free := h.order.refs[ref].free; h.spread[ref] == 0 {
		h.spread[ref] = 1
		h.job.spread(&h.tables[ref], free[:min(len(free), laneBits)])
	}
}

// scan hashes consecutive batches, from the one with this number, and reports whether one holds a match.
func (h *hunt) scan(batches []batch, number uint64) bool {
	for i := 0; i < len(batches); i++ {
		i += h.kernel.scan(h.job, h.tables, batches[i:])
		if i < len(batches) && h.confirm(&batches[i], number+uint64(i)) {
			return true
		}
	}
	return false
}

// confirm hashes one batch again with x/crypto, as a kernel compares 32 bits.
func (h *hunt) confirm(b *batch, number uint64) bool {
	for lane := range uint64(1) << h.width {
		position := number<<h.width | lane
		if response := h.order.refs[b.table].flipFree(b.base, lane); position < h.order.budget && h.target.Matches(response) {
			h.found(Match{true, position + 1, b.table, response})
			return true
		}
	}
	return false
}

// found ends the hunt. Every earlier chunk is taken already, and will be finished.
func (h *hunt) found(m Match) {
	h.next.Store(h.batches)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if !h.best.Found || m.Trials < h.best.Trials {
		h.best = m
	}
}

// scanner is one thread's share of a hunt.
type scanner struct {
	*hunt
	buffer [1 << bufferBits]batch

	// For scanStretch: the batches that flip each pattern of the next free bits, in the reference numbered patternsOf less 1.
	patterns   [1 << bufferBits]batch
	patternsOf int
	shifted    []laneTable // one

	runs runWalker // for an order of Singly
}

const bufferBits = 7

// scanStretch is scan for a bufferful of batches that lie within one block. Each
// such stretch flips the same patterns, so only the table changes from one to the next.
func (s *scanner) scanStretch(number uint64) bool {
	first := s.batchesFrom(number, s.buffer[:1])[0]
	if s.patternsOf != first.table+1 {
		s.patternsOf, s.shifted = first.table+1, resized(s.shifted, 1)
		for i, b := range s.batchesFrom(number, s.buffer[:]) {
			s.patterns[i] = batch{base: b.base.Xor(first.base)}
		}
	}
	s.job.shift(&s.shifted[0], &s.tables[first.table], &first.base)
	hit := s.kernel.scan(s.job, s.shifted, s.patterns[:])
	return hit < len(s.patterns) && s.scan(s.batchesFrom(number, s.buffer[:])[hit:], number+uint64(hit))
}

func (s *scanner) scanAll(ctx context.Context) {
	for ctx.Err() == nil && s.scanChunk() {
	}
}

// scanChunk searches the next chunk, and reports whether there is more to do.
func (s *scanner) scanChunk() bool {
	if s.order.singly {
		return s.scanRuns()
	}
	number := s.next.Add(chunk) - chunk
	end := min(number+chunk, s.batches)
	for number < end {
		if s.order.free >= laneBits+bufferBits {
			if s.scanStretch(number) {
				return false
			}
			number += uint64(len(s.buffer))
			continue
		}
		batches := s.batchesFrom(number, s.buffer[:min(uint64(len(s.buffer)), end-number)])
		if s.scan(batches, number) {
			return false
		}
		number += uint64(len(batches))
	}
	return end < s.batches
}

// batchesFrom fills as much of out as one reference covers from a batch on.
func (s *scanner) batchesFrom(number uint64, out []batch) []batch {
	inner := s.order.free - s.width // free bits beyond the lanes
	l := s.legAt(number >> inner)
	if inner == 0 {
		return out[:s.fill(out, l, number)]
	}
	r, count := &s.order.refs[l.ref], number&(1<<inner-1)
	out = out[:min(uint64(len(out)), 1<<inner-count)]
	s.fill(out[:1], l, number>>inner)
	// Each doubling copies what stands with one more bit flipped. Chunks and
	// buffers are powers of two, so count is a multiple of the length reached.
	out[0].base = r.flipFree(out[0].base, count<<s.width)
	for n, bit := 1, s.width; n < len(out); n, bit = 2*n, bit+1 {
		mask := r.flipFree(protocol.Bits{}, 1<<bit)
		for i := range out[n:min(2*n, len(out))] {
			from, to := &out[i].base, &out[n+i]
			to.base[0], to.base[1], to.base[2], to.base[3], to.table = from[0]^mask[0], from[1]^mask[1], from[2]^mask[2], from[3]^mask[3], l.ref
		}
	}
	return out
}
