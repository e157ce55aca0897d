package world

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"treverse/engine"
	"treverse/internal/bch"
	"treverse/protocol"
	"treverse/sim/internal/round"
)

// tryOut plays one round of the protocol, so that a fault in its steps stops the
// run even if no genuine token ever calls.
func (w *world) tryOut() {
	random := w.key.Named("try-out").Stream()
	player, who := w.playerFor(protocol.Identity{})
	terms := round.FromOneStream(random, 0)
	terms.Impostor = true
	_, err := player.Accepts(round.TokenChip{Token: w.fleets[0].Wake(0, 0, random.Key())}, who, random.Key(), terms)
	w.clock.Fail(err)
	if err == nil && w.traits.Helper != 0 && w.Protocol.Custom != nil {
		w.clock.Fail(w.checkSyndromes(random))
	}
	if err == nil && w.Protocol.Custom != nil && w.Protocol.Custom.Overhear != nil && !w.traits.OneWay {
		w.clock.Fail(w.checkShown(random))
	}
}

// asEnrolled is a chip that reads just what its record predicts at the first reference.
type asEnrolled struct{ protocol.SimPUF }

func (c asEnrolled) Measure(subs []protocol.Challenge, _ *engine.Stream, margins []float64) {
	c.Predict(0, subs, margins)
}

// enrolledRound is a round of such a chip, as a listener has it.
type enrolledRound struct {
	heard protocol.Overheard
	// predicted holds each reference's margins for the sub-challenges that follow from what was heard.
	predicted [][]float64
	// wasRead is true if the token really read those sub-challenges.
	wasRead bool
}

// playAsEnrolled plays the i-th of some rounds, in which the first fleet's tokens take turns.
func (w *world) playAsEnrolled(i int, random *engine.Stream) (r enrolledRound, err error) {
	f := w.fleets[0]
	player, who := w.playerFor(protocol.Identity{Token: i % f.Count})
	chip, terms := &watchedChip{Chip: asEnrolled{who.PUF}}, round.FromOneStream(random, 0)
	terms.Impostor = true
	if _, err := player.Accepts(chip, who, random.Key(), terms); err != nil {
		return r, err
	}
	r.heard, _ = w.Protocol.Overhear(w.Protocol.Split(player.Ask)[0], w.Protocol.Split(player.Answer)[0])
	subs := f.expander.Within(who.Mask).Expand(r.heard.Challenge, r.heard.Nonce)
	r.wasRead = chip.read.holds(subs)
	for reference := range f.References {
		r.predicted = append(r.predicted, make([]float64, len(subs)))
		who.PUF.Predict(reference, subs, r.predicted[reference])
	}
	return r, nil
}

// checkSyndromes makes sure that what a plug-in overhears is the helper data of the reading, in the
// form that attacks expect. Otherwise they would fail, and the design would seem to have held.
func (w *world) checkSyndromes(random *engine.Stream) error {
	const rounds = 8
	tolerance := w.traits.Tolerance
	code, wrong := bch.Of(tolerance.N, tolerance.T), 0
	for i := range rounds {
		r, err := w.playAsEnrolled(i, random)
		if err != nil {
			return err
		}
		heard, margins := r.heard, r.predicted[0]
		reading := bch.Selected(bch.Signs(margins), string(bch.Bytes(heard.Selected)), tolerance.N*tolerance.Count)
		if len(heard.Syndromes) < code.Size()*tolerance.Count {
			wrong += tolerance.Count
			continue
		}
		for block := range tolerance.Count {
			own := code.AppendSyndrome(nil, reading[block*code.N:][:code.N])
			// Helper data that was made from several references may differ in a few bits.
			flips, decoded := code.Errors(own, heard.Syndromes[block*code.Size():][:code.Size()])
			if !decoded || len(flips) >= min(tolerance.T, (code.N+6)/7) {
				wrong++
			}
		}
	}
	if 2*wrong > rounds*tolerance.Count {
		return fmt.Errorf("protocol %s: the Syndromes that Overhear gives are not those of the reading; see protocol.Overheard for their form", w.Protocol.Kind)
	}
	return nil
}

// checkShown does the same for bits, choices and parities. Each kind must fit the reading far better
// than it fits the same bits in another order. That leaves room for a token that spoils a few on purpose.
func (w *world) checkShown(random *engine.Stream) error {
	const fewestRounds, mostRounds, enough, mostMisfits = 4, 256, 400, 0.4
	fault := func(what string) error {
		return fmt.Errorf("protocol %s: %s; see protocol.Overheard", w.Protocol.Kind, what)
	}
	specimen := w.Protocol.Specimen(w.fleets[0].Traits.Layout)
	var wrong, byChance misfits
	for i := 0; i < fewestRounds || specimen.Shows() && i < mostRounds && slices.Max(byChance[:]) < enough; i++ {
		r, err := w.playAsEnrolled(i, random)
		if err != nil {
			return err
		}
		switch err := r.heard.Check(w.traits.Length); {
		case err != nil:
			return fault("what Overhear gives does not fit a reading: " + err.Error())
		case w.traits.VerdictOnly && r.heard.Shows():
			return fault("it has the trait VerdictOnly, and yet Overhear gives bits, choices or parities")
		case w.traits.VerdictOnly && !r.wasRead:
			return fault("the Challenge and the Nonce that Overhear gives are not those that the token read")
		case r.heard.Shows() && !specimen.Shows():
			return fault("Overhear gives bits, choices or parities for a real token, but none for the made-up one of Config.Specimen")
		}
		// What a server sends may come from any reference, or from all together.
		reading := bch.Signs(r.predicted[0])
		least := misfitsOf(&r.heard, reading)
		for _, margins := range append(r.predicted[1:], bch.Consensus(r.predicted)) {
			for kind, n := range misfitsOf(&r.heard, bch.Signs(margins)) {
				least[kind] = min(least[kind], n)
			}
		}
		rand.New(random).Shuffle(len(reading), func(a, b int) { reading[a], reading[b] = reading[b], reading[a] })
		for kind, n := range misfitsOf(&r.heard, reading) {
			wrong[kind], byChance[kind] = wrong[kind]+least[kind], byChance[kind]+n
		}
	}
	for kind, name := range [...]string{"Bits", "Choices", "Parities"} {
		if float64(wrong[kind]) > mostMisfits*float64(byChance[kind]) {
			return fault(fmt.Sprintf("the %s that Overhear gives are not those of the reading: %d were wrong, where chance makes %d",
				name, wrong[kind], byChance[kind]))
		}
	}
	return nil
}

// misfits counts what a reading contradicts: bits, those of choices under their best options, and parities.
type misfits [3]int

func misfitsOf(heard *protocol.Overheard, reading []bool) (m misfits) {
	m[0] = misfitsUnder(&protocol.Option{}, heard.Bits, reading, len(heard.Bits))
	for _, choice := range heard.Choices {
		least := len(choice.Bits)
		for i := range choice.Options {
			least = misfitsUnder(&choice.Options[i], choice.Bits, reading, least)
		}
		m[1] += least
	}
	for _, parity := range heard.Parities {
		odd := false
		for _, place := range parity.Places {
			odd = odd != reading[place]
		}
		if odd != parity.Odd {
			m[2]++
		}
	}
	return m
}

// misfitsUnder stops counting at most.
func misfitsUnder(o *protocol.Option, bits, reading []bool, most int) (wrong int) {
	for i := 0; i < len(bits) && wrong < most; i++ {
		if place, flipped := o.Source(i, len(reading)); (reading[place] != flipped) != bits[i] {
			wrong++
		}
	}
	return wrong
}
