package verifier

import (
	"context"
	"crypto/subtle"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/crypto/blake2s"
	"pgregory.net/rapid"

	"treverse/protocol"
)

func TestSplitUndoesJoin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := protocol.Config{Kind: rapid.SampledFrom([]protocol.Kind{protocol.A, protocol.B}).Draw(t, "kind"), ResponseBits: 64, Batch: true,
			NonceBits: rapid.IntRange(1, 256).Draw(t, "nonce bits"), Rounds: rapid.IntRange(1, 12).Draw(t, "rounds"), Seal: rapid.Bool().Draw(t, "seal")}
		step, random := rapid.SampledFrom([]protocol.Step{protocol.Ask, protocol.Answer}).Draw(t, "step"), rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)
		rounds, bytes := make([]protocol.Message, c.Rounds), 0
		for i := range rounds {
			m, parts := protocol.Message{Step: step}, c.Parts(step)
			if parts&protocol.WithChallenge != 0 {
				m.Challenge, bytes = protocol.RandomChallenge(random), bytes+16
			}
			if parts&protocol.WithNonce != 0 {
				m.Nonce, bytes = protocol.RandomBits(c.NonceBits, random), bytes+(c.NonceBits+7)/8
			}
			if parts&protocol.WithDigest != 0 {
				m.Digest, bytes = c.Hash(protocol.RandomBits(64, random), protocol.Bits{}, protocol.FromToken), bytes+32
			}
			rounds[i] = m
		}
		if c.Seal && step == protocol.Answer {
			bytes += 16 * (c.Rounds + 1)
		}
		joined := c.Join(rounds...)
		if !c.WellFormed(&joined) || c.Size(&joined) != 10+bytes {
			t.Fatalf("%d bytes, want %d", c.Size(&joined), 10+bytes)
		}
		for i, got := range c.Split(joined) {
			if got.Payload = ""; got != rounds[i] {
				t.Fatalf("round %d is %+v, want %+v", i, got, rounds[i])
			}
		}
	})
}

func TestOneGoodRoundPassesAnOpenBatchButNotASealedOne(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0)
	rapid.Check(t, func(t *rapid.T) {
		c := protocol.Config{Kind: protocol.Mutual, ResponseBits: 128, NonceBits: 128, Rounds: rapid.IntRange(2, 8).Draw(t, "rounds"), Batch: true, Seal: rapid.Bool().Draw(t, "seal")}
		v, token := must(New(c, Options{Budget: 16}, MakeOf(record))), chip.token(c, 0)
		ask, _, err := v.NewDesk(nil).Ask(Claimant{PUF: record}, new(must(token.Hello(protocol.Identity{}))), rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 6))
		answer := must(token.Handle(must(ask, err)))
		judge := func(m protocol.Message) Result { return must(v.Verify(context.Background(), record, ask, m)) }
		if !judge(answer).Accepted || judge(must(newRing(2).token(c, 0).Handle(ask))).Accepted {
			t.Fatal("the chip is rejected, or another is accepted")
		}
		rounds, kept := c.Split(answer), rapid.IntRange(0, c.Rounds-1).Draw(t, "kept")
		for i := range rounds {
			if i != kept {
				rounds[i].Digest[0] ^= 1
			}
		}
		result := judge(c.Join(rounds...))
		if result.Accepted == c.Seal {
			t.Fatalf("with all rounds but one spoiled: %+v", result)
		}
		if !c.Seal {
			// The token believes a proof from whichever round matched.
			request := must(token.Handle(protocol.Message{Step: protocol.Verdict, Accepted: true}))
			if must(token.Handle(must(v.Prove(result, request)))); !token.Convinced() {
				t.Fatal("the token doubts the proof")
			}
			return
		}
		payload := []byte(answer.Payload)
		payload[rapid.IntRange(0, len(payload)-1).Draw(t, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		if answer.Payload = string(payload); judge(answer).Accepted {
			t.Fatal("a changed bit got past the seal")
		}
	})
}

// This follows docs/protocol.md, with none of the code that makes a seal.
func TestASealIsAsDocumented(t *testing.T) {
	c, chip := protocol.Config{Kind: protocol.B, ResponseBits: 64, NonceBits: 128, Rounds: 2, Batch: true, Seal: true}, newRing(1)
	asks := []protocol.Message{{Step: protocol.Ask, Challenge: protocol.Challenge{0x9e3779b97f4a7c15, 5}}, {Step: protocol.Ask, Challenge: protocol.Challenge{7, 0xbf58476d1ce4e5b9}}}
	answers := c.Split(must(chip.token(c, 0).Handle(c.Join(asks...))))
	seal, words := []byte(answers[0].Payload), func(w ...uint64) []byte { return must(binary.Append(nil, binary.LittleEndian, w)) }
	var keys [2][16]byte
	var rounds []byte
	for i, answer := range answers {
		margins := make([]float64, 64)
		board{ring: chip}.Measure(protocol.NewExpander(&c, protocol.Layout{Cells: 256}).Expand(asks[i].Challenge, answer.Nonce), margins)
		pad := blake2s.Sum256(append(words(protocol.Signs(margins)[0], answer.Nonce[0], answer.Nonce[1]), 'K'))
		subtle.XORBytes(keys[i][:], seal[16*i:][:16], pad[:16])
		rounds = slices.Concat(rounds, words(asks[i].Challenge[0], asks[i].Challenge[1], answer.Nonce[0], answer.Nonce[1]), answer.Digest[:])
	}
	if tag := blake2s.Sum256(slices.Concat(keys[0][:], rounds, seal[:32])); keys[0] != keys[1] || keys[0] == [16]byte{} || !slices.Equal(tag[:16], seal[32:]) {
		t.Errorf("keys %x, tag %x, seal %x", keys, tag, seal)
	}
}
