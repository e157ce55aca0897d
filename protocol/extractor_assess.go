package protocol

import (
	"fmt"
	"math"

	"treverse/internal/bch"
	"treverse/protocol/theory"
)

func (e extractor) formulas(d Deployment) (f Formulas) {
	if e.alike(d.Layout) {
		return f
	}
	b := e.blocks()
	f.FAREstimate = new(b.FAR(d.Kinship, d.References*e.rounds()))
	if d.BERs == nil || e.selects() {
		return f
	}
	var one, all float64
	bers, shares := d.BERs()
	for i, ber := range bers {
		one += shares[i] * b.Failure(ber)
		all += shares[i] * math.Pow(b.Failure(ber), float64(e.rounds()))
	}
	f.RoundFRR = &one
	// FRR^d needs a fresh challenge in each round.
	if e.rounds() == 1 || !e.Fixed() {
		f.FRR = &all
	}
	return f
}

const independentBits = "use a PUF whose bits are independent"

func (e extractor) weaknesses(d Deployment) []Weakness {
	var all weaknesses
	reverse, l := e.helper == Answer, d.Layout
	repeats := e.Fixed() || e.Expansion != Hashed
	all.addIf(reverse && l.Cells == 0 && repeats, Weakness{
		Key:    "kind",
		Attack: "reliability, as two syndromes of one challenge show which bits waver",
		Remedy: independentBits,
		Most:   unless(l.Chains == 1 && !l.nested() && !e.selects(), MaxBits),
	})
	all.addIf(!reverse && l.Cells == 0 && (e.selects() || d.References > 1), Weakness{
		Key:    "kind",
		Attack: "reliability, as a selection, or helper data for several references, shows which bits are steady",
		Remedy: independentBits,
		Most:   MaxBits,
	})
	solvable := l.Cells > 0 && (!reverse || repeats)
	all.addIf(!e.Fixed() && solvable, Weakness{
		Key:    "challenge",
		Attack: "modeling, as each challenge's helper data gives more equations about the same cells",
		Remedy: "use challenge: fixed",
	})
	all.addIf(!e.Fixed() && !solvable, Weakness{
		Key:    "challenge",
		Attack: "the helper data of many challenges",
		Remedy: "together they give away more than the PUF holds, though we know no quick way to use them; " +
			"use challenge: fixed, and a PUF whose bits are independent",
		Most: MaxBits,
	})
	all.addIf(true, e.searchOfWhatIsLeft(d))
	all.addIf(e.alike(l), alikeBits)
	return all
}

// searchOfWhatIsLeft is the work to find a response whose helper data is known.
func (e extractor) searchOfWhatIsLeft(d Deployment) Weakness {
	code := e.code()
	given := float64(code.Blocks * (code.N - bch.Dimension(code.N, code.T)))
	independent, joint := e.blocks().Entropy(d.Kinship, d.Bias)
	if d.BestGuess > 0 {
		guessed, _ := e.blocks().Entropy(theory.Kinship{Likeness: d.BestGuess * d.BestGuess}, 0)
		joint = min(joint, guessed)
	}
	left := max(0, joint-given)
	remedy := "use more blocks, or correct fewer errors"
	if joint < independent-1 {
		remedy = independentBits
	}
	return Weakness{
		Key:    "code",
		Attack: "a search of what helper data leaves",
		Remedy: fmt.Sprintf("that may be as little as %.0f bits, so %s", math.Floor(left), remedy),
		Bits:   left,
		Remote: left >= wantedBits,
		Most:   float64(code.N*code.Blocks) - given,
	}
}
