package adversary

import (
	"maps"
	"math"
	"slices"

	"treverse/adversary/internal/learn"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// reliability is Becker's attack (CHES 2015). It repeats queries to see which
// bits waver, and finds the chains whose small delays fall on those.
var reliability = Attack{
	Prepare:       prepareReliability,
	Tokens:        20,
	Observations:  2000,
	Learns:        true,
	Expands:       true,
	IgnoresDesign: true,
	Needs:         needs(needsStages, needsPlainChains, needsSteadiness),
	CheckLearner:  fromSteadiness.check,
	Work:          reliabilityWork,
}

func prepareReliability(t Target) func() {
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
			ClaimFrom(t, i, len(seen.subs), seen.learn(b))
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
	ClaimFrom(t, b.Observations, len(seen.subs), model)
	return func() { Impersonate(t, model) }
}

// waveringInHelperData is the attack on a reverse extractor, whose syndromes show which bits changed.
func waveringInHelperData(t Target) func() {
	b := t.Brief()
	var seen wavering
	earlier, compared := map[int]Responder{}, map[int]int{}
	for asked := 0; asked+b.Config.Repeats <= b.Observations && b.Context.Err() == nil; {
		for _, block := range compareHelperData(t, b.Config.Repeats) {
			for i, flips := range block.flips {
				seen.subs, seen.steady = append(seen.subs, block.subs[i]), append(seen.steady, math.Abs(1-2*float64(flips)/float64(block.readings)))
			}
		}
		for range b.Config.Repeats {
			asked++
			if checkpoint(asked, b.Observations) && asked >= b.Observations/8 {
				earlier[asked], compared[asked] = seen.learn(b), len(seen.subs)
			}
		}
	}
	// A word and its inverse have one syndrome, so only the server can settle a model's sign.
	for _, asked := range slices.Sorted(maps.Keys(earlier)) {
		ClaimFrom(t, asked, compared[asked], signed(t, earlier[asked]))
	}
	model := signed(t, seen.learn(b))
	ClaimFrom(t, b.Observations, len(seen.subs), model)
	return func() { Impersonate(t, model) }
}

// steadyInSelection needs one question, whose selection marks the bits that lie far from the threshold.
func steadyInSelection(t Target) func() {
	b, ask := t.Brief(), question(t)
	if ask.Step != protocol.Ask {
		return nil
	}
	heard, subs := b.overhear(&Round{Ask: ask})
	seen := wavering{subs: slices.Clone(subs)}
	for _, selected := range heard.Selected {
		seen.steady = append(seen.steady, oneIf(selected))
	}
	model := signed(t, seen.learn(b))
	ClaimFrom(t, b.Observations, len(seen.subs), model)
	return func() { Impersonate(t, model) }
}

// wavering holds sub-challenges, and how steady each one's bit was.
type wavering struct {
	subs   []protocol.Challenge
	steady []float64 // 1 if it never changed
	// If responses are in clear, these hold the first of each challenge, and each bit's share of ones.
	clear crps
	ones  []float64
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
		for _, count := range ones {
			w.ones = append(w.ones, count/n)
		}
	}
}

func (w *wavering) learn(b *Brief) Responder {
	if b.Config.Learner != gradient || len(w.steady) == 0 || slices.Min(w.steady) == slices.Max(w.steady) {
		return w.evolved(b)
	}
	return predictor(b, learn.Gradient(b.task(), learn.Steadiness{Features: pufmodel.Transform(b.Layout, w.subs), Steady: w.steady, Ones: w.ones}))
}
