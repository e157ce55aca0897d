package search

import (
	"math/bits"

	"treverse/protocol"
)

// The subset-sum counts behind every weighted order: how many patterns of bits
// have each total weight.

// plenty is where counts saturate. It is above every budget, so a saturated
// count only ever says "too far".
const plenty = 1 << 60

// firstLevels is the length at which tables start; it doubles until they are long enough.
const firstLevels = 8 * unitsPerNat

func add(a, b uint64) uint64 { return min(a+b, plenty) }

// admit updates counts, by weight, for one more bit.
func admit(counts []uint64, weight int) {
	for w := len(counts) - 1; w >= weight; w-- {
		counts[w] = add(counts[w], counts[w-weight])
	}
}

// emptyCounts returns the counts, up to weight top, of the patterns of no bits.
func (o *Order) emptyCounts(top int) []uint64 {
	o.counts = resized(o.counts, top+1)
	clear(o.counts)
	o.counts[0] = 1
	return o.counts
}

// countPatterns returns the number of r's patterns at each weight up to top.
func (o *Order) countPatterns(r *reference, top int) []uint64 {
	if top < 0 {
		return nil
	}
	counts := o.emptyCounts(top)
	var light protocol.Bits
	r.upTo(top, &light)
	for i, word := range &light {
		for ; word != 0; word &= word - 1 {
			admit(counts, r.weight(64*i+bits.TrailingZeros64(word)))
		}
	}
	return counts
}

// tally fills o.levels up to level top, and returns the blocks in them.
func (o *Order) tally(top int) (blocks uint64) {
	o.levels = resized(o.levels, top+1)
	clear(o.levels)
	for i := range o.refs {
		r := &o.refs[i]
		for w, n := range o.countPatterns(r, top-r.offset) {
			o.levels[r.offset+w] = add(o.levels[r.offset+w], n)
			blocks = add(blocks, n)
		}
	}
	return blocks
}

// lastLevel returns the level of the order's last block.
func (o *Order) lastLevel() int {
	if !o.weighted {
		return 0
	}
	blocks := (o.budget-1)>>o.free + 1
	for top := firstLevels; o.tally(top) < blocks; {
		top *= 2
	}
	level := 0
	for ; o.levels[level] < blocks; level++ {
		blocks -= o.levels[level]
	}
	return level
}
