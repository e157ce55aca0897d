package adversary

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"treverse/adversary/internal/infer"
	"treverse/protocol"
	"treverse/protocol/search"
)

// eavesdropping returns the attack verdicts or, if it is timed, timing.
func eavesdropping(timed bool) Attack {
	return Attack{
		Prepare:       func(t Target) func() { return eavesdrop(t, timed) },
		Tokens:        5,
		Expands:       true,
		Observations:  10_000,
		Learns:        true,
		OnlyOverhears: true,
		IgnoresDesign: true,
		Needs:         needs(needsOutcomes, needsReplies, needsPlainChains),
		CheckLearner:  fromOutcomes.check,
		Work:          listeningWork,
		Interferes:    spoiler,
	}
}

// eavesdropper makes a model from how overheard rounds fared, and sharpens it on
// the digests that the model then lets it crack.
type eavesdropper struct {
	*cracker
	timed  bool
	source *rand.Rand
	prior  *infer.Model
}

// eavesdrop is the Prepare of verdicts and timing.
func eavesdrop(t Target, timed bool) func() {
	rounds := t.Overhear(t.Brief().Observations)
	if len(rounds) == 0 {
		return nil
	}
	e := &eavesdropper{cracker: newCracker(t, 1<<18), timed: timed, source: rand.New(t.Brief().Random)}
	e.prior = infer.Prior(e.Layout, len(e.chips), e.votes, e.source)
	earlier := map[int]*infer.Model{}
	for n := range rounds {
		if checkpoint(n, e.Observations) {
			earlier[n] = e.learn(rounds[:n], false)
		}
	}
	model := e.learn(rounds, true)
	if e.tally.Recovered > 0 {
		e.report(t)
	} else if !impersonate(t, responder(model)) && impersonate(t, responder(model.Inverse())) {
		model = model.Inverse() // outcomes leave the sign open, and no digest has settled it
	}
	// The learning curve takes each model's sign from the last, which is one bit of hindsight.
	subs := slices.Clone(e.subChallenges(&rounds[0]))
	subs = subs[:min(len(subs), protocol.MaxBits)]
	for n := range rounds {
		if m := earlier[n]; m != nil {
			if 2*responder(m)(subs).Xor(responder(model)(subs)).Count() > len(subs) && e.tally.Recovered > 0 {
				m = m.Inverse()
			}
			t.Claim(n, responder(m))
		}
	}
	t.Claim(e.Observations, responder(model))
	return func() { Impersonate(t, responder(model)) }
}

func responder(m *infer.Model) Responder {
	return func(subs []protocol.Challenge) protocol.Bits { return protocol.Signs(m.Margins(subs)) }
}

func (e *eavesdropper) votes(subs []protocol.Challenge) (z []float64) {
	for part := range slices.Chunk(subs, protocol.MaxBits) {
		z = append(z, probits(vote(e.chips, part), len(e.chips))...)
	}
	return z
}

// learn starts afresh on some rounds. Only the final model is worth the last polish.
func (e *eavesdropper) learn(rounds []Round, final bool) *infer.Model {
	evidence := e.evidence(rounds)
	if fromOutcomes.choose(e.Config, e.Layout) == gradient {
		evidence.Pursuit = new(e.task())
	}
	fitted := e.prior.Fit(e.Context, evidence, e.source)
	if t := e.Protocol.Traits(); !t.ByDigest && !t.Clear {
		return fitted // there is nothing that it could crack
	}
	fitted, taught := e.sharpen(fitted, rounds)
	switch {
	case taught == nil:
		return fitted
	case final:
		return infer.Undrifted(e.Context, fitted, taught, evidence)
	}
	return taught
}

// evidence grades the rounds that got a reply.
func (e *eavesdropper) evidence(rounds []Round) *infer.Evidence {
	var judged []*Round
	var grades []infer.Grade
	var times []float64
	for i := range rounds {
		if r := &rounds[i]; r.Answer.Step == protocol.Answer && (r.Accepted || r.Rejected) {
			judged, grades, times = append(judged, r), append(grades, 0), append(times, (r.Replied-r.Answered).Seconds())
			if r.Rejected {
				grades[len(grades)-1] = infer.Rejected
			}
		}
	}
	// A batch's verdict tells of all its rounds, unless they were spoiled. Its time tells most of the first.
	telling := e.Protocol.Traits().Answers
	if e.timed {
		infer.GradeByTime(grades, times)
	}
	if e.Config.Active || slices.ContainsFunc(grades, func(g infer.Grade) bool { return g != 0 && g != infer.Rejected }) {
		telling = 1
	}
	return infer.Gather(e.Layout, grades, telling*e.Protocol.Traits().Length, func(to []protocol.Challenge, round int) []protocol.Challenge {
		for _, r := range e.split(judged[round])[:telling] {
			to = append(to, e.subChallenges(&r)...)
		}
		return to
	})
}

// sharpen cracks the digests that a model is surest of, teaches it their bits, and
// goes on with the better model. It returns the fitted model with the sign that the
// digests call for, and the taught one, which is nil if none could be cracked.
func (e *eavesdropper) sharpen(fitted *infer.Model, rounds []Round) (_, taught *infer.Model) {
	const mostDigests, stages = 4000, 16
	patience := min(128, max(32, fitted.Size()/4))
	e.tally, e.crps = Cracking{}, crps{}
	type digest struct {
		*Round
		at       int // in subs
		doubtful float64
	}
	var left []digest
	var subs []protocol.Challenge
	for i := len(rounds) - 1; i >= 0 && len(left) < mostDigests; i-- {
		if rounds[i].Answer.Step == protocol.Answer {
			left, subs = append(left, digest{Round: &rounds[i], at: len(subs)}), append(subs, e.subChallenges(&rounds[i])...)
		}
	}
	model, enough := fitted, min(2000, 2*fitted.Size())
	for stage := 0; stage < stages && e.tally.Recovered < enough; stage++ {
		margins := model.Margins(subs)
		for i, d := range left {
			left[i].doubtful = infer.Doubtful(margins[d.at:][:e.Protocol.ResponseBits])
		}
		slices.SortStableFunc(left, func(a, b digest) int { return cmp.Compare(a.doubtful, b.doubtful) })
		before := e.tally.Recovered
		for failures := 0; len(left) > 0 && failures < patience && e.tally.Recovered < min(enough, 2*before+8) && e.Context.Err() == nil; left = left[1:] {
			match := e.crackBy(left[0].Round, func(subs []protocol.Challenge) []search.Reference {
				refs := []search.Reference{{Confidence: model.Margins(subs), Sigma: 0.3}}
				if e.tally.Recovered == 0 {
					refs = append(refs, search.Reference{Confidence: model.Inverse().Margins(subs), Sigma: 0.3})
				}
				return refs
			})
			failures++
			if match.Found {
				failures = 0
			}
			if match.Found && e.tally.Recovered == 1 && 2*match.Response.Xor(responder(model)(e.crps.subs)).Count() > len(e.crps.subs) {
				fitted = fitted.Inverse()
				model = fitted
			}
		}
		if e.tally.Recovered == before {
			break
		}
		taught = fitted.Teach(e.Context, e.crps.subs, e.crps.ones)
		model = taught
	}
	return fitted, taught
}
