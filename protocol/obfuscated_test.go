package protocol_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/theory"
)

func TestTheFormulasOfSlenderAndBifurcationGiveTheReferenceValues(t *testing.T) {
	for _, want := range []struct {
		protocol.Config
		ber, frr, far float64
	}{
		{protocol.Config{Kind: protocol.Slender, ExchangeBits: 1250, HiddenBits: 50, Threshold: 487.0 / 1250}, 0.346, 5.91e-4, 3.73e-12},
		{protocol.Config{Kind: protocol.Bifurcation, ExchangeBits: 256, GroupBits: 2, Threshold: 0.25}, 0.1, 6.07e-7, 7.92e-9},
	} {
		f := want.Formulas(protocol.Deployment{References: 1, BERs: func() (_, _ []float64) { return []float64{want.ber}, []float64{1} }})
		check.Near(t, "FRR", *f.FRR, want.frr, 0.002*want.frr)
		check.Near(t, "FAR", *f.FAR, want.far, 0.002*want.far)
		check.Near(t, "its estimate, for ideal chips", *f.FAREstimate, want.far, 0.002*want.far)
	}
}

func TestTheFAROfGroupsAllowsForBias(t *testing.T) {
	const ones, tries = 0.7, 40_000
	g, random, accepted := theory.Groups{Count: 30, Bits: 2, Threshold: 0.2}, rand.New(rand.NewPCG(1, 2)), 0
	for range tries {
		judged, wrong := 0, 0
		for range g.Count {
			first, second, sent := random.Float64() < ones, random.Float64() < ones, random.Float64() < ones
			if first == second {
				judged++
			}
			if first == second && sent != first {
				wrong++
			}
		}
		if judged > 0 && 5*wrong <= judged {
			accepted++
		}
	}
	check.Binomial(t, "accepted", accepted, tries, g.FAR(theory.Kinship{Likeness: math.Cos(math.Pi * 2 * ones * (1 - ones))}, ones-0.5, 1))
}

// marked is a token whose only 1 is its first bit, so that its answer shows its secret choice.
type marked struct {
	*protocol.Config
	random *rand.Rand
}

func (c marked) Nonce() protocol.Bits { return c.NewNonce(c.random) }

func (c marked) Measure(_ []protocol.Challenge, margins []float64) {
	clear(margins)
	margins[0] = 1
}

func TestTheSecretChoiceIsEvenAndFollowsFromNothingThatIsSent(t *testing.T) {
	const rounds = 3000
	for _, c := range []protocol.Config{
		{Kind: protocol.Slender, ExchangeBits: 8, NonceBits: 128},
		{Kind: protocol.Slender, ExchangeBits: 12, NonceBits: 5},
		{Kind: protocol.Bifurcation, ExchangeBits: 8, GroupBits: 3, NonceBits: 128},
	} {
		token := protocol.NewExpander(&c, protocol.Layout{Cells: 64}).Token(marked{&c, rand.New(rand.NewPCG(3, 4))})
		ask := protocol.Message{Step: protocol.Ask, Challenge: protocol.Challenge{7}}
		// The rounds in which the first option was taken, in all and where each bit of the token's half of the seed is 1.
		first, options := 0, 0
		var firstWith [64]int
		for range rounds {
			answer, err := token.Handle(ask)
			if err != nil {
				t.Fatal(err)
			}
			heard, _ := c.Overhear(ask, answer)
			options = len(heard.Choices[0].Options)
			if heard.Choices[0].Bits[0] {
				first++
				for i := range (protocol.Bits{heard.Challenge[1]}).Ones {
					firstWith[i]++
				}
			}
		}
		check.Binomial(t, "the first option", first, rounds, 1/float64(options))
		for _, n := range firstWith {
			check.Binomial(t, "a bit of the seed", n, first, 0.5)
		}
	}
}

func TestSlenderAndBifurcationNameABadSetting(t *testing.T) {
	for key, c := range map[string]protocol.Config{
		"hidden_bits: is -1":                  {Kind: protocol.Slender, ExchangeBits: 8, HiddenBits: -1, NonceBits: 8},
		"exchange_bits: is 0":                 {Kind: protocol.Slender, NonceBits: 8},
		"nonce_bits: is 0":                    {Kind: protocol.Slender, ExchangeBits: 8},
		"group_bits: is 0":                    {Kind: protocol.Bifurcation, ExchangeBits: 8, NonceBits: 8},
		"which makes a reading of 98304 bits": {Kind: protocol.Bifurcation, ExchangeBits: 1 << 15, GroupBits: 3, NonceBits: 8},
	} {
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: %v", key, err)
		}
	}
}
