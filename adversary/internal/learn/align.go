package learn

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"treverse/protocol"
)

// A PUF of cells has too many values for a fit to find a wide choice's option from a random start. But two rounds that share
// enough cells agree on them only under their true options. From such a pair, further rounds can be lined up one by one.

// These are the logs of how much likelier a bit that agrees, or one that differs, makes an option, if a tenth of the bits are wrong.
var ifAgrees, ifDiffers = math.Log(1.8), math.Log(0.2)

// riddle is a round's widest choice, and the cells of its reading. Its Options are dropped once it has been lined up.
type riddle struct {
	protocol.Choice
	cells []uint64
}

func riddleOf(heard protocol.Overheard, subs []protocol.Challenge) (r riddle, has bool) {
	for _, choice := range heard.Choices {
		if len(choice.Options) > 1 && len(choice.Bits) > len(r.Bits) {
			r.Choice, has = choice, true
		}
	}
	for _, sub := range subs {
		r.cells = append(r.cells, sub[0])
	}
	return r, has
}

// said is what one option says of some numbered cells: which of them it shows, and which of those are 1.
type said struct{ shown, ones []uint64 }

// on returns what each option says of the cells that have a number.
func (r *riddle) on(numbers map[uint64]int) []said {
	numberAt := make([]int, len(r.cells))
	for place, cell := range r.cells {
		numberAt[place] = numbers[cell]
	}
	all, words := make([]said, len(r.Options)), len(numbers)/64+1
	for o := range all {
		all[o] = said{make([]uint64, words), make([]uint64, words)}
		for i, bit := range r.Bits {
			place, flipped := r.Options[o].Source(i, len(r.cells))
			if n := numberAt[place]; n > 0 {
				all[o].shown[n/64] |= 1 << (n % 64)
				if bit != flipped {
					all[o].ones[n/64] |= 1 << (n % 64)
				}
			}
		}
	}
	return all
}

// score returns the log of how much likelier it is that both are right.
func (a said) score(b said) float64 {
	both, differ := 0, 0
	for i := range a.shown {
		shown := a.shown[i] & b.shown[i]
		both, differ = both+bits.OnesCount64(shown), differ+bits.OnesCount64(shown&(a.ones[i]^b.ones[i]))
	}
	return float64(both-differ)*ifAgrees + float64(differ)*ifDiffers
}

// sharedCells numbers those of two riddles, from 1.
func sharedCells(a, b *riddle) map[uint64]int {
	inFirst, numbers := map[uint64]bool{}, map[uint64]int{}
	for _, cell := range a.cells {
		inFirst[cell] = true
	}
	for _, cell := range b.cells {
		if inFirst[cell] && numbers[cell] == 0 {
			numbers[cell] = len(numbers) + 1
		}
	}
	return numbers
}

// votes holds each cell's ones less its zeros, in the rounds that have been lined up.
type votes map[uint64]int

func (v votes) add(r *riddle, option int) {
	for i, bit := range r.Bits {
		place, flipped := r.Options[option].Source(i, len(r.cells))
		v[r.cells[place]]--
		if bit != flipped {
			v[r.cells[place]] += 2
		}
	}
}

// likeliest returns the option that agrees best with the votes, and whether luck cannot explain that.
func (v votes) likeliest(r *riddle) (option int, sure bool) {
	const margin = 5 // nats
	numbers := map[uint64]int{}
	for _, cell := range r.cells {
		if v[cell] != 0 && numbers[cell] == 0 {
			numbers[cell] = len(numbers) + 1
		}
	}
	known := said{slices.Repeat([]uint64{math.MaxUint64}, len(numbers)/64+1), make([]uint64, len(numbers)/64+1)}
	for cell, n := range numbers {
		if v[cell] > 0 {
			known.ones[n/64] |= 1 << (n % 64)
		}
	}
	best := math.Inf(-1)
	for o, own := range r.on(numbers) {
		if score := own.score(known); score > best {
			option, best = o, score
		}
	}
	return option, best > math.Log(float64(len(r.Options)))+margin
}

// anchor returns the votes of the round and the option that another round bears out best. It tries the pairs that share most cells.
func (t *Task) anchor(riddles []riddle) votes {
	const among, tried, mostOptions = 48, 8, 8192
	type pair struct{ a, b, shared int }
	var pairs []pair
	for a := range min(among, len(riddles)) {
		for b := range a {
			pairs = append(pairs, pair{a, b, len(sharedCells(&riddles[a], &riddles[b]))})
		}
	}
	slices.SortStableFunc(pairs, func(p, q pair) int { return cmp.Compare(q.shared, p.shared) })
	var round, option int
	best := math.Inf(-1)
	for _, p := range pairs[:min(tried, len(pairs))] {
		first, second := &riddles[p.a], &riddles[p.b]
		if max(len(first.Options), len(second.Options)) > mostOptions || t.stopped() {
			break
		}
		numbers := sharedCells(first, second)
		others := second.on(numbers)
		for o, own := range first.on(numbers) {
			for _, other := range others {
				if score := own.score(other); score > best {
					round, option, best = p.a, o, score
				}
			}
		}
	}
	v := votes{}
	if len(pairs) > 0 {
		v.add(&riddles[round], option)
		riddles[round].Options = nil
	}
	return v
}

// lineUp returns the votes of all the rounds that it can line up. They mean nothing if its anchor was wrong, so the caller must test them.
func (t *Task) lineUp(riddles []riddle) votes {
	const passes = 4
	v := t.anchor(riddles)
	for pass, grew := 0, true; pass < passes && grew; pass++ {
		grew = false
		for i := 0; i < len(riddles) && !t.stopped(); i++ {
			r := &riddles[i]
			if r.Options == nil {
				continue
			}
			if option, sure := v.likeliest(r); sure {
				v.add(r, option)
				r.Options, grew = nil, true
			}
		}
	}
	return v
}

// linedUp returns values to start from, for a PUF of cells. It leaves out the rounds that are set aside.
func (h *Hidden) linedUp(cells *valueSpace) []float64 {
	const mostRounds, oddsOfAVote = 500, 2
	var riddles []riddle
	for round := range min(h.rounds, mostRounds) {
		if r, has := riddleOf(h.read(round)); has && !isSetAside(round) {
			riddles = append(riddles, r)
		}
	}
	values := make([]float64, cells.size())
	for cell, lead := range h.lineUp(riddles) {
		values[cells.numbers[cell]] = oddsOfAVote * float64(cmp.Compare(lead, 0))
	}
	return values
}
