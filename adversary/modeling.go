package adversary

import (
	"treverse/protocol"
)

// modeling learns the PUF from the responses that it can read or crack, or from what else
// a round shows of them, then answers the server from its model.
var modeling = Attack{
	Prepare:      prepareModeling,
	Tokens:       20,
	Expands:      true,
	Observations: 100,
	Learns:       true,
	Needs:        needsLessons,
	CheckLearner: fromResponses.check,
	Work:         modelingWork,
}

func prepareModeling(t Target) func() {
	if traits := t.Brief().Protocol.Traits(); traits.Discloses {
		return learnAsFalseToken(t)
	} else if traits.Helper != 0 {
		return solveHelperData(t)
	}
	if shown := shapeOf(t.Brief().Protocol, t.Brief().Layout); shown.solvable(t.Brief().Layout) {
		return solveParities(t)
	} else if shown.something() {
		return learnWhatIsShown(t, shown)
	}
	c := newCracker(t, 1<<16)
	rounds, enough := observe(t)
	if !enough {
		return nil
	}
	for i := range c.Observations {
		if checkpoint(i, c.Observations) {
			c.crps.claim(t, i)
		}
		if i < len(rounds) && !c.hopeless() {
			c.crack(&rounds[i])
		}
	}
	return c.conclude(t)
}

// learnAsFalseToken says hello in the token's name, and keeps the CRPs that each question holds.
func learnAsFalseToken(t Target) func() {
	b := t.Brief()
	var seen crps
	var model Responder
	for i, refused := 1, false; i <= b.Observations; i++ {
		if !refused {
			ask := question(t)
			refused = ask.Cause == protocol.Retired
			if ask.Step == protocol.Ask {
				model = nil
				heard, subs := b.overhear(&Round{Ask: ask})
				seen.addLong(subs, heard.Bits)
			}
		}
		if checkpoint(i, b.Observations) || i == b.Observations {
			if model == nil {
				model = seen.learn(b)
			}
			ClaimFrom(t, i, len(seen.ones), model)
		}
	}
	if model == nil {
		model = seen.learn(b)
	}
	return func() { Impersonate(t, model) }
}

// hopeless is true once many digests have all resisted, or the run is stopping.
func (c *cracker) hopeless() bool {
	return c.tally.Recovered == 0 && c.tally.Digests >= 32 || c.Context.Err() != nil
}

// conclude submits the final model, and returns an attempt that uses it.
func (c *cracker) conclude(t Target) func() {
	model := c.crps.claim(t, c.Observations)
	c.report(t)
	return func() { Impersonate(t, model) }
}
