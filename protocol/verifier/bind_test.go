package verifier

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

var claimed = protocol.Identity{Fleet: 7, Token: 0x040302}

// forEachBoundConfig runs a test under each kind, expansion, and sort of challenge and of batch.
func forEachBoundConfig(t *testing.T, test func(*testing.T, protocol.Config)) {
	for _, kind := range []protocol.Kind{protocol.A, protocol.B, protocol.Mutual} {
		for _, expansion := range []protocol.Expansion{protocol.LFSR, protocol.Counter, protocol.Hashed} {
			for _, challenge := range []string{"fresh", "fixed"} {
				for _, batch := range []string{"none", "open", "sealed"} {
					c := protocol.Config{Kind: kind, ResponseBits: 128, NonceBits: 125, Rounds: 3, Challenge: challenge,
						Expansion: expansion, Bind: true, Batch: batch != "none", Seal: batch == "sealed"}
					t.Run(fmt.Sprintf("%s/%s/%s/batch=%s", kind, expansion, challenge, batch), func(t *testing.T) { test(t, c) })
				}
			}
		}
	}
}

// seededAsk is Verifier.Ask with randomness that repeats.
func seededAsk(v *Verifier, r *enroll.Record, hello protocol.Message, seed uint64) protocol.Message {
	ask, _, err := v.NewDesk(nil).Ask(Claimant{PUF: r, Challenge: r.Challenge()}, &hello, rand.NewPCG(seed, 6))
	return must(ask, err)
}

// The chip has no noise, so the outcome does not depend on what Ask draws.
func TestABoundTokenIsAcceptedWithoutLenience(t *testing.T) {
	chip, other := newRing(1), newRing(2)
	record := chip.enrol(0)
	forEachBoundConfig(t, func(t *testing.T, c protocol.Config) {
		v, token := must(New(c, Options{Budget: 16}, MakeOf(record))), chip.token(c, 0)
		ask := must(v.Ask(record, must(token.Hello(claimed))))
		if ask.Identity != claimed {
			t.Errorf("the Ask is for %v", ask.Identity)
		}
		result := must(v.Verify(t.Context(), record, ask, must(token.Handle(ask))))
		if !result.Accepted {
			t.Fatal("the chip is rejected")
		}
		if c.Kind == protocol.Mutual {
			request := must(token.Handle(protocol.Message{Step: protocol.Verdict, Accepted: true}))
			must(token.Handle(must(v.Prove(result, request))))
			if !token.Convinced() {
				t.Error("the token doubts the proof")
			}
		}
		impostor := other.token(c, 0)
		must(impostor.Hello(claimed))
		if must(v.Verify(t.Context(), record, ask, must(impostor.Handle(ask)))).Accepted {
			t.Error("another chip is accepted")
		}
	})
}

func TestABoundAnswerIsGoodForNoOtherQuestion(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0)
	forEachBoundConfig(t, func(t *testing.T, c protocol.Config) {
		v, token := must(New(c, Options{Budget: 16}, MakeOf(record))), chip.token(c, 0)
		ask := seededAsk(v, record, must(token.Hello(claimed)), 1)
		answer := must(token.Handle(ask))
		acceptedAfter := func(change func(ask, answer *protocol.Message)) bool {
			asks, answers := c.Split(ask), c.Split(answer)
			for i := range asks {
				change(&asks[i], &answers[i])
			}
			return must(v.Verify(t.Context(), record, c.Join(asks...), c.Join(answers...))).Accepted
		}
		if !acceptedAfter(func(_, _ *protocol.Message) {}) {
			t.Fatal("the answer is rejected as it is")
		}
		changes := map[string]func(ask, answer *protocol.Message){
			"fleet":          func(ask, _ *protocol.Message) { ask.Identity.Fleet++ },
			"token":          func(ask, _ *protocol.Message) { ask.Identity.Token++ },
			"server's nonce": func(ask, _ *protocol.Message) { ask.Nonce.Flip(c.NonceBits - 1) },
		}
		if c.Kind != protocol.A {
			// A counter reads the same cells whatever this bit is, so there only the binding can tell.
			changes["challenge"] = func(ask, _ *protocol.Message) { ask.Challenge[1] ^= 1 << 63 }
			changes["token's nonce"] = func(_, answer *protocol.Message) { answer.Nonce.Flip(c.NonceBits - 1) }
		}
		for name, change := range changes {
			if acceptedAfter(change) {
				t.Errorf("the answer is accepted with another %s", name)
			}
		}
	})
}

