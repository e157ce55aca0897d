package adversary

import "treverse/protocol"

// offlineSearch hashes likely responses against a token's digests, then answers
// the server with the bits that it has recovered and its best guess at the rest.
var offlineSearch = Attack{Tokens: 20, Expands: true, Observations: 20, Work: offlineWork, Needs: needsResponses, Prepare: func(t Target) func() {
	c := newCracker(t, 1<<16)
	rounds, enough := observe(t)
	if !enough {
		return nil
	}
	for _, r := range rounds {
		if c.Context.Err() == nil {
			c.crack(&r)
		}
	}
	c.report(t)
	return func() {
		Impersonate(t, func(subs []protocol.Challenge) protocol.Bits { return protocol.Signs(c.beliefs(subs)[0].Confidence) })
	}
}}
