package rare

import (
	"cmp"
	"math"
	"slices"

	"treverse/protocol"
)

// Where a chip has only a stuck bit or two, or none, their number sorts the tokens into groups
// that severity does not show. Rounds seldom read any one bit, so every bit is looked at.

// countsStuckBits reports whether that is so. A fixed challenge reads the same bits in each
// round, so screening finds those. Many stuck bits make FRR vary smoothly from chip to chip.
func (e *estimator) countsStuckBits() bool {
	const many, mostBits = 6, 1 << 19
	size := e.layout.Size()
	return e.traits.Graded && !e.fixed && slices.Max(e.mass[bands:]) > 0 && size > 0 && size <= mostBits && e.traits.Stuck*float64(size) < many
}

// censusCost returns that of looking at all of a chip's bits.
func (e *estimator) censusCost() float64 { return 0.03 * float64(e.layout.Size()) }

// countStuckBits finds how many of each token's bits are stuck at the wrong value, and has it seem worse for each.
func (e *estimator) countStuckBits(all []*sampled) {
	// Which value is wrong depends on the lot, so a token must stay in one from now on.
	e.lots = e.lots[:1]
	subs := make([]protocol.Challenge, e.layout.Size())
	for i := range subs {
		subs[i][0] = uint64(i)
	}
	const parts = 2 * repeats
	e.each(e.key.Named("stuck bits"), parts, func(part int, p *player) {
		var leans [protocol.MaxBits]float64
		var right [1]float64
		for i := part; i < len(all) && p.ctx.Err() == nil; i += parts {
			t := all[i]
			if e.traits.Staggered && !t.worst.Faulty {
				continue // it is too young to have any, or they have been mended
			}
			in := t.worst
			in.Faulty, in.Mended = true, false
			chip := p.bench.Chip(t.key, &in, &t.worst)
			mask := chip.Mask()
			for some := range slices.Chunk(subs, len(leans)) {
				chip.Lean(some, p.random, leans[:len(some)])
				for j, lean := range leans[:len(some)] {
					if !math.IsInf(lean, 0) || !inUse(mask, some[j]) {
						continue
					}
					chip.AsNew(some[j:j+1], in.Conditions, right[:])
					if (lean > 0) != (right[0] > 0) {
						// A search mends a bit that the server doubted anyway, so a stuck one does more harm the surer it was.
						harm := e.traits.Reuse * math.Erf(2*math.Abs(right[0]))
						t.stuck++
						t.setSeems(t.seems + (1-t.seems)*harm)
					}
				}
			}
		}
	})
}

// byStuckBits sorts tokens into those with the same number of stuck bits, and keeps their order otherwise.
func byStuckBits(all []*sampled) (classes [][]*sampled) {
	slices.SortStableFunc(all, func(a, b *sampled) int { return cmp.Compare(b.stuck, a.stuck) })
	for from, to := 0, 0; from < len(all); from = to {
		for to < len(all) && all[to].stuck == all[from].stuck {
			to++
		}
		classes = append(classes, all[from:to])
	}
	return classes
}