func TestABindingKeepsAFixedChallengeFromBeingSkimmed(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0)
	for _, bind := range []bool{false, true} {
		c := protocol.Config{Kind: protocol.B, ResponseBits: 128, NonceBits: 128, Challenge: "fixed", Bind: bind}
		if _, err := New(c, Options{Budget: 16}, MakeOf(record)); (err == nil) != bind {
			t.Errorf("with Bind %t, New gives the error %v", bind, err)
		}
		v, token := must(New(c, Options{Budget: 16, Lenient: true}, MakeOf(record))), chip.token(c, 0)
		hello := must(token.Hello(claimed))
		collected := must(token.Handle(seededAsk(v, record, hello, 1)))
		later := seededAsk(v, record, hello, 2)
		if accepted := must(v.Verify(t.Context(), record, later, collected)).Accepted; accepted == bind {
			t.Errorf("with Bind %t, accepted is %t for an answer to an earlier question", bind, accepted)
		}
	}
}

// Even the right record does not help a token that answers under another name than the one that was claimed.
func TestATokenCannotBeTalkedIntoAnotherIdentity(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0)
	forEachBoundConfig(t, func(t *testing.T, c protocol.Config) {
		v, token := must(New(c, Options{Budget: 16}, MakeOf(record))), chip.token(c, 0)
		hello := must(token.Hello(claimed))
		hello.Identity.Token++
		ask := seededAsk(v, record, hello, 1)
		if must(v.Verify(t.Context(), record, ask, must(token.Handle(ask)))).Accepted {
			t.Error("the token has answered under the identity in the Ask")
		}
	})
}

func TestResealNeedsTheResponseOfOneRound(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0)
	for _, kind := range []protocol.Kind{protocol.A, protocol.B} {
		for _, bind := range []bool{false, true} {
			for kept := range 3 {
				t.Run(fmt.Sprintf("%s/bind=%t/round=%d", kind, bind, kept), func(t *testing.T) {
					c := protocol.Config{Kind: kind, ResponseBits: 128, NonceBits: 128, Rounds: 3, Expansion: protocol.Hashed,
						Bind: bind, Batch: true, Seal: true}
					reseals(t, c, chip, record, kept)
				})
			}
		}
	}
}

// reseals spoils all rounds but one, in both directions, as a man in the middle would.
func reseals(t *testing.T, c protocol.Config, chip *ring, record *enroll.Record, kept int) {
	v, token := must(New(c, Options{Budget: 16}, MakeOf(record))), chip.token(c, 0)
	ask := seededAsk(v, record, must(token.Hello(claimed)), 1)
	accepted := func(answer protocol.Message) bool { return must(v.Verify(t.Context(), record, ask, answer)).Accepted }

	heard := c.Split(ask)
	for i := range heard {
		if i != kept {
			heard[i].Challenge[0] ^= 1
			heard[i].Nonce.Flip(0)
		}
	}
	genuine := must(token.Handle(c.Join(heard...)))
	answers := c.Split(genuine)
	for i := range answers {
		if i != kept {
			answers[i].Digest[0] ^= 1
		}
	}
	spoiled := c.Join(answers...)
	if accepted(spoiled) {
		t.Fatal("the old tag is accepted")
	}

	// Any round's response gives the key, even that of a round which the verifier will miss.
	for known := range heard {
		nonce := c.NonceOf(&heard[known], &answers[known])
		margins := make([]float64, c.ResponseBits)
		board{ring: chip}.Measure(protocol.NewExpander(&c, protocol.Layout{Cells: 256}).Expand(heard[known].Challenge, nonce), margins)
		response := protocol.Signs(margins)
		if c.Reseal(c.Join(heard...), genuine, known, response, nonce) != genuine {
			t.Errorf("round %d gives another tag than the token's, though nothing has changed", known)
		}
		if !accepted(c.Reseal(ask, spoiled, known, response, nonce)) {
			t.Errorf("the tag from the response of round %d is rejected", known)
		}
		response.Flip(c.ResponseBits - 1)
		if accepted(c.Reseal(ask, spoiled, known, response, nonce)) {
			t.Errorf("the tag from a wrong response for round %d is accepted", known)
		}
	}
	for _, none := range []int{-1, c.Rounds} {
		if c.Reseal(ask, spoiled, none, protocol.Bits{}, protocol.Bits{}) != spoiled {
			t.Errorf("there is no round %d, and yet the answer has changed", none)
		}
	}
}
