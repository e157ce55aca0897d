package protocol

import "slices"

// A batch puts all d rounds of TREVERSE into one Ask and one Answer, so that there
// is one verdict. The first round travels in a Message's own fields. The others
// follow in its payload, each with the same parts: challenge, nonce, digest.

// batched reports whether Batch is on, and applies to the protocol.
func (c *Config) batched() bool { return c.Batch && slices.Contains(c.scheme().Uses, "batch") }

// answers returns the rounds that one Ask or Answer holds.
func (c *Config) answers() int {
	if c.batched() || c.oneWay() {
		return c.rounds()
	}
	return 1
}

// batchSize returns the length of a batch's payload.
func (c *Config) batchSize(step Step) int {
	if step != Ask && step != Answer {
		return 0
	}
	return (c.rounds()-1)*c.roundSize(step) + c.sealSize(step)
}

// Split returns a message for each round that an Ask or an Answer holds. Without
// Batch that is the message itself, as it is for any other or ill-formed one. The
// first keeps the seal, if there is one, as its payload.
//
// Each round of a one-way message also gets the Challenge and the Nonce that follow from its counter,
// and the first keeps the counter and the application's payload.
func (c *Config) Split(m Message) []Message {
	rounds := []Message{m}
	if c.oneWay() && m.Step == Ask {
		return slices.Repeat(rounds, c.rounds())
	}
	if c.oneWay() && m.Step == Answer && c.WellFormed(&m) {
		return c.splitOneWay(&m)
	}
	if !c.batched() || m.Step != Ask && m.Step != Answer || !c.WellFormed(&m) {
		return rounds
	}
	rest := m.Payload
	for range c.rounds() - 1 {
		round := Message{Step: m.Step, Identity: m.Identity}
		rest = c.readRound(rest, &round)
		rounds = append(rounds, round)
	}
	rounds[0].Payload = rest
	return rounds
}

// Join undoes Split. It takes at least one round, and repeats the last if there
// are too few. A seal that is missing is filled with zeros.
func (c *Config) Join(rounds ...Message) Message {
	m := rounds[0]
	if c.oneWay() && m.Step == Answer && !c.WellFormed(&m) {
		return c.joinOneWay(rounds)
	}
	if !c.batched() || m.Step != Ask && m.Step != Answer {
		return m
	}
	payload := make([]byte, 0, c.batchSize(m.Step))
	for i := 1; i < c.rounds(); i++ {
		payload = c.appendRound(payload, m.Step, &rounds[min(i, len(rounds)-1)])
	}
	copy(payload[len(payload):cap(payload)], m.Payload)
	m.Payload = string(payload[:cap(payload)])
	return m
}

// answerAll is the token's step. It cannot know which round will match, so it does them all.
func (t *Token) answerAll(ask *Message) Message {
	c := t.expander.config
	asks := c.Split(*ask)
	answers := make([]Message, len(asks))
	t.responses = t.responses[:0]
	for i := range asks {
		t.expander.paid = false
		answers[i] = c.scheme().Answer((*tokenEnd)(t), asks[i])
		answers[i].Step, t.responses = Answer, append(t.responses, t.response)
	}
	if c.Seal {
		answers[0].Payload = c.seal((*tokenEnd)(t), asks, answers, t.responses)
	}
	return c.Join(answers...)
}

// judgeAll is the verifier's step. It searches the rounds in turn, until one matches.
func (c *Config) judgeAll(v VerifierEnd, ask, answer *Message) bool {
	asks, answers := c.Split(*ask), c.Split(*answer)
	for i := range min(len(asks), len(answers)) {
		if response, found := v.Search(asks[i].Challenge, c.NonceOf(&asks[i], &answers[i]), answers[i].Digest); found {
			return !c.Seal || c.intact(v, asks, answers, i, response)
		}
	}
	return false
}
