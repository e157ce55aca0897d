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
	case c.ResponseBits < len(o.refs[0].keys) || c.ResponseBits > protocol.MaxBits:
		return fmt.Errorf("ResponseBits is %d; it must cover the %d bits of a candidate, and be at most %d", c.ResponseBits, len(o.refs[0].keys), protocol.MaxBits)
	case c.NonceBits < 0 || c.NonceBits > protocol.MaxBits || c.NonceBits == 0 && t.Nonce != (protocol.Bits{}):
		return fmt.Errorf("NonceBits is %d; set it to the nonce's length, from 1 to %d", c.NonceBits, protocol.MaxBits)
	case c.InputSize() > blake2s.BlockSize:
		return fmt.Errorf("response, nonce and tag take %d bytes, and one BLAKE2s block has 64; shorten the nonce", c.InputSize())
	}
	return nil
}

// A batch is the candidates that share a base. Threads take a chunk of batches
// at a time: long enough to pay for starting them, and short enough (under a
// millisecond with vectors) that little is hashed past a match.
const chunk = 1 << 11

// hunt is one search in progress.
type hunt struct {
	*route
	target  Target
	kernel  kernel
	jobs    []job // for each reference
	width   int   // a batch is 2^width candidates
	batches uint64

	next  atomic.Uint64 // the first batch that no thread has taken
	mutex sync.Mutex
	best  Match
}

func (o *Order) find(ctx context.Context, t Target, threads int, k kernel) (Match, error) {
	h := &hunt{route: newRoute(o), target: t, kernel: k, jobs: make([]job, len(o.refs)), width: min(o.free, laneBits)}
	h.batches, h.best.Trials = (o.budget-1)>>h.width+1, o.budget
	for i := range h.jobs {
		h.jobs[i].prepare(&t, &o.refs[i])
	}
	// Most genuine responses are found in the first chunk.
	if s := newScanner(h); s.scanChunk() {
		var helpers sync.WaitGroup
		for range min(uint64(max(threads, 1)-1), h.batches/chunk/2) {
			helpers.Go(func() { newScanner(h).scanAll(ctx) })
		}
		s.scanAll(ctx)
		helpers.Wait()
	}
	return h.best, ctx.Err()
}

// confirm hashes one batch again with x/crypto, as a kernel compares 32 bits.
func (h *hunt) confirm(ref int, base protocol.Bits, batch uint64) bool {
	for lane := range uint64(1) << h.width {
		position := batch<<h.width | lane
		if response := h.order.refs[ref].flipFree(base, lane); position < h.order.budget && h.target.Matches(response) {
			// Every earlier chunk is taken already, and will be finished.
			h.next.Store(h.batches)
			h.mutex.Lock()
			defer h.mutex.Unlock()
			if !h.best.Found || position < h.best.Trials {
				h.best = Match{true, position + 1, ref, response}
			}
			return true
		}
	}
	return false
}

// scanner is one thread's share of a hunt.
type scanner struct {
	*hunt
	bases [128]protocol.Bits
}

func newScanner(h *hunt) *scanner { return &scanner{hunt: h} }

func (s *scanner) scanAll(ctx context.Context) {
	for ctx.Err() == nil && s.scanChunk() {
	}
}

// scanChunk searches the next chunk, and reports whether there is more to do.
func (s *scanner) scanChunk() bool {
	batch := s.next.Add(chunk) - chunk
	end := min(batch+chunk, s.batches)
	for batch < end {
		ref, bases := s.basesFrom(batch, s.bases[:min(uint64(len(s.bases)), end-batch)])
		for i := 0; i < len(bases); i++ {
			i += s.kernel.scan(&s.jobs[ref], bases[i:])
			if i < len(bases) && s.confirm(ref, bases[i], batch+uint64(i)) {
				return false
			}
		}
		batch += uint64(len(bases))
	}
	return end < s.batches
}

// basesFrom fills as much of out as one reference covers from a batch on.
func (s *scanner) basesFrom(batch uint64, out []protocol.Bits) (int, []protocol.Bits) {
	inner := s.order.free - s.width // free bits beyond the lanes
	l := s.legAt(batch >> inner)
	if inner == 0 {
		return l.ref, out[:s.fill(out, l, batch)]
	}
	r, count := &s.order.refs[l.ref], batch&(1<<inner-1)
	out = out[:min(uint64(len(out)), 1<<inner-count)]
	s.fill(out[:1], l, batch>>inner)
	// Each doubling copies what stands with one more bit flipped. Chunks and
	// buffers are powers of two, so count is a multiple of the length reached.
	out[0] = r.flipFree(out[0], count<<s.width)
	for n, bit := 1, s.width; n < len(out); n, bit = 2*n, bit+1 {
		mask := r.flipFree(protocol.Bits{}, 1<<bit)
		for i := range out[n:min(2*n, len(out))] {
			from, to := &out[i], &out[n+i]
			to[0], to[1], to[2], to[3] = from[0]^mask[0], from[1]^mask[1], from[2]^mask[2], from[3]^mask[3]
		}
	}
	return l.ref, out
}
