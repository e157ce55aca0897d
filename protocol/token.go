package protocol

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/bch"
	"treverse/internal/streams"
)

// TokenEnd is what a protocol's steps can do on the token's side. The project
// implements it, and may add methods.
type TokenEnd interface {
	// Config returns the settings, which must not be changed.
	Config() *Config
	// Greeting returns the payload of this token's Hello.
	Greeting() []byte
	// Nonce returns a new nonce.
	Nonce() Bits
	// Read expands a challenge and reads the PUF, with new noise each time; a
	// measured chip replays one of its readouts at random. The nonce matters only
	// to hashed expansion. It is for up to MaxBits.
	Read(challenge Challenge, nonce Bits) Bits
	// ReadLong is Read for any length.
	ReadLong(challenge Challenge, nonce Bits) []bool
	// Hash returns the digest that [VerifierEnd.Search] looks for, and charges
	// the token for it. The simulator cannot follow a digest made in another way.
	Hash(response, nonce Bits) Digest
	// Sum returns BLAKE2s-256 of data, and charges one hash for each block of 64 bytes.
	Sum(data []byte) Digest
	// Spend charges the token for other work, such as decoding.
	Spend(cycles int)
}

// Hardware is what a Token runs on.
type Hardware interface {
	// Measure reads the PUF once, and writes a margin for each sub-challenge,
	// which is positive for a 1.
	Measure(subs []Challenge, margins []float64)
	// Nonce returns what the nonce generator gives next.
	Nonce() Bits
	// Hash returns what [Config.Hash] does.
	Hash(response, nonce Bits, from Direction) Digest
}

// Work is what a token has done.
type Work struct {
	Hashes     int
	Expansions int // how many of the hashes expanded a challenge
	Cycles     int // spent on anything else
}

// Token is the token's side of one authentication, under any protocol. It is not
// safe for concurrent use. Its errors are faults in a Scheme, and never come
// from what it is sent.
type Token struct {
	expander Expander
	hardware Hardware
	work     Work
	fault    error

	identity           Identity // as given to Hello
	greeting           string
	response           Bits   // the last that it hashed
	responses          []Bits // all those of a batch
	proofNonce         Bits
	greeted, answered  bool
	awaiting, believes bool
}

// NewToken returns a token whose PUF gives the bit that read returns for each
// sub-challenge. Its nonces come from the operating system.
func NewToken(config Config, layout Layout, read func(sub Challenge) bool) (*Token, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if err := config.Fits(layout); err != nil {
		return nil, err
	}
	if read == nil {
		return nil, errors.New("a token needs a function that reads its PUF")
	}
	return NewExpander(&config, layout).Token(bench{&config, read}), nil
}

// bench is the Hardware of NewToken.
type bench struct {
	*Config
	read func(Challenge) bool
}

func (b bench) Nonce() Bits { return b.NewNonce(streams.System{}) }

func (b bench) Measure(subs []Challenge, margins []float64) {
	for i, sub := range subs {
		margins[i] = -1
		if b.read(sub) {
			margins[i] = 1
		}
	}
}

// Token returns a token on any hardware. It works in e's memory, so one
// goroutine can have many such tokens at little cost.
func (e *Expander) Token(h Hardware) *Token { return &Token{expander: *e, hardware: h} }

// Hello returns the message that opens the authentication. With Bind, the token's answers hold only for this identity.
func (t *Token) Hello(id Identity) (Message, error) {
	t.identity, t.awaiting, t.believes = id, false, false
	return Message{Step: Hello, Identity: id, Payload: t.greet()}, t.fault
}

// Open returns the token's first message under any protocol. That is its Hello or, if
// the token opens, its first Answer. A one-way token has [Token.Send] in its place.
func (t *Token) Open(id Identity) (Message, error) {
	if !t.expander.config.scheme().TokenOpens {
		return t.Hello(id)
	}
	answer, err := t.answer(&Message{Step: Ask}, t.expander.config.scheme().Trust)
	answer.Identity = id
	return answer, err
}

func (t *Token) greet() string {
	if c := t.expander.config; !t.greeted && c.scheme().Greet != nil {
		t.greeted = true
		hello, err := c.stamped(Hello, Message{Payload: string(c.scheme().Greet((*tokenEnd)(t)))})
		t.greeting, t.fault = hello.Payload, cmp.Or(t.fault, err)
	}
	return t.greeting
}

