package adversary

import "treverse/protocol"

// replay sends again an answer that the server once accepted: the one to the
// same question if it has that, else any. Fixed challenges, short nonces and a
// stuck generator all make questions recur.
var replay = Attack{Tokens: 200, Observations: 2, Prepare: func(t Target) func() {
	b := t.Brief()
	var answers []protocol.Message
	var greeting string
	byQuestion := map[protocol.Message]protocol.Message{}
	for _, r := range t.Overhear(b.Observations) {
		if r.Accepted {
			answers, byQuestion[r.Ask], greeting = append(answers, r.Answer), r.Answer, r.Greeting
		}
	}
	if answers == nil {
		return nil
	}
	return func() {
		authenticate(t, greeting, func(ask protocol.Message) protocol.Message {
			if answer, ok := byQuestion[ask]; ok {
				return answer
			}
			return answers[b.Random.Below(len(answers))]
		})
	}
}}
