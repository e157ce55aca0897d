package adversary

import (
	"slices"

	"treverse/protocol"
)

// Impersonate runs one authentication in the token's name, answering each round
// as a token with these responses would, but never passing.
func Impersonate(t Target, respond Responder) { impersonate(t, respond) }

// impersonate also reports whether the server accepted.
func impersonate(t Target, respond Responder) bool {
	b := t.Brief()
	// A fault in the protocol has stopped the run before any adversary starts.
	token := b.Expander.Token(forgery{t, respond})
	hello, _ := token.Hello(b.Identity)
	_, accepted := authenticate(t, hello.Payload, func(ask protocol.Message) protocol.Message {
		answer, _ := forge(t, token, ask)
		return answer
	})
	return accepted
}

// forgery is the hardware of a false token. Its nonces are sound, even if those
// of real tokens are stuck.
type forgery struct {
	Target
	respond Responder
}

func (f forgery) Nonce() protocol.Bits {
	return protocol.RandomBits(f.Brief().Protocol.NonceBits, f.Brief().Random)
}

func (f forgery) Measure(subs []protocol.Challenge, margins []float64) {
	for part := range slices.Chunk(subs, protocol.MaxBits) {
		response := f.respond(part)
		for i := range part {
			margins[i] = -1
			if response.Bit(i) {
				margins[i] = 1
			}
		}
		margins = margins[len(part):]
	}
}

// authenticate answers the server's rounds, and returns the line if it accepts.
func authenticate(t Target, greeting string, answer func(ask protocol.Message) protocol.Message) (Line, bool) {
	b, line := t.Brief(), t.CallServer()
	first := protocol.Message{Step: protocol.Hello, Payload: greeting}
	if b.Protocol.Traits().TokenOpens {
		first = answer(protocol.Message{Step: protocol.Ask})
	}
	first.Identity = b.Identity
	reply := line.Exchange(first)
	for reply.Step == protocol.Ask {
		reply = line.Exchange(answer(reply))
	}
	return line, reply.Accepted
}

// question says hello in the token's name, and hangs up once the server has replied.
func question(t Target) protocol.Message {
	b := t.Brief()
	hello, _ := b.Expander.Token(forgery{t, blind(b)}).Hello(b.Identity)
	return t.CallServer().Exchange(hello)
}

// signed returns a model or its inverse, as the server accepts. If it takes neither, the first.
func signed(t Target, model Responder) Responder {
	if !impersonate(t, model) && impersonate(t, inverse(model)) {
		return inverse(model)
	}
	return model
}

func inverse(model Responder) Responder {
	return func(subs []protocol.Challenge) protocol.Bits {
		response := model(subs)
		for i := range subs {
			response.Flip(i)
		}
		return response
	}
}

// split returns each round of a batch, or else the one round. They share the verdict and the times.
func (b *Brief) split(r *Round) []Round {
	asks, answers := b.Protocol.Split(r.Ask), b.Protocol.Split(r.Answer)
	rounds := slices.Repeat([]Round{*r}, min(len(asks), len(answers)))
	for i := range rounds {
		rounds[i].Ask, rounds[i].Answer = asks[i], answers[i]
	}
	return rounds
}

// overhear returns what a round, or a batch's first, shows of the token's reading, and the
// sub-challenges of that reading. The next call overwrites those.
func (b *Brief) overhear(r *Round) (protocol.Overheard, []protocol.Challenge) {
	heard, _ := b.Protocol.Overhear(r.Ask, r.Answer)
	return heard, b.Expander.Expand(heard.Challenge, heard.Nonce)
}

func (b *Brief) subChallenges(r *Round) []protocol.Challenge {
	_, subs := b.overhear(r)
	return subs
}

// ask puts a challenge to the token, as a server would. Where the server picks
// the nonce, it always picks the same.
func (b *Brief) ask(line Line, challenge protocol.Challenge) (Round, bool) {
	r := Round{Ask: b.Protocol.Join(protocol.Message{Step: protocol.Ask, Identity: b.Identity, Challenge: challenge})}
	r.Answer = line.Exchange(r.Ask)
	return r, r.Answer.Step == protocol.Answer
}

// observe overhears the token and, if it talks too little, asks it for the rest.
// A guarded token cannot be asked. It is then left alone, as the attack would
// otherwise be said to have failed with observations that it never had.
func observe(t Target) (rounds []Round, enough bool) {
	b := t.Brief()
	answers := b.Protocol.Traits().Answers
	for _, r := range t.Overhear((b.Observations + answers - 1) / answers) {
		rounds = append(rounds, b.split(&r)...)
	}
	rounds = rounds[:min(len(rounds), b.Observations)]
	if len(rounds) < b.Observations && b.Protocol.Traits().Guarded {
		return nil, false
	}
	for range b.Observations - len(rounds) {
		if r, ok := b.ask(t.CallToken(), protocol.RandomChallenge(b.Random)); ok {
			rounds = append(rounds, r)
		}
	}
	return slices.DeleteFunc(rounds, func(r Round) bool { return r.Answer.Step != protocol.Answer }), true
}
