package external

import (
	"cmp"
	"encoding/json"
	"errors"

	"treverse/protocol"
)

// The steps of a protocol are calls, and the methods of a protocol.TokenEnd or VerifierEnd are their moves.

// step is what each is given, as far as it has that.
type step struct {
	Protocol json.RawMessage `json:"protocol"`
	Greeting *hexBytes       `json:"greeting,omitempty"`
	Ask      *message        `json:"ask,omitempty"`
	Answer   *message        `json:"answer,omitempty"`
}

func (p *Program) stepOn(c *protocol.Config, ask protocol.Message) step {
	return step{Protocol: p.settingsOf(c).encoded, Ask: new(messageOf(c, ask))}
}

func (p *Program) stepOnRound(c *protocol.Config, ask, answer protocol.Message) step {
	s := p.stepOn(c, ask)
	s.Answer = new(messageOf(c, answer))
	return s
}

func (p *Program) greeting(t protocol.TokenEnd) []byte {
	allowed := tokenMoves(t)
	delete(allowed, "greeting")
	var payload hexBytes
	p.anywhere(newCall("greet", step{Protocol: p.settingsOf(t.Config()).encoded}, allowed, into(&payload)))
	return payload
}

func (p *Program) trust(t protocol.TokenEnd, ask protocol.Message) (trusts bool) {
	p.anywhere(newCall("trust", p.stepOn(t.Config(), ask), tokenMoves(t), into(&trusts)))
	return trusts
}

func (p *Program) answer(t protocol.TokenEnd, ask protocol.Message) (answer protocol.Message) {
	p.anywhere(newCall("answer", p.stepOn(t.Config(), ask), tokenMoves(t), takeMessage(t.Config(), protocol.Answer, &answer)))
	return answer
}

func (p *Program) ask(v protocol.VerifierEnd, greeting []byte) (ask protocol.Message) {
	with := step{Protocol: p.settingsOf(v.Config()).encoded, Greeting: new(hexBytes(greeting))}
	p.anywhere(newCall("ask", with, verifierMoves(v), takeMessage(v.Config(), protocol.Ask, &ask)))
	return ask
}

func (p *Program) judge(v protocol.VerifierEnd, ask, answer protocol.Message) (accepted bool) {
	p.anywhere(newCall("judge", p.stepOnRound(v.Config(), ask, answer), verifierMoves(v), into(&accepted)))
	return accepted
}

func takeMessage(c *protocol.Config, at protocol.Step, kept *protocol.Message) func(message) error {
	return func(m message) (err error) {
		*kept, err = m.read(c)
		return cmp.Or(err, m.checkComplete(c, at))
	}
}

func tokenMoves(t protocol.TokenEnd) moves {
	c := t.Config()
	hash := func(response, nonce protocol.Bits, _ protocol.Direction) protocol.Digest {
		return t.Hash(response, nonce)
	}
	return moves{
		"greeting": move(func(nothing) (hexBytes, error) { return t.Greeting(), nil }),
		"nonce":    move(func(nothing) (hexBytes, error) { return nonceOf(c, t.Nonce()), nil }),
		"nonce_of": move(nonceOfRound(c)),
		"read": move(func(s seed) (bitString, error) {
			challenge, nonce, err := s.read(c)
			return t.ReadLong(challenge, nonce), err
		}),
		"hash": move(hashBy(c, hash)),
		"sum":  move(sumBy(t.Sum)),
		"spend": move(func(cycles int) (nothing, error) {
			t.Spend(cycles)
			return nothing{}, nil
		}),
	}
}

func sumBy(sum func([]byte) protocol.Digest) func(hexBytes) (hexBytes, error) {
	return func(data hexBytes) (hexBytes, error) {
		digest := sum(data)
		return digest[:], nil
	}
}

func verifierMoves(v protocol.VerifierEnd) moves {
	c := v.Config()
	return moves{
		"challenge": move(func(nothing) (hexBytes, error) { return challengeOf(v.Challenge()), nil }),
		"nonce":     move(func(nothing) (hexBytes, error) { return nonceOf(c, v.Nonce()), nil }),
		"nonce_of":  move(nonceOfRound(c)),
		"predict": move(func(s seed) (values []numbers, _ error) {
			challenge, nonce, err := s.read(c)
			for _, confidences := range v.Predict(challenge, nonce) {
				values = append(values, negated(confidences))
			}
			return values, err
		}),
		"steadiest": move(func(n int) (bitString, error) { return v.Steadiest(n), nil }),
		"distance": move(func(m message) (int, error) {
			given, err := m.read(c)
			if err != nil || m.Response == nil {
				return 0, cmp.Or(err, errors.New("there is no response"))
			}
			return v.Distance(given.Challenge, given.Nonce, given.Response), nil
		}),
		"search": move(func(m message) (bitString, error) {
			given, err := m.read(c)
			if err != nil || m.Digest == nil {
				return nil, cmp.Or(err, errors.New("there is no digest"))
			}
			if response, found := v.Search(given.Challenge, given.Nonce, given.Digest); found {
				return firstBits(response, c.ResponseBits), nil
			}
			return bitString{}, nil
		}),
		"sum": move(sumBy(v.Sum)),
		"spend": move(func(seconds float64) (nothing, error) {
			v.Spend(duration(min(seconds, 1e7)))
			return nothing{}, nil
		}),
	}
}

// negated turns margins, which are positive for a 1, into the exchange's values, which are negative for one, or back.
func negated(margins []float64) numbers {
	values := make(numbers, len(margins))
	for i, m := range margins {
		values[i] = -m
	}
	return values
}
