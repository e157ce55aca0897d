package adversary

import "treverse/protocol"

// Impersonate runs one authentication in the token's name, answering each round
// as a token with these responses would.
func Impersonate(t Target, respond Responder) {
	b := t.Brief()
	authenticate(t, func(ask protocol.Message) protocol.Message {
		r := Round{Ask: ask, Answer: protocol.Message{Step: protocol.Answer}}
		if b.Protocol.Kind == protocol.B || b.Protocol.Kind == protocol.Mutual {
			r.Answer.Nonce = protocol.RandomBits(b.Protocol.NonceBits, b.Random)
		}
		if response := respond(b.subChallenges(&r)); b.Protocol.Kind == protocol.Plain {
			r.Answer.Response = response
		} else {
			r.Answer.Digest = t.Hash(response, r.Nonce(b.Protocol), protocol.FromToken)
		}
		return r.Answer
	})
}

// authenticate answers the server's rounds, and returns the line if it accepts.
func authenticate(t Target, answer func(ask protocol.Message) protocol.Message) (Line, bool) {
	line := t.CallServer()
	reply := line.Exchange(protocol.Message{Step: protocol.Hello, Identity: t.Brief().Identity})
	for reply.Step == protocol.Ask {
		reply = line.Exchange(answer(reply))
	}
	return line, reply.Accepted
}

// subChallenges returns those of a round. The next call overwrites them.
func (b *Brief) subChallenges(r *Round) []protocol.Challenge {
	return b.Expander.Expand(r.Ask.Challenge, r.Nonce(b.Protocol))
}

// ask puts a challenge to the token, as a server would. Under A, where the
// server picks the nonce, it always picks the same.
func ask(line Line, challenge protocol.Challenge) (Round, bool) {
	r := Round{Ask: protocol.Message{Step: protocol.Ask, Challenge: challenge}}
	r.Answer = line.Exchange(r.Ask)
	return r, r.Answer.Step == protocol.Answer
}

// observe overhears the token and, if it talks too little, asks it for the rest.
func observe(t Target) []Round {
	b := t.Brief()
	rounds := t.Overhear(b.Observations)
	for range b.Observations - len(rounds) {
		if r, ok := ask(t.CallToken(), protocol.RandomChallenge(b.Random)); ok {
			rounds = append(rounds, r)
		}
	}
	return rounds
}

func needsMutual(p *protocol.Config, _ protocol.Layout) string {
	if p.Kind != protocol.Mutual {
		return "the server proves nothing under protocol " + string(p.Kind)
	}
	return ""
}
