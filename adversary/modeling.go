package adversary

// modeling learns the PUF from the responses that it can read or crack, then
// answers the server from its model.
var modeling = Attack{Tokens: 20, Observations: 100, Learns: true, Work: modelingWork, Needs: needsResponses, Prepare: func(t Target) func() {
	c := newCracker(t, 1<<16)
	rounds, enough := observe(t)
	if !enough {
		return nil
	}
	for i := range c.Observations {
		if checkpoint(i, c.Observations) {
			t.Claim(i, c.crps.learn(c.Brief))
		}
		if i < len(rounds) && !c.hopeless() {
			c.crack(&rounds[i])
		}
	}
	return c.conclude(t)
}}

// hopeless is true once many digests have all resisted, or the run is stopping.
func (c *cracker) hopeless() bool {
	return c.tally.Recovered == 0 && c.tally.Digests >= 32 || c.Context.Err() != nil
}

// conclude submits the final model, and returns an attempt that uses it.
func (c *cracker) conclude(t Target) func() {
	model := c.crps.learn(c.Brief)
	t.Claim(c.Observations, model)
	c.report(t)
	return func() { Impersonate(t, model) }
}
