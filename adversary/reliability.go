package adversary

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"treverse/internal/linear"
	"treverse/protocol"
)

// reliability is Becker's attack (CHES 2015). It repeats queries to see which
// bits waver, and finds by CMA-ES the chain whose small delays fall on those.
var reliability = Attack{Tokens: 20, Observations: 2000, Learns: true, Needs: needsStages, Prepare: func(t Target) func() {
	b := t.Brief()
	var seen wavering
	var repeats []Round
	challenge := protocol.RandomChallenge(b.Random)
	for i := range b.Observations {
		if checkpoint(i, b.Observations) && i >= b.Observations/4 {
			t.Claim(i, seen.learn(b))
		}
		if r, ok := ask(t.CallToken(), challenge); ok {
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

func needsStages(_ *protocol.Config, l protocol.Layout) string {
	if l.Stages == 0 {
		return "it learns chains of stages, and this PUF has none"
	}
	return ""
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
	if b.Protocol.Kind == protocol.Plain {
		w.clear.add(subs, repeats[0].Answer.Response)
	}
}

func (w *wavering) learn(b *Brief) Responder {
	// All the bits that wavered, and as many steady ones as give a baseline.
	var subs []protocol.Challenge
	var steady []float64
	spare := 500
	for i, s := range w.steady {
		if s == 1 {
			spare--
		}
		if (s < 1 || spare >= 0) && len(subs) < 8000 {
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
	for range 4*b.Layout.Chains - 3 {
		chain, cost := evolve(b, features, steady)
		runs = append(runs, found{chain, cost})
	}
	// Each run ends on some chain; keep the best of those that differ.
	slices.SortStableFunc(runs, func(a, b found) int { return cmp.Compare(a.cost, b.cost) })
	kept := 0
	for _, r := range runs {
		if kept < len(model) && !slices.ContainsFunc(model[:kept], func(c linear.Chain) bool { return math.Abs(floats.Dot(c, r.chain)) > 0.6 }) {
			model[kept] = r.chain
			kept++
		}
	}
	if model.Accuracy(linear.Transform(b.Layout, w.clear.subs), w.clear.ones) < 0.5 {
		floats.Scale(-1, model[0])
	}
	return predictor(b, model)
}

// evolve searches for the chain whose delays correlate best with steadiness.
func evolve(b *Brief, features []linear.Features, steady []float64) (linear.Chain, float64) {
	delays := make([]float64, len(features))
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			linear.Chain(x).Sums(features, delays)
			for i, d := range delays {
				delays[i] = math.Abs(d)
			}
			// Only the direction matters; the last term keeps the length from drifting.
			return -stat.Correlation(delays, steady, nil) + 0.01*math.Pow(math.Log(floats.Norm(x, 2)), 2)
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, b.Context.Err() },
	}
	start := randomModel(b)[0]
	method := &optimize.CmaEsChol{InitStepSize: 0.1, Population: 24, Src: b.Random}
	settings := &optimize.Settings{MajorIterations: 400, Converger: &optimize.FunctionConverge{Absolute: 1e-3, Iterations: 40}}
	// As in linear.Minimize, an error still leaves the best point so far.
	result, _ := optimize.Minimize(problem, start, settings, method)
	if result == nil {
		return start, 0
	}
	linear.Chain(result.X).Normalize()
	return result.X, result.F
}
