package adversary

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/linear"
	"treverse/internal/signs"
	"treverse/protocol"
)

// reliability is Becker's attack (CHES 2015). It repeats queries to see which
// bits waver, and finds by CMA-ES the chain whose small delays fall on those.
var reliability = Attack{Tokens: 20, Observations: 2000, Learns: true, Work: reliabilityWork, Needs: needs(needsStages, needsSteadiness), Prepare: func(t Target) func() {
	b := t.Brief()
	if traits := b.Protocol.Traits(); traits.Pinned > 0 {
		return steadyInSelection(t)
	} else if traits.Helper != 0 {
		return waveringInHelperData(t)
	}
	var seen wavering
	var repeats []Round
	challenge := protocol.RandomChallenge(b.Random)
	for i := range b.Observations {
		if checkpoint(i, b.Observations) && i >= b.Observations/8 {
			t.Claim(i, seen.learn(b))
		}
		if r, ok := b.ask(t.CallToken(), challenge); ok {
			repeats = append(repeats, r)
		}
		if (i+1)%b.Config.Repeats == 0 {
			seen.add(b, repeats)
			repeats, challenge = nil, protocol.RandomChallenge(b.Random)
		}
	}
	model := seen.learn(b)
	t.Claim(b.Observations, model)
	return func() { Impersonate(t, model) }
}}

// waveringInHelperData is the attack on a reverse extractor, whose syndromes show which bits changed.
func waveringInHelperData(t Target) func() {
	b := t.Brief()
	var seen wavering
	earlier := map[int]Responder{}
	for asked := 0; asked+b.Config.Repeats <= b.Observations && b.Context.Err() == nil; {
		for _, block := range compareHelperData(t, b.Config.Repeats) {
			for i, flips := range block.flips {
				seen.subs, seen.steady = append(seen.subs, block.subs[i]), append(seen.steady, math.Abs(1-2*float64(flips)/float64(block.readings)))
			}
		}
		for range b.Config.Repeats {
			if asked++; checkpoint(asked, b.Observations) && asked >= b.Observations/8 {
				earlier[asked] = seen.learn(b)
			}
		}
	}
	// A word and its inverse have one syndrome, so only the server can settle a model's sign.
	for _, asked := range slices.Sorted(maps.Keys(earlier)) {
		t.Claim(asked, signed(t, earlier[asked]))
	}
	model := signed(t, seen.learn(b))
	t.Claim(b.Observations, model)
	return func() { Impersonate(t, model) }
}

// steadyInSelection needs one question, whose selection marks the bits that lie far from the threshold.
func steadyInSelection(t Target) func() {
	b, ask := t.Brief(), question(t)
	if ask.Step != protocol.Ask {
		return nil
	}
	seen := wavering{subs: slices.Clone(b.Expander.Expand(ask.Challenge, protocol.Bits{}))}
	for _, selected := range signs.Unpack(ask.Payload, len(seen.subs)) {
		seen.steady = append(seen.steady, map[bool]float64{true: 1}[selected])
	}
	model := signed(t, seen.learn(b))
	t.Claim(b.Observations, model)
	return func() { Impersonate(t, model) }
}

// wavering holds sub-challenges, and how steady each one's bit was.
type wavering struct {
	subs   []protocol.Challenge
	steady []float64 // 1 if it never changed
	clear  crps      // responses that were in clear, which only settle the model's sign
}

// add takes the repeats of one challenge. Digests show only whether the whole
// response changed, and that only if the nonce did not.
func (w *wavering) add(b *Brief, repeats []Round) {
	if len(repeats) < 2 {
		return
	}
	subs, n := b.subChallenges(&repeats[0]), float64(len(repeats))
	ones, same := make([]float64, len(subs)), 0.0
	for _, r := range repeats {
		for i := range r.Answer.Response.Ones {
			ones[i]++
		}
		if r.Answer.Digest == repeats[0].Answer.Digest {
			same++
		}
	}
	w.subs = append(w.subs, subs...)
	for _, count := range ones {
		w.steady = append(w.steady, math.Abs(2*count/n-1)*same/n)
	}
	if b.Protocol.Traits().Clear {
		w.clear.add(subs, repeats[0].Answer.Response)
	}
}

func (w *wavering) learn(b *Brief) Responder {
	// All the bits that wavered, and as many steady ones as give a baseline.
	var subs []protocol.Challenge
	var steady []float64
	spare := 2000
	for i, s := range w.steady {
		if s == 1 {
			spare--
		}
		if (s < 1 || spare >= 0) && len(subs) < 30_000 {
			subs, steady = append(subs, w.subs[i]), append(steady, s)
		}
	}
	model := randomModel(b)
	if len(steady) == 0 || slices.Min(steady) == slices.Max(steady) {
		return predictor(b, model) // nothing tells one bit from another
	}
	type found struct {
		chain linear.Chain
		cost  float64
	}
	var runs []found
	features := linear.Transform(b.Layout, subs)
	unsteady := make([]float64, len(steady))
	for i, s := range steady {
		unsteady[i] = 1 - s
	}
	// Bits that waver lie near some chain's threshold, so the chains lie near
	// the directions in which those bits vary least.
	flat := flattest(b.Layout, features, unsteady, b.Layout.Chains+1)
	for range 4*b.Layout.Chains - 2 {
		chain, cost := evolve(b, features, steady, flat)
		runs = append(runs, found{chain, cost})
	}
	// Each run ends on some chain; keep the best of those that differ.
	slices.SortStableFunc(runs, func(a, b found) int { return cmp.Compare(a.cost, b.cost) })
	kept := 0
	for _, r := range runs {
		if kept < len(model) && !slices.ContainsFunc(model[:kept], func(c linear.Chain) bool { return math.Abs(floats.Dot(c, r.chain)) > 0.6 }) {
			model[kept] = sharpen(b, r.chain, features, unsteady)
			kept++
		}
	}
	if model.Accuracy(linear.Transform(b.Layout, w.clear.subs), w.clear.ones) < 0.5 {
		floats.Scale(-1, model[0])
	}
	return predictor(b, model)
}
