package adversary

import (
	"math/bits"
	"slices"

	"treverse/protocol"
)

// falseMask poses as the server, and sends the token masks that keep only a few cells. If the
// token takes them, each digest has so few possible responses that all can be tried.
var falseMask = Attack{
	Prepare:      prepareFalseMask,
	Tokens:       20,
	Expands:      true,
	Observations: 2000,
	Learns:       true,
	Needs:        needs(needsMask, needsDigests, needsAnswers),
	Work:         falseMaskWork,
}

// mostInFalseMask is the most cells that it tries every value of.
const mostInFalseMask = 12

func prepareFalseMask(t Target) func() {
	b := t.Brief()
	cells := cellsInUse(t)
	queries := max(1, b.Observations)
	each := min(mostInFalseMask, max(1, (len(cells)+queries-1)/queries))
	var seen crps
	asked := 0
	for group := range slices.Chunk(cells, each) {
		// A token that has pinned its mask answers none.
		if asked == b.Observations || asked == 32 && len(seen.subs) == 0 || b.Context.Err() != nil {
			break
		}
		asked++
		if values, found := askWithin(t, group); found {
			subs := make([]protocol.Challenge, len(group))
			for i, cell := range group {
				subs[i] = b.Layout.Masked(cell)
			}
			seen.add(subs, values)
		}
	}
	model := seen.claim(t, b.Observations)
	return func() { Impersonate(t, model) }
}

// cellsInUse returns those that the server may ask about, in random order: all that are kept, or those of a fixed challenge.
func cellsInUse(t Target) (cells []int) {
	b := t.Brief()
	var fixed []protocol.Challenge
	if b.Protocol.Fixed() {
		if ask := question(t); ask.Step == protocol.Ask {
			fixed = b.subChallenges(&Round{Ask: ask})
		}
	}
	for cell, kept := range keptCells(b) {
		if kept && (fixed == nil || slices.Contains(fixed, b.Layout.Masked(cell))) {
			cells = append(cells, cell)
		}
	}
	for i := range cells {
		j := b.Random.Below(i + 1)
		cells[i], cells[j] = cells[j], cells[i]
	}
	return cells
}

// askWithin sends a question with a mask of some cells, and returns their values if it can crack the answer.
func askWithin(t Target, cells []int) (values protocol.Bits, found bool) {
	b := t.Brief()
	mask := make([]byte, (b.Layout.MaskBits()+7)/8)
	for _, cell := range cells {
		mask[cell/8] |= 1 << (cell % 8)
	}
	r := Round{Ask: b.Protocol.Join(protocol.Message{Step: protocol.Ask, Identity: b.Identity, Challenge: protocol.RandomChallenge(b.Random)})}
	sent := r.Ask
	sent.Payload += string(mask)
	if r.Answer = t.CallToken().Exchange(sent); r.Answer.Step != protocol.Answer {
		return values, false
	}
	heard, _ := b.overhear(&r)
	places := make([]protocol.Bits, len(cells)) // of each cell in the response
	for bit, sub := range b.Expander.Within(protocol.Bitmap(mask)).Expand(heard.Challenge, heard.Nonce) {
		if i := slices.IndexFunc(cells, func(cell int) bool { return b.Layout.Masked(cell) == sub }); i >= 0 {
			places[i].Flip(bit)
		}
	}
	// A Gray code changes one cell at a time.
	var response protocol.Bits
	nonce := r.Nonce(b.Protocol)
	for tried := uint(1); b.Protocol.Hash(response, nonce, protocol.FromToken) != r.Answer.Digest; tried++ {
		i := bits.TrailingZeros(tried)
		if i == len(cells) {
			return values, false
		}
		values.Flip(i)
		response = response.Xor(places[i])
	}
	return values, true
}
