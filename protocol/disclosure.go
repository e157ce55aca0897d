package protocol

import (
	"cmp"
	"fmt"
	"math"

	"treverse/internal/bch"
	"treverse/internal/text"
	"treverse/protocol/theory"
)

// Helper data and bits in clear give part of a PUF away. These weaknesses follow from a protocol's traits, so a plug-in has them too.

const independentBits = "use a PUF whose bits are independent"

// shownWeaknesses follow from what Overhear shows of a reading, or from its showing nothing.
func shownWeaknesses(c *Config, l Layout) (all weaknesses) {
	t, heard := c.Traits(), c.Specimen(l)
	if heard.Shows() {
		// Only this far do we know that our own learner succeeds.
		learned := l.Cells == 0 && l.Chains <= 1 && !l.nested() && !c.Fixed() && t.Lifetime == 0 && len(heard.Bits)+len(heard.Choices) > 0
		what := "parities"
		if len(heard.Bits) > 0 {
			what = "bits"
		} else if len(heard.Choices) > 0 {
			what = "bits under a secret choice"
		}
		all.addIf(true, Weakness{Key: "kind", Attack: "modeling, as a round shows " + what, Remedy: "use kind: B", Most: unless(learned, MaxBits)})
		return all
	}
	all.addIf(!t.VerdictOnly && (!t.ByDigest || c.sendsMoreThanDigests(l)), Weakness{
		Key:      "kind",
		Attack:   "modeling, for all that is known, as the Scheme does not say what a round shows",
		Remedy:   "have Overhear give its bits, choices or parities, or declare the trait VerdictOnly",
		Presumed: true,
		Most:     MaxBits,
	})
	// The estimate of the leak is only for TREVERSE's search.
	all.addIf(!t.ByDigest && t.VerdictOnly && l.Cells == 0 && !c.Fixed(), Weakness{
		Key:    "kind",
		Attack: "verdicts, as rejections show which bits are doubtful, at a pace that is not known for this Judge",
		Remedy: independentBits,
		Most:   MaxBits,
	})
	return all
}

// helperWeaknesses are those of any protocol with the trait Helper.
func helperWeaknesses(c *Config, d Deployment) (all weaknesses) {
	t := c.Traits()
	reverse, selects, l := t.Helper == Answer, t.Pinned > 0, d.Layout
	repeats := c.Fixed() || c.Expansion != Hashed
	all.addIf(reverse && l.Cells == 0 && repeats, Weakness{
		Key:    "kind",
		Attack: "reliability, as two syndromes of one challenge show which bits waver",
		Remedy: independentBits,
		Most:   unless(l.Chains == 1 && !l.nested() && !selects, MaxBits),
	})
	all.addIf(!reverse && l.Cells == 0 && (selects || d.References > 1), Weakness{
		Key:    "kind",
		Attack: "reliability, as a selection, or helper data for several references, shows which bits are steady",
		Remedy: independentBits,
		Most:   MaxBits,
	})
	solvable := l.Cells > 0 && (!reverse || repeats)
	all.addIf(!c.Fixed() && solvable, Weakness{
		Key:    "challenge",
		Attack: "modeling, as each challenge's helper data gives more equations about the same cells",
		Remedy: "use challenge: fixed",
	})
	all.addIf(!c.Fixed() && !solvable, Weakness{
		Key:    "challenge",
		Attack: "the helper data of many challenges",
		Remedy: "together they give away more than the PUF holds, though we know no quick way to use them; " +
			"use challenge: fixed, and a PUF whose bits are independent",
		Most: MaxBits,
	})
	all.addIf(true, searchOfWhatIsLeft(t.Tolerance, c.rounds(), d))
	all.addIf(c.alike(l), alikeBits)
	return all
}

// searchOfWhatIsLeft is the work to find a response whose helper data is known.
func searchOfWhatIsLeft(code theory.Blocks, rounds int, d Deployment) Weakness {
	given := float64(code.Count * (code.N - bch.Dimension(code.N, code.T)))
	independent, joint := code.Entropy(d.Kinship, d.Bias)
	if d.BestGuess > 0 {
		guessed, _ := code.Entropy(theory.Kinship{Likeness: d.BestGuess * d.BestGuess}, 0)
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
		Bits:   max(0, left-math.Log2(float64(rounds))), // one attempt tries a guess in each round
		Remote: left >= wantedBits,
		Most:   float64(code.N*code.Count) - given,
	}
}

// lifetimeModeling is the weakness of any protocol with the trait Discloses. It says what a model of all
// the CRPs in a token's life would achieve, if one can be made at all.
func lifetimeModeling(c *Config, d Deployment) (w Weakness, possible bool) {
	// A listener hears both halves of every exchange.
	t := c.Traits()
	l, crps := d.Layout, float64(t.Length)*cmp.Or(float64(t.Lifetime), math.Exp2(mostOnRecord))
	exchange := t.Tolerance
	exchange.Count = 1 // a forger needs only its own half
	w = Weakness{
		Key:    "lifetime",
		Attack: fmt.Sprintf("modeling, as a token's life shows up to %s CRPs", text.Count(crps)),
		Remedy: "lower lifetime or exchange_bits, or use a PUF that is harder to learn",
	}
	// Only this far do we know that our own learner succeeds.
	learned := !l.nested() && l.Chains <= 4 && crps >= 100*leastCRPs(l, theory.Kinship{})
	passes := func(model theory.Kinship) float64 {
		if exchange.N == 0 {
			return 0 // the protocol does not say how good a model must be
		}
		return math.Log2(1 / exchange.FAR(model, max(1, d.References)))
	}
	switch {
	case l.Cells > 0:
		// It knows the cells that it has seen, and guesses the others.
		entropy, _ := theory.Blocks{N: 1, Count: 1, Share: 1}.Entropy(d.Kinship, d.Bias)
		w.Bits = passes(theory.Kinship{Likeness: math.Cos(math.Pi * math.Exp(-crps/float64(l.Cells)) * (1 - math.Exp2(-entropy)))})
	case l.Chains <= 1:
		// Each CRP tells at most 2/π of what is still unknown of one parameter.
		unknown := (1 - d.Kinship.Likeness) * math.Exp(-2/math.Pi*crps/float64(l.Oscillators+l.Stages+1))
		w.Bits = passes(theory.Kinship{Likeness: math.Sqrt(1 - max(1e-6, unknown)), Dimensions: d.Kinship.Dimensions})
		w.Most = unless(learned, MaxBits)
	default:
		// An XOR is learned all at once, or not at all.
		w.Most = unless(learned, MaxBits)
	}
	w.Remote = w.Bits >= wantedBits
	return w, l.Chains <= 1 || crps >= leastCRPs(l, d.Kinship)/2
}

// leastCRPs returns the fewest from which we can imagine a model: a few for each parameter, and up to four times as many
// for each further chain.
func leastCRPs(l Layout, k theory.Kinship) float64 {
	if l.Stages == 0 {
		return float64(l.Oscillators)
	}
	// A chain hides the others only as far as its own bit cannot be guessed. A make's bias or common pattern gives
	// that away in part, a loop may do so almost wholly, and a short chain has a bias of its own.
	guessed := math.Pow(2/math.Pi*math.Asin(k.Likeness), 1/float64(2*l.Chains))
	if l.Loops[0] != (Loop{}) {
		guessed = 1
	}
	each := math.Pow(min(4, math.Sqrt(float64(l.Stages))/2), 1-guessed)
	// A table of the challenges seen needs no learning.
	return min(2*float64(l.Stages)*math.Pow(each, float64(l.Chains-1)), math.Exp2(float64(l.Stages))/16)
}
