package adversary

import "treverse/protocol"

// replay sends again an answer that the server once accepted: the one to a question that is
// the same to the token if it has that, else any. Fixed challenges, a counter, short nonces
// and a stuck generator all make questions recur.
var replay = Attack{Tokens: 200, Observations: 2, Prepare: func(t Target) func() {
	heard := newRecordings(t.Brief())
	var greeting string
	for _, r := range t.Overhear(t.Brief().Observations) {
		if r.Accepted {
			heard.add(r.Ask, r.Answer)
			greeting = r.Greeting
		}
	}
	if heard.all == nil {
		return nil
	}
	return func() {
		authenticate(t, greeting, func(ask protocol.Message) protocol.Message { return heard.answerTo(ask, false) })
	}
}}
