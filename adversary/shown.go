package adversary

import (
	"fmt"

	"treverse/adversary/internal/learn"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// shape is what kind of thing a protocol's rounds show of a reading.
type shape struct {
	bits, choices, parities int
	// pairable is true if some choice can be taken for noisy CRPs. pairings counts those, and is all that a round gives if allPairable.
	pairable, allPairable bool
	pairings              int
	shortest              int // the places of the shortest parity
}

func shapeOf(p *protocol.Config, l protocol.Layout) shape {
	heard, length := p.Specimen(l), p.Traits().Length
	s := shape{bits: len(heard.Bits), choices: len(heard.Choices), parities: len(heard.Parities), allPairable: true, shortest: length}
	if heard.Check(length) != nil {
		return s // the run stops with that error
	}
	for _, choice := range heard.Choices {
		if pairable(&choice, length) {
			s.pairable, s.pairings = true, s.pairings+len(choice.Bits)*len(choice.Options)
		} else {
			s.allPairable = false
		}
	}
	for _, parity := range heard.Parities {
		s.shortest = min(s.shortest, len(parity.Places))
	}
	return s
}

func (s shape) something() bool { return s.bits+s.choices+s.parities > 0 }

func (s shape) onlyParities() bool { return s.parities > 0 && s.bits+s.choices == 0 }

// solvable reports whether the rounds are best taken as equations. Parities of two cells are not, as a fit bears their noise.
func (s shape) solvable(l protocol.Layout) bool {
	return s.onlyParities() && l.Cells > 0 && s.shortest > 2
}

// obstacle says why no learner of ours can use such rounds, or returns "".
func (s shape) obstacle(l protocol.Layout) string {
	const notSafe = "; that does not make the design safe"
	switch {
	case !s.onlyParities():
	case s.solvable(l) && l.Cells > mostUnknowns:
		return fmt.Sprintf("it solves parities for up to %d separate cells, and this PUF has %d%s", mostUnknowns, l.Cells, notSafe)
	case pufmodel.Nested(l):
		return "it cannot learn inner arbiters from parities" + notSafe
	case l.Cells == 0 && s.shortest > learn.LongestParity:
		return fmt.Sprintf("it learns this PUF from parities of up to %d bits, and the shortest has %d%s", learn.LongestParity, s.shortest, notSafe)
	}
	return ""
}

// givesCRPs reports whether the learner that is set takes the rounds as CRPs, with no fit before it.
func (s shape) givesCRPs(b *Brief) bool {
	return b.learner != nil || s.choices+s.parities == 0 || b.wantsCRPs() && !s.onlyParities() && s.allPairable
}

func (b *Brief) wantsCRPs() bool { return b.Config.Learner == mlp || b.Config.Learner == splitting }

// fewOptions is the most of a choice whose pairings are still of use as CRPs.
const fewOptions = 8

// pairable reports whether a choice has few options, and they do not cancel out, as those of an inversion do.
func pairable(choice *protocol.Choice, length int) bool {
	if len(choice.Options) > fewOptions {
		return false
	}
	for i := range choice.Bits {
		lead := map[int]float64{}
		for _, option := range choice.Options {
			place, flipped := option.Source(i, length)
			lead[place] += 1 - 2*oneIf(flipped)
		}
		for _, votes := range lead {
			if votes != 0 {
				return true
			}
		}
	}
	return false
}

// addUnder takes a choice's bits as CRPs, as one of its options places them.
func (c *crps) addUnder(option *protocol.Option, bits []bool, subs []protocol.Challenge) {
	for i, bit := range bits {
		place, flipped := option.Source(i, len(subs))
		c.subs, c.ones = append(c.subs, subs[place]), append(c.ones, oneIf(bit != flipped))
	}
}

// shownCRPs takes bits as they are, and every pairing of a choice that is pairable. Any other
// choice is taken under the option that a rough model finds likeliest, or left out if that is nil.
func shownCRPs(b *Brief, rounds []Round, rough learn.Model) (seen crps) {
	for i := range rounds {
		heard, subs := b.shown(&rounds[i])
		seen.addLong(subs, heard.Bits)
		var margins []float64
		for _, choice := range heard.Choices {
			if pairable(&choice, len(subs)) {
				for _, option := range choice.Options {
					seen.addUnder(&option, choice.Bits, subs)
				}
			} else if rough != nil {
				if margins == nil {
					margins = make([]float64, len(subs))
					rough(subs, margins)
				}
				seen.addUnder(learn.Likeliest(&choice, margins), choice.Bits, subs)
			}
		}
	}
	return seen
}

// shown is overhear, but a round shows nothing if it was so corrupted that what it shows fits no reading.
func (b *Brief) shown(r *Round) (protocol.Overheard, []protocol.Challenge) {
	heard, subs := b.overhear(r)
	if heard.Check(len(subs)) != nil {
		return protocol.Overheard{}, subs
	}
	return heard, subs
}

// learnWhatIsShown is modeling on a protocol whose Overhear gives bits, choices or short parities.
func learnWhatIsShown(t Target, shown shape) func() {
	b := t.Brief()
	rounds, enough := observe(t)
	if !enough {
		return nil
	}
	fit := learn.NewHidden(b.task(), func(i int) (protocol.Overheard, []protocol.Challenge) { return b.shown(&rounds[i]) })
	type point struct {
		observations, crps int
		model              Responder
	}
	var curve []point
	for n := range b.Observations + 1 {
		if n < b.Observations && !checkpoint(n, b.Observations) {
			continue
		}
		heard := rounds[:min(n, len(rounds))]
		var rough learn.Model
		if len(heard) > 0 && !shown.givesCRPs(b) {
			rough = fit.Learn(len(heard))
		}
		if rough != nil && (!b.wantsCRPs() || shown.onlyParities()) {
			curve = append(curve, point{n, fit.Bits(), responderOf(rough)})
		} else {
			seen := shownCRPs(b, heard, rough)
			curve = append(curve, point{n, len(seen.ones), seen.learn(b)})
		}
	}
	if scorer, ok := t.(interface{ Untested(why string) }); ok && fit.Lost() {
		scorer.Untested("its rounds share too few cells for our learner to line them up, and a better search may do so")
	}
	// Even parities and inversions leave a model's sign open. The curve takes it from the last model, which is one bit of hindsight.
	last := &curve[len(curve)-1]
	inverted := shown.bits == 0 && !shown.pairable && settleSign(t, last.model)
	for i, p := range curve {
		if inverted {
			curve[i].model = inverse(p.model)
		}
		ClaimFrom(t, p.observations, p.crps, curve[i].model)
	}
	return func() { Impersonate(t, last.model) }
}

// settleSign reports whether the server accepts only a model's inverse. If it accepts both, nobody can or need know the
// sign, and so the simulator's own Target is told to score models up to that.
func settleSign(t Target, model Responder) (inverted bool) {
	asItIs, asInverse := impersonate(t, model), impersonate(t, inverse(model))
	if scorer, ok := t.(interface{ IgnoreSign() }); ok && asItIs && asInverse {
		scorer.IgnoreSign()
	}
	return asInverse && !asItIs
}
