package protocol

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestValidateNamesTheKey(t *testing.T) {
	for want, c := range map[string]Config{
		"nonce_bits: is 0, and must be from 1 to 256": {ResponseBits: 110},
		"nonce_bits: is 257":                          {Kind: A, ResponseBits: 110, NonceBits: 257},
		"take 65 bytes":                               {ResponseBits: 256, NonceBits: 256, DomainSeparation: true},
		"response_bits: is 0":                         {NonceBits: 128},
		"response_bits: is 300":                       {ResponseBits: 300, NonceBits: 128},
		"rounds: is -1":                               {ResponseBits: 110, NonceBits: 128, Rounds: -1},
		"threshold: is NaN":                           {Kind: Plain, ResponseBits: 110, Threshold: math.NaN()},
		"did you mean mutual?":                        {Kind: "Mutual", ResponseBits: 110, NonceBits: 128},
		"did you mean fixed?":                         {Challenge: "fixd", ResponseBits: 110, NonceBits: 128},
		"did you mean hashed?":                        {Expansion: "hash", ResponseBits: 110, NonceBits: 128},
	} {
		_, err := NewToken(c, Layout{Cells: 512}, func(Challenge) bool { return true })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: want %q, got %v", c, want, err)
		}
	}
	if err := (&Config{Kind: Plain, ResponseBits: 110}).Validate(); err != nil {
		t.Errorf("a protocol with no nonce needs no length for one: %v", err)
	}
}

func TestNoLengthMakesHashPanicOrIgnoreItsInput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.SampledFrom([]int{-1, 0, 1, 110, 256, 257, 1000})
		c := Config{ResponseBits: length.Draw(t, "k"), NonceBits: length.Draw(t, "nonce"), DomainSeparation: rapid.Bool().Draw(t, "tag")}
		one, two := Bits{1}, Bits{2}
		if digest := c.Hash(one, one, FromToken); digest == c.Hash(one, two, FromToken) || digest == c.Hash(two, one, FromToken) {
			t.Fatal("an input makes no difference")
		}
	})
}

func TestMessageSizes(t *testing.T) {
	for kind, want := range map[Kind][2]int{A: {10 + 8, 10 + 32}, B: {10 + 16, 10 + 8 + 32}, Mutual: {10 + 16, 10 + 8 + 32}, Plain: {10 + 16, 10 + 14}} {
		c := Config{Kind: kind, ResponseBits: 110, NonceBits: 64}
		for step, want := range map[Step]int{Hello: 10, Ask: want[0], Answer: want[1], Verdict: 11, ProofRequest: 18, Proof: 42, Refusal: 11, Pass: 10} {
			if got := c.Size(&Message{Step: step}); got != want {
				t.Errorf("%s, step %d: %d bytes, want %d", kind, step, got, want)
			}
		}
	}
}

func TestFormulasAreForOneRoundIfRoundsAreLeftOut(t *testing.T) {
	c := Config{ResponseBits: 24, NonceBits: 128}
	f := c.Formulas(Deployment{References: 1, Budget: 1 << 20, Exhaustive: true, UnreliableBits: 20})
	check.Near(t, "FAR", *f.FAR, 1.0/16, 1e-12)
	check.Near(t, "FAR estimate", *f.FAREstimate, 1.0/16, 1e-4)
}
