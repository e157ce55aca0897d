package adversary

import (
	"encoding/binary"
	"math"

	"treverse/protocol"
)

// counterPicker finds the counter of a one-way token whose cells are the easiest to guess.
type counterPicker struct {
	Target
	makeSurvey
	// sureness holds, for each cell that has been looked at, the logarithm of the chance of guessing it. All tokens share it.
	sureness map[protocol.Challenge]float64
	tried    map[uint32]bool
}

// gainsByPicking reports whether some cells are known to be easier than others.
func (m makeSurvey) gainsByPicking(b *Brief) bool {
	varies := m.trust > 0
	for _, ones := range m.ones {
		varies = varies || ones != m.ones[0]
	}
	return varies && b.Layout.Size() > 0 && b.Protocol.Traits().OneWay
}

// pick returns the best of the open counters that it has not tried, or 0 if there is none. Of a wide window it sees only a part.
func (p *counterPicker) pick() (best uint32) {
	const mostOfEachKind = 32
	b, last, bestChance := p.Brief(), LastAccepted(p.Target), -1.0
	chips, expander := ownChips(p), b.Expander
	if b.Mask != nil {
		expander = expander.Within(b.Mask.Bitmap())
	}
	for zeros := range 32 {
		for n := range uint64(mostOfEachKind) {
			counter := ((uint64(last)>>zeros + 1) | 1 + 2*n) << zeros
			if counter > math.MaxUint32 || b.Protocol.Refuses(last, uint32(counter)) != "" {
				break
			}
			if p.tried[uint32(counter)] {
				continue
			}
			if chance := p.chanceAt(uint32(counter), expander, chips); chance > bestChance {
				best, bestChance = uint32(counter), chance
			}
		}
	}
	p.tried[best] = true
	return best
}

// chanceAt returns about that of guessing one of a counter's responses.
func (p *counterPicker) chanceAt(counter uint32, expander *protocol.Expander, chips []Responder) (chance float64) {
	b := p.Brief()
	stated := protocol.Message{Step: protocol.Answer, Identity: b.Identity, Payload: string(binary.LittleEndian.AppendUint32(nil, counter))}
	for _, round := range b.Protocol.Split(b.Protocol.Join(stated)) {
		sum := 0.0
		for _, sub := range expander.Expand(round.Challenge, round.Nonce) {
			sureness, seen := p.sureness[sub]
			if !seen {
				ones := p.onesGiven(sub, vote(chips, []protocol.Challenge{sub})[0], len(chips))
				sureness = math.Log(max(ones, 1-ones))
				p.sureness[sub] = sureness
			}
			sum += sureness
		}
		chance += math.Exp(sum)
	}
	return chance
}
