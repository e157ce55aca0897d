package verifier

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"treverse/protocol"
)

func TestARivalAcceptsItsOwnChipAtAnyReferenceAndNoOther(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0, 100)
	rapid.Check(t, func(t *rapid.T) {
		c := protocol.Config{Kind: rapid.SampledFrom([]protocol.Kind{protocol.Fuzzy, protocol.ReverseFuzzy, protocol.Lockdown}).Draw(t, "kind"), ResponseBits: 64, Rounds: 1,
			NonceBits: rapid.IntRange(64, 256).Draw(t, "nonce bits"), Code: &protocol.Code{N: 63, T: 5, Blocks: 2}, References: 2, ExchangeBits: 128, Threshold: 0.25, Lifetime: 1}
		random, at := rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 6), rapid.SampledFrom([]protocol.Celsius{0, 100}).Draw(t, "temperature")
		v := must(New(c, Options{Lenient: true}, MakeOf(record)))
		passes := func(r *ring, spoil bool) bool {
			token := r.token(c, at)
			ask, _, err := v.NewDesk(nil).Ask(Claimant{PUF: record}, new(must(token.Hello(protocol.Identity{}))), random)
			answer := must(token.Handle(must(ask, err)))
			if spoil {
				answer.Nonce.Flip(0)
			}
			return answer.Step == protocol.Answer && must(v.Verify(context.Background(), record, ask, answer)).Accepted
		}
		if !passes(chip, false) || passes(newRing(2), false) || c.Kind != protocol.Lockdown && passes(chip, true) {
			t.Fatal("wrong verdict")
		}
	})
}

func TestSlenderAndBifurcationAcceptTheirOwnChipOverTheWire(t *testing.T) {
	chip := newRing(1)
	record := chip.enrol(0, 100)
	rapid.Check(t, func(t *rapid.T) {
		c := protocol.Config{Kind: rapid.SampledFrom([]protocol.Kind{protocol.Slender, protocol.Bifurcation}).Draw(t, "kind"), Rounds: 1, NonceBits: 128,
			ExchangeBits: rapid.IntRange(120, 128).Draw(t, "bits"), HiddenBits: rapid.IntRange(0, 70).Draw(t, "hidden"), GroupBits: 2, Threshold: 0.2}
		if _, err := New(c, Options{}, MakeOf(record)); err == nil || !strings.Contains(err.Error(), "weak against modeling") {
			t.Fatalf("a verifier that is not lenient gave %v", err)
		}
		v, random := must(New(c, Options{Lenient: true}, MakeOf(record))), rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 6)
		carried := func(m protocol.Message) protocol.Message {
			return must(c.Decode(must(c.Encode(protocol.Frame{Message: m})))).Message
		}
		passes := func(r *ring) bool {
			token := r.token(c, 100)
			ask, _, err := v.NewDesk(nil).Ask(Claimant{PUF: record}, new(must(token.Hello(protocol.Identity{}))), random)
			answer := must(token.Handle(carried(must(ask, err))))
			return must(v.Verify(context.Background(), record, ask, carried(answer))).Accepted
		}
		if !passes(chip) || passes(newRing(2)) {
			t.Fatal("wrong verdict")
		}
	})
}

// Such a protocol draws a warning in a run, but nothing is known against it.
func TestAVerifierTakesAJudgeThatSaysNothingOfWhatItShows(t *testing.T) {
	silent := protocol.Builtin()[string(protocol.Slender)]
	silent.Overhear = nil
	c := protocol.Config{Kind: "silent", Custom: &silent, Rounds: 1, NonceBits: 128, ExchangeBits: 128, Threshold: 0.2}
	served := MakeOf(newRing(1).enrol(0, 100))
	if _, err := New(c, Options{}, served); err != nil {
		t.Error(err)
	}
	if !slices.ContainsFunc(c.Weaknesses(protocol.Deployment{Layout: served.Layout}), func(w protocol.Weakness) bool { return w.Presumed && !w.Remote }) {
		t.Error("it has no weakness")
	}
}
