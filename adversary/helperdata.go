package adversary

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/adversary/internal/learn"
	"treverse/internal/bch"
	"treverse/protocol"
)

// helperBlock is what is known of one block of an extractor's response.
type helperBlock struct {
	subs     []protocol.Challenge
	syndrome []byte
	// flips counts, for each bit, the readings in which it differed from the one behind the syndrome.
	flips    []int
	readings int
}

// helperBlocks takes apart the helper data in a round.
func helperBlocks(b *Brief, r *Round) (blocks []helperBlock) {
	code, count := codeOf(b), b.Protocol.Traits().Tolerance.Count
	heard, subs := b.overhear(r)
	subs = bch.Selected(slices.Clone(subs), string(bch.Bytes(heard.Selected)), code.N*count)
	for i := range min(count, len(heard.Syndromes)/code.Size()) {
		blocks = append(blocks, helperBlock{
			subs:     subs[i*code.N:][:code.N],
			syndrome: heard.Syndromes[i*code.Size():][:code.Size()],
			flips:    make([]int, code.N),
			readings: 1,
		})
	}
	return blocks
}

func codeOf(b *Brief) *bch.Code {
	blocks := b.Protocol.Traits().Tolerance
	return bch.Of(blocks.N, blocks.T)
}

// compareHelperData puts one question to the token again and again. Two syndromes XOR to that of the bits that
// flipped, which anyone can decode. It returns the blocks for which that worked at least half of the time.
func compareHelperData(t Target, repeats int) (blocks []helperBlock) {
	b := t.Brief()
	r := Round{Ask: protocol.Message{Step: protocol.Ask, Challenge: protocol.RandomChallenge(b.Random)}}
	if b.Protocol.Traits().Pinned > 0 {
		r.Ask = question(t)
	}
	for range repeats {
		if r.Ask.Step != protocol.Ask {
			break
		} else if r.Answer = t.CallToken().Exchange(r.Ask); r.Answer.Step != protocol.Answer {
			continue
		}
		again := helperBlocks(b, &r)
		if blocks == nil {
			blocks = again
			continue
		}
		for i := range blocks {
			if flips, ok := codeOf(b).Errors(blocks[i].syndrome, again[i].syndrome); ok && slices.Equal(blocks[i].subs, again[i].subs) {
				blocks[i].readings++
				for _, at := range flips {
					blocks[i].flips[at]++
				}
			}
		}
	}
	return slices.DeleteFunc(blocks, func(block helperBlock) bool { return block.readings < max(2, repeats/2) })
}

const (
	// mostUnknowns keeps the equations within 32 MiB, and some seconds.
	mostUnknowns = 1 << 14
	// From so many readings, a bit that flips in fewer than the share doubtful has the same majority every time.
	steadyRepeats, doubtful = 64, 0.15
)

// solveHelperData is modeling against an extractor. Each bit of a syndrome is the parity of some cells,
// so enough challenges determine them all. A token's own helper data is noisy, and takes many readings.
func solveHelperData(t Target) func() {
	b := t.Brief()
	cells, idle := learn.NewEquations(b.Layout.Cells), 0
	for i := 0; i < b.Observations && idle < 3 && b.Context.Err() == nil; i++ {
		var blocks []helperBlock
		if b.Protocol.Traits().Helper == protocol.Answer {
			blocks = compareHelperData(t, steadyRepeats)
		} else if ask := question(t); ask.Step == protocol.Ask {
			blocks = helperBlocks(b, &Round{Ask: ask})
		}
		before := cells.Rank()
		for _, block := range blocks {
			block.addTo(cells, codeOf(b))
		}
		idle++
		if cells.Rank() > before {
			idle = 0
		}
	}
	return forgeFromEquations(t, cells)
}

// forgeFromEquations submits a solution as the model, and returns an attempt that uses it.
func forgeFromEquations(t Target, cells *learn.Equations) func() {
	b := t.Brief()
	// What the equations leave open is guessed from its own chips.
	guesses, chips := make([]bool, 0, b.Layout.Cells), ownChips(t)
	for first := 0; first < b.Layout.Cells; first += protocol.MaxBits {
		var subs []protocol.Challenge
		for cell := first; cell < min(b.Layout.Cells, first+protocol.MaxBits); cell++ {
			subs = append(subs, protocol.Challenge{uint64(cell)})
		}
		for _, lead := range vote(chips, subs) {
			guesses = append(guesses, lead > 0)
		}
	}
	solution := cells.Solve(guesses)
	model := signed(t, func(subs []protocol.Challenge) (response protocol.Bits) {
		for i, sub := range subs {
			if solution[sub[0]] {
				response.Flip(i)
			}
		}
		return response
	})
	t.Claim(b.Observations, model)
	return func() { Impersonate(t, model) }
}

// addTo gives a system the equations that hold for the block's steady cells, whatever the others were.
func (h *helperBlock) addTo(cells *learn.Equations, code *bch.Code) {
	// The doubtful bits come first, so that elimination takes them out of all the later equations.
	var doubted, steady []int
	usual := make([]bool, code.N)
	for i, flips := range h.flips {
		usual[i] = 2*flips > h.readings
		if float64(min(flips, h.readings-flips)) >= doubtful*float64(h.readings) {
			doubted = append(doubted, i)
		} else {
			steady = append(steady, i)
		}
	}
	order, change, own := slices.Concat(doubted, steady), code.AppendSyndrome(nil, usual), learn.NewEquations(code.N)
	for bit := range code.N - code.K {
		var unknowns []int
		for unknown, position := range order {
			if code.Checks(bit, position) {
				unknowns = append(unknowns, unknown)
			}
		}
		own.Add(unknowns, (h.syndrome[bit/8]^change[bit/8])>>(bit%8)&1 == 1)
	}
	for unknowns, odd := range own.Equations {
		if unknowns[0] >= len(doubted) {
			for i, unknown := range unknowns {
				unknowns[i] = int(h.subs[order[unknown]][0])
			}
			cells.Add(unknowns, odd)
		}
	}
}

// nearestWith returns a block that has some syndrome, and whose differences from a guess cost least. It tries
// the cheapest few bits both ways, and decodes the rest, as Chase (1972) does. If none decodes, it returns the guess.
func nearestWith(code *bch.Code, syndrome []byte, guess []bool, costs []float64) []bool {
	const tried = 6
	cheapest := make([]int, len(costs))
	floats.Argsort(slices.Clone(costs), cheapest)
	best, least := guess, math.Inf(1)
	for pattern := range 1 << min(tried, len(guess)) {
		block := slices.Clone(guess)
		for i := range (protocol.Bits{uint64(pattern)}).Ones {
			block[cheapest[i]] = !block[cheapest[i]]
		}
		block, _, _ = bch.Sketch{Code: code, Blocks: 1}.Recover(block, syndrome)
		cost := 0.0
		for i := range block {
			if block[i] != guess[i] {
				cost += costs[i]
			}
		}
		if block != nil && cost < least {
			best, least = block, cost
		}
	}
	return best
}
