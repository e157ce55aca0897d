package explore

import (
	"encoding/binary"
	"hash"
	"hash/fnv"
	"math/rand/v2"
	"slices"

	"treverse/protocol"
)

// hardware is what a false token runs on. It reads a chip or, if there is none, gives a set response.
type hardware struct {
	*Parties
	read     func(subs []protocol.Challenge) protocol.Bits
	response []byte
	// These, unless nil, take the place of those that it would make.
	nonce  *protocol.Bits
	digest *protocol.Digest
}

func (h *hardware) Measure(subs []protocol.Challenge, margins []float64) {
	var part protocol.Bits
	for i := range margins {
		if h.read != nil && i%protocol.MaxBits == 0 {
			part = h.read(subs[i:min(len(subs), i+protocol.MaxBits)])
		}
		margins[i] = -1
		if part.Bit(i%protocol.MaxBits) || h.read == nil && i/8 < len(h.response) && h.response[i/8]>>(i%8)&1 == 1 {
			margins[i] = 1
		}
	}
}

func (h *hardware) Nonce() protocol.Bits {
	if h.nonce != nil {
		return *h.nonce
	}
	return protocol.RandomBits(h.Protocol.NonceBits, h.Random)
}

func (h *hardware) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	if h.digest != nil {
		return *h.digest
	}
	return h.Parties.Hash(response, nonce, from)
}

// fingerprint is equal for two questions if a token reads the same bits for both, and does the same with them.
type fingerprint uint64

// fingerprint puts a question to a token that has no noise, and always picks the same nonce. Of a batch it takes the first round.
func (p *Parties) fingerprint(question protocol.Message) fingerprint {
	c := p.Protocol
	h := &witness{config: c, seen: fnv.New64a()}
	token := p.Expander.Token(h)
	// A fault in the protocol has stopped the run before any adversary starts.
	_, _ = token.Hello(p.Identity)
	answer, _ := token.Forge(c.Join(c.Split(question)[0]))
	h.note(slices.Concat(answer.Challenge[:], answer.Nonce[:], answer.Response[:])...)
	h.seen.Write(answer.Digest[:])
	h.seen.Write([]byte(answer.Payload))
	return fingerprint(h.seen.Sum64())
}

// witness is hardware that notes which bits are read.
type witness struct {
	config *protocol.Config
	seen   hash.Hash64
	word   [8]byte
}

func (w *witness) note(words ...uint64) {
	for _, word := range words {
		binary.LittleEndian.PutUint64(w.word[:], word)
		w.seen.Write(w.word[:])
	}
}

func (w *witness) Measure(subs []protocol.Challenge, margins []float64) {
	for i, sub := range subs {
		w.note(sub[0], sub[1])
		margins[i] = float64(w.seen.Sum64()>>40&1) - 0.5
	}
}

// Nonce is the same each time, but has no pattern that a protocol could treat apart.
func (w *witness) Nonce() protocol.Bits {
	return protocol.RandomBits(w.config.NonceBits, rand.NewPCG(1, 1))
}

func (w *witness) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	return w.config.Hash(response, nonce, from)
}
