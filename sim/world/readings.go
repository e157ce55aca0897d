package world

import (
	"slices"

	"treverse/engine"
	"treverse/protocol"
	"treverse/sim/internal/round"
)

// Under a Scheme without Overhear, a listener can only assume that the token expands the question's challenge
// with the round's nonce. This file finds out whether it does, or whether it reads what a plug-in's Overhear says.

// readings holds the sub-challenges of each reading of a PUF, in order.
type readings [][]protocol.Challenge

// add leaves out a repeat of the last.
func (r *readings) add(subs []protocol.Challenge) {
	if n := len(*r); n == 0 || !slices.Equal((*r)[n-1], subs) {
		*r = append(*r, slices.Clone(subs))
	}
}

func (r readings) holds(subs []protocol.Challenge) bool {
	return slices.ContainsFunc(r, func(read []protocol.Challenge) bool { return slices.Equal(read, subs) })
}

// watchedChip notes what it is asked.
type watchedChip struct {
	round.Chip
	read readings
}

func (c *watchedChip) Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64) {
	c.read.add(subs)
	c.Chip.Measure(subs, noise, margins)
}

// checkAssumedReadings tries the assumption, if the transcript or an attack would rest on it. Where it is false, the
// transcript has no sub-challenges, and the failure of such an attack shows nothing.
func (w *world) checkAssumedReadings() error {
	var assuming []int
	for _, c := range w.campaigns {
		if c.attack.Expands && c.tokens > 0 {
			assuming = append(assuming, c.index)
		}
	}
	if w.transcript == nil && assuming == nil || w.Protocol.Custom == nil {
		return nil
	}
	holds, err := w.readsAsAssumed()
	stated := w.Protocol.Custom.Overhear != nil
	if w.transcript != nil && !stated {
		w.transcript.assumes = holds
	}
	if holds || err != nil {
		return err
	}
	why := "it takes the token to read just the question's challenge with the round's nonce, which under protocol " +
		string(w.Protocol.Kind) + " is not so; give the Scheme an Overhear"
	if stated {
		why = "it takes the token to read the Challenge and the Nonce that Overhear gives, which under protocol " + string(w.Protocol.Kind) + " is not so"
	}
	for _, index := range assuming {
		w.recorder.Untested(index, why)
	}
	return nil
}

// readsAsAssumed plays some rounds with a token of each fleet. They are enough to show a secret choice between two readings.
func (w *world) readsAsAssumed() (bool, error) {
	const rounds = 32
	random := w.key.Named("assumed readings").Stream()
	for _, f := range w.fleets {
		player, who := w.playerFor(protocol.Identity{Fleet: f.Index})
		for range rounds {
			terms := round.FromOneStream(random, 0)
			terms.Impostor = true // which leaves out what Trust reads
			chip := &watchedChip{Chip: asEnrolled{who.PUF}}
			if _, err := player.Accepts(chip, who, random.Key(), terms); err != nil {
				return false, err
			}
			var assumed readings
			asks, answers := w.Protocol.Split(player.Ask), w.Protocol.Split(player.Answer)
			for i := range min(len(asks), len(answers)) {
				heard, _ := w.Protocol.Overhear(asks[i], answers[i])
				assumed.add(f.expander.Within(who.Mask).Expand(heard.Challenge, heard.Nonce))
			}
			// A Scheme that states one reading may make others too.
			holdsStated := w.Protocol.Custom.Overhear != nil && !slices.ContainsFunc(assumed, func(subs []protocol.Challenge) bool { return !chip.read.holds(subs) })
			if !holdsStated && !slices.EqualFunc(chip.read, assumed, slices.Equal) {
				return false, nil
			}
		}
	}
	return true, nil
}

// watchReading notes a reading of a genuine token under its exchange, if the transcript must check what it assumes.
func (a *authentication) watchReading(subs []protocol.Challenge) {
	if t := a.world.transcript; t != nil && t.assumes {
		for len(a.read) <= len(a.heard) {
			a.read = append(a.read, nil)
		}
		a.read[len(a.heard)].add(subs)
	}
}
