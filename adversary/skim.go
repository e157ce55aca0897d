package adversary

import "treverse/protocol"

// skim puts questions to the token while it has access to it, and uses the answers later, each
// one once. The server has never seen their nonces, so no memory of those can stop it.
var skim = Attack{Tokens: 20, Observations: 100, Prepare: func(t Target) func() {
	if t.Brief().Protocol.Traits().OneWay {
		return holdBack(t)
	}
	s := skimmer{Target: t}
	collected := newRecordings(t.Brief())
	for range t.Brief().Observations {
		line := t.CallToken()
		ask, known := s.nextQuestion(line)
		if !known {
			continue
		}
		if answer := line.Exchange(ask); answer.Step == protocol.Answer {
			collected.add(ask, answer)
		}
	}
	if collected.all == nil {
		return nil
	}
	return func() {
		authenticate(t, s.greeting, func(ask protocol.Message) protocol.Message { return collected.answerTo(ask, true) })
	}
}}

// skimmer comes by questions such as the server will ask.
type skimmer struct {
	Target
	greeting string           // the token's latest
	model    protocol.Message // the server's latest question
}

// nextQuestion returns one for the token on a line. The server may limit how often it is called, so
// its first question serves as a model for the others, unless the token would notice.
func (s *skimmer) nextQuestion(token Line) (protocol.Message, bool) {
	b := s.Brief()
	p := b.Protocol
	if p.Traits().TokenOpens {
		return protocol.Message{Step: protocol.Ask}, true
	}
	hello := protocol.Message{Step: protocol.Hello, Identity: b.Identity}
	if p.PayloadSize(protocol.Hello) > 0 {
		hello.Payload = token.Exchange(hello).Payload
	}
	if s.model.Step != protocol.Ask || p.Traits().Guarded && !p.Traits().Hardwired {
		ask := s.CallServer().Exchange(hello)
		if ask.Step == protocol.Ask {
			s.greeting, s.model = hello.Payload, ask
		}
		return ask, ask.Step == protocol.Ask
	}
	rounds := p.Split(s.model)
	for i := range rounds {
		if !p.Fixed() {
			rounds[i].Challenge = protocol.RandomChallenge(b.Random)
		}
		if p.Parts(protocol.Ask)&protocol.WithNonce != 0 {
			rounds[i].Nonce = p.NewNonce(b.Random)
		}
	}
	return p.Join(rounds...), true
}
