package adversary

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/adversary/internal/learn"
	"treverse/internal/bestguess"
	"treverse/internal/pufmodel"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/theory"
)

// cracker recovers responses from digests with the server's own search. In
// place of a SimPUF it has the bias of its own chips, the bits that it has
// recovered so far and, for a linear PUF, the ways in which such chips behave.
type cracker struct {
	*Brief
	budget uint64
	chips  []Responder
	models []pufmodel.Model // random chips of the same design
	known  map[protocol.Challenge]bool
	order  search.Order
	tally  Cracking
	crps   crps
}

func newCracker(t Target, budget uint64) *cracker {
	c := &cracker{Brief: t.Brief(), budget: budget, chips: ownChips(t), known: map[protocol.Challenge]bool{}}
	if c.Config.Budget != nil {
		c.budget = *c.Config.Budget
	}
	// A match that may well have come by chance tells nothing of the response.
	const believed = 1e-3
	for c.budget > 1 && c.Protocol.ChanceMatch(float64(c.budget)) > believed {
		c.budget /= 2
	}
	if c.Layout.Stages > 0 {
		for range 48 {
			c.models = append(c.models, randomModel(c.Brief))
		}
	}
	return c
}

// crack returns a round's response if it is in clear or within the budget, and
// keeps its CRPs.
func (c *cracker) crack(r *Round) (protocol.Bits, bool) {
	match := c.crackBy(r, c.beliefs)
	return match.Response, match.Found
}

// crackBy is crack, from other beliefs about the response.
func (c *cracker) crackBy(r *Round, beliefs func([]protocol.Challenge) []search.Reference) search.Match {
	subs := slices.Clone(c.subChallenges(r))
	match := search.Match{Found: true, Response: r.Answer.Response}
	if !c.Protocol.Traits().Clear {
		c.order.Likeliest(beliefs(subs), c.budget)
		// If the run is being stopped, what this returns no longer matters.
		match, _ = c.order.Find(c.Context, search.Target{Config: c.Protocol, Nonce: r.Nonce(c.Protocol), Digest: r.Answer.Digest}, c.Threads)
	}
	c.tally.Digests++
	c.tally.Trials += float64(match.Trials)
	if match.Found {
		c.tally.Recovered++
		c.crps.add(subs, match.Response)
		for i, sub := range subs {
			c.known[sub] = match.Response.Bit(i)
		}
	}
	return match
}

// probits turns the leads of a vote among n into confidences, for a σ of 1.
func probits(leads []float64, n int) []float64 {
	for i, lead := range leads {
		leads[i] = distuv.UnitNormal.Quantile(0.5 + lead/float64(2*n+2))
	}
	return leads
}

// beliefs returns what the response might be, the plainest belief first.
func (c *cracker) beliefs(subs []protocol.Challenge) []search.Reference {
	plain := probits(vote(c.chips, subs), len(c.chips))
	for i, sub := range subs {
		if one, seen := c.known[sub]; seen {
			// About one bit in seventy differs between two readouts.
			plain[i] = 2.2
			if !one {
				plain[i] = -2.2
			}
		}
	}
	refs := []search.Reference{{Confidence: plain, Sigma: 1}}
	if c.models == nil {
		return refs
	}
	together, margins := c.simulate(subs)
	opposite := floats.ScaleTo(make([]float64, len(subs)), -1, together)
	refs = append(refs, search.Reference{Confidence: together, Sigma: 1}, search.Reference{Confidence: opposite, Sigma: 1})
	if doubt(together) < 0.7*float64(len(subs)) {
		// The bits move as one, so other chips' responses are worth trying too.
		seen := map[protocol.Bits]bool{protocol.Signs(together): true, protocol.Signs(opposite): true}
		for _, m := range margins {
			if response := protocol.Signs(m); !seen[response] {
				seen[response] = true
				refs = append(refs, search.Reference{Confidence: m, Sigma: 0.05})
			}
		}
	}
	return refs
}

// simulate returns each random chip's margins, and how surely each bit follows
// the pattern that their responses share, up to its inverse.
func (c *cracker) simulate(subs []protocol.Challenge) (together []float64, margins [][]float64) {
	features := (&learn.Task{Layout: c.Layout, Design: c.Design}).ByChain(subs)
	for _, model := range c.models {
		m := make([]float64, len(subs))
		if c.Design != nil {
			model.MarginsByChain(features, m)
		} else {
			model.RespondTo(&c.Layout, features[0], m, nil)
		}
		margins = append(margins, m)
	}
	// Power iteration, from the first chip's response.
	together = margins[0]
	for range 3 {
		pattern := together
		together = make([]float64, len(subs))
		for _, m := range margins {
			side := floats.Dot(m, pattern)
			for i := range m {
				together[i] += math.Copysign(1, m[i]*side)
			}
		}
	}
	return probits(together, len(c.models)), margins
}

// doubt returns the entropy in bits that confidences leave, for a σ of 1.
func doubt(confidence []float64) (bits float64) {
	for _, z := range confidence {
		bits += distuv.Bernoulli{P: distuv.UnitNormal.CDF(z)}.Entropy() / math.Ln2
	}
	return bits
}

// report adds the estimate of work to the tally: what a response has cost so
// far or, if none was found, the min-entropy that bias and design leave.
func (c *cracker) report(t Target) {
	if c.Protocol.Traits().Clear || c.tally.Digests == 0 {
		return
	}
	k := c.Protocol.ResponseBits
	if c.tally.Recovered > 0 {
		c.tally.Bits = math.Log2(c.tally.Trials / float64(c.tally.Recovered))
	} else {
		design := theory.Kinship{Dimensions: c.Layout.Stages*c.Layout.Chains + c.Layout.Oscillators}
		guess := theory.Kinship{Likeness: bestguess.Odds{Layout: c.Layout, Bits: k}.Equivalent()}
		c.tally.Bits = min(-float64(k)*math.Log2(c.predictability()), -math.Log2(max(design.FAR(k, 1, 1, 1), guess.FAR(k, 1, 1, 1))))
	}
	t.Cracked(c.tally)
}

// predictability returns how often the majority of the other chips has one
// chip's bit right.
func (c *cracker) predictability() float64 {
	var right, all float64
	for range 32 {
		subs := c.Expander.Expand(protocol.RandomChallenge(c.Random), protocol.Bits{})
		for _, lead := range vote(c.chips, subs) {
			n, lead := float64(len(c.chips)), math.Abs(lead)
			// Leaving out a chip of the majority leaves a lead of one less.
			all += n
			if lead > 1 {
				right += (n + lead) / 2
			} else if lead == 1 {
				right += (n + lead) / 4
			}
		}
	}
	return max(0.5, right/max(1, all))
}