// Handle returns the reply to a message from the server. A reply whose Step is 0
// means that the token is done.
func (t *Token) Handle(m Message) (Message, error) {
	s := t.expander.config.scheme()
	switch {
	case m.Step == Ask && !s.OneWay:
		return t.answer(&m, s.Trust)
	case m.Step == Verdict && m.Accepted && t.answered && s.Proves:
		t.proofNonce, t.awaiting = t.hardware.Nonce(), true
		t.work.Hashes += t.expander.config.answers()
		return Message{Step: ProofRequest, Nonce: t.proofNonce}, nil
	case m.Step == Proof && t.awaiting:
		// A verdict that named the round which matched would give away that the ones before it missed.
		// So would stopping at that round here.
		match := t.compareProof(t.response, m.Digest)
		for _, response := range t.responses {
			match |= t.compareProof(response, m.Digest)
		}
		t.believes, t.awaiting = match == 1, false
	}
	return Message{}, nil
}

// compareProof returns 1 if a response gives the proof, and else 0. Its time does not tell how much of a wrong proof was right.
func (t *Token) compareProof(response Bits, proof Digest) int {
	want := t.expander.config.Prove(response, &Message{Nonce: t.proofNonce}).Digest
	return subtle.ConstantTimeCompare(want[:], proof[:])
}

// Forge answers an Ask as an impostor would: without deciding whether to trust it.
func (t *Token) Forge(ask Message) (Message, error) { return t.answer(&ask, nil) }

func (t *Token) answer(ask *Message, trust func(TokenEnd, Message) bool) (Message, error) {
	c := t.expander.config
	if c.oneWay() {
		return Message{}, fmt.Errorf("a token of protocol %s answers no question, and needs its counter; use Send", c.Kind)
	}
	t.answered, t.awaiting, t.believes, t.expander.paid = false, false, false, false
	if c.UnpinnedMask && c.masked() {
		t.takeSentMask(ask)
	}
	if !c.WellFormed(ask) || trust != nil && !trust((*tokenEnd)(t), *ask) {
		return Message{Step: Pass}, t.fault
	}
	t.answered = true
	if c.bound() {
		ask.Identity = t.identity // whatever the sender put there
		t.work.Hashes += c.answers() * c.bindingBlocks()
	}
	if c.batched() {
		answer := t.answerAll(ask)
		return answer, t.fault
	}
	answer, err := c.stamped(Answer, c.scheme().Answer((*tokenEnd)(t), *ask))
	return answer, cmp.Or(t.fault, err)
}

// Convinced reports whether the token has accepted the server's proof since its
// last Hello and the last Ask.
func (t *Token) Convinced() bool { return t.believes }

// Spent returns the work done since it was last called.
func (t *Token) Spent() (w Work) {
	w, t.work = t.work, Work{}
	return w
}

// tokenEnd is a Token as its Scheme sees it.
type tokenEnd Token

func (t *tokenEnd) Config() *Config  { return t.expander.config }
func (t *tokenEnd) Greeting() []byte { return []byte((*Token)(t).greet()) }
func (t *tokenEnd) Nonce() Bits      { return t.hardware.Nonce() }
func (t *tokenEnd) Spend(cycles int) { t.work.Cycles += max(0, cycles) }

func (t *tokenEnd) chargeExpansion(challenge Challenge, nonce Bits) {
	e := &t.expander
	// A hardwired challenge is hashed at the factory, and one that is read again
	// within a round is hashed once.
	if c := e.config; c.hashesSeed() && !c.hardwired() && !(e.paid && e.paidFor == origin{challenge, nonce}) {
		e.paid, e.paidFor = true, origin{challenge, nonce}
		t.work.Hashes++
		t.work.Expansions++
	}
}

func (t *tokenEnd) measure(challenge Challenge, nonce Bits) []float64 {
	e := &t.expander
	t.chargeExpansion(challenge, nonce)
	subs := e.Expand(challenge, nonce)
	if e.margins == nil {
		e.margins = make([]float64, len(subs))
	}
	t.hardware.Measure(subs, e.margins)
	return e.margins
}

func (t *tokenEnd) Read(challenge Challenge, nonce Bits) Bits {
	margins := t.measure(challenge, nonce)
	if len(margins) > MaxBits {
		t.fault = fmt.Errorf("protocol %s: Read holds %d bits, and a reading has %d; use ReadLong", t.Config().Kind, MaxBits, len(margins))
		return Bits{}
	}
	return Signs(margins)
}

func (t *tokenEnd) ReadLong(challenge Challenge, nonce Bits) []bool {
	return bch.Signs(t.measure(challenge, nonce))
}

func (t *tokenEnd) Hash(response, nonce Bits) Digest {
	t.response = response
	t.work.Hashes++
	return t.hardware.Hash(response, nonce, FromToken)
}

func (t *tokenEnd) Sum(data []byte) Digest {
	t.work.Hashes += max(1, blocksFor(len(data)))
	return blake2s.Sum256(data)
}
