package export

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
)

const (
	// sealPart is the length in bytes of a seal's key, and of its tag.
	sealPart = 16
	// bindingBits is the length of the value that takes a nonce's place in a bound round.
	bindingBits = 248
)

var stepNames = [...]string{protocol.Hello: "Hello", protocol.Ask: "Ask", protocol.Answer: "Answer", protocol.Verdict: "Verdict",
	protocol.ProofRequest: "ProofRequest", protocol.Proof: "Proof", protocol.Refusal: "Refusal", protocol.Pass: "Pass"}

// recording is a script being played. It acts the server's part, and as the
// token's Hardware it writes down whatever the token asks of that.
type recording struct {
	script script
	config *protocol.Config
	random rand.Source
	token  *protocol.Token

	vector    vector
	responses []protocol.Bits // of each round
	sequence  uint8
	err       error
}

func (s script) play() (vector, error) {
	v := vector{Name: s.name(), Protocol: s.settings, PUF: s.puf, Mask: s.mask, TokenDraws: []hexBytes{}}
	c := v.config()
	if err := errors.Join(c.Validate(), c.Fits(s.puf.layout())); err != nil {
		return vector{}, err
	}
	// Seeding by name keeps a vector as it is when others are added.
	r := &recording{script: s, config: c, random: rand.NewChaCha8(blake2s.Sum256([]byte(s.name()))), vector: v}
	r.vector.Fleet, r.vector.Token = s.identity.Fleet, s.identity.Token
	r.token = protocol.NewExpander(c, s.puf.layout()).Token(r)
	if s.mask != nil {
		if err := r.token.Pin(protocol.Bitmap(s.mask)); err != nil {
			return vector{}, err
		}
	}
	hello, err := r.token.Hello(s.identity)
	r.note("token", hello)
	r.vector.Outcome = r.serve()
	return r.vector, cmp.Or(err, r.err)
}

// serve follows the Hello, and returns the outcome.
func (r *recording) serve() string {
	s, challenge := &r.script, protocol.RandomChallenge(r.random)
	if s.challenge != nil {
		challenge = *s.challenge
	}
	for len(r.responses) < min(s.missed+1, s.Rounds) && r.err == nil {
		asks := make([]protocol.Message, r.config.Traits().Answers)
		for i := range asks {
			asks[i].Step = protocol.Ask
			if s.Bind {
				asks[i].Identity = s.identity
			}
			parts := r.config.Parts(protocol.Ask)
			if parts&protocol.WithChallenge != 0 {
				asks[i].Challenge = challenge
			}
			if parts&protocol.WithNonce != 0 {
				asks[i].Nonce = r.config.NewNonce(r.random)
			}
			if !r.config.Fixed() && s.challenge == nil {
				challenge = protocol.RandomChallenge(r.random)
			}
		}
		r.ask(asks)
	}
	if s.cause != "" && s.cause != protocol.BadProof {
		r.send(protocol.Message{Step: protocol.Refusal, Cause: s.cause})
		return string(s.cause)
	}
	accepted := s.missed < s.Rounds
	request := r.send(protocol.Message{Step: protocol.Verdict, Accepted: accepted})
	switch {
	case !accepted:
		return "rejected"
	case request.Step == protocol.ProofRequest && !r.prove(&request):
		return string(protocol.BadProof)
	}
	return "accepted"
}

// ask sends one Ask, and completes the record of its rounds.
func (r *recording) ask(asks []protocol.Message) {
	first := len(r.vector.Rounds)
	answers := r.config.Split(r.send(r.config.Join(asks...)))
	for i := range answers {
		round, nonce := &r.vector.Rounds[first+i], r.config.NonceOf(&asks[i], &answers[i])
		round.Challenge = r.start(protocol.LFSR, asks[i].Challenge, nonce)
		round.Seed = r.start(r.config.Expansion, asks[i].Challenge, nonce)
		round.Nonce = pack(asks[i].Nonce, r.config.NonceBits)
		if r.config.Traits().TokenNonce {
			round.Nonce = pack(answers[i].Nonce, r.config.NonceBits)
		}
		if r.config.Bind {
			round.Binding = r.binding(round, &asks[i], nonce)
		}
	}
	if r.config.Traits().Sealed {
		key, sent := make(hexBytes, sealPart), hexBytes(answers[0].Payload)
		copy(key, r.vector.TokenDraws[len(r.vector.TokenDraws)-1])
		r.vector.Seal = &seal{Key: key, HiddenKeys: sent[:len(sent)-sealPart], Tag: sent[len(sent)-sealPart:]}
	}
}

// binding returns the record of how a round was bound to a value.
func (r *recording) binding(round *vectorRound, ask *protocol.Message, value protocol.Bits) *binding {
	serverNonce := pack(ask.Nonce, r.config.NonceBits)
	input := binary.LittleEndian.AppendUint32(nil, uint32(ask.Identity.Fleet))
	input = binary.LittleEndian.AppendUint32(input, uint32(ask.Identity.Token))
	if r.config.Parts(protocol.Ask)&protocol.WithChallenge != 0 {
		input = append(input, round.Challenge...)
	}
	input = append(input, serverNonce...)
	if r.config.Traits().TokenNonce {
		input = append(input, round.Nonce...)
	}
	return &binding{ServerNonce: serverNonce, Input: input, Value: pack(value, bindingBits)}
}

// start returns the value from which an expansion starts, which is the first
// sub-challenge of 128 stages. An LFSR's is the challenge, even a hardwired one.
func (r *recording) start(expansion protocol.Expansion, challenge protocol.Challenge, nonce protocol.Bits) hexBytes {
	c := *r.config
	c.Expansion, c.CounterLowBit = expansion, "far"
	first := protocol.NewExpander(&c, toy{stages, 128}.layout()).Expand(challenge, nonce)[0]
	return pack(protocol.Bits{first[0], first[1]}, 128)
}

// prove reports whether the token believes the server.
func (r *recording) prove(request *protocol.Message) bool {
	response := r.responses[r.script.missed]
	m := r.config.Prove(response, request)
	r.vector.Proof = &proof{Round: r.script.missed, Nonce: pack(request.Nonce, r.config.NonceBits),
		HashInput: r.input(response, request.Nonce, protocol.FromServer), Digest: new(m.Digest)[:]}
	if r.script.cause == protocol.BadProof {
		m.Digest[len(m.Digest)-1] ^= 0x80
	}
	r.send(m)
	return r.token.Convinced()
}

// send returns the token's reply, whose Step is 0 if there is none.
func (r *recording) send(m protocol.Message) protocol.Message {
	r.note("server", m)
	reply, err := r.token.Handle(m)
	r.err = cmp.Or(r.err, err)
	if reply.Step != 0 {
		r.note("token", reply)
	}
	return reply
}

func (r *recording) note(from string, m protocol.Message) {
	if from == "token" {
		r.sequence++
	}
	b, err := r.config.Encode(protocol.Frame{Sequence: r.sequence, Identity: r.script.identity, Message: m})
	r.vector.Messages, r.err = append(r.vector.Messages, message{From: from, Step: stepNames[m.Step], Bytes: b}), cmp.Or(r.err, err)
}

func (r *recording) input(response, nonce protocol.Bits, from protocol.Direction) hexBytes {
	block := r.config.Input(response, nonce, from)
	return block[:r.config.InputSize()]
}

func (r *recording) Nonce() protocol.Bits {
	nonce := r.config.NewNonce(r.random)
	r.vector.TokenDraws = append(r.vector.TokenDraws, pack(nonce, r.config.NonceBits))
	return nonce
}

// Measure opens the record of a round.
func (r *recording) Measure(subs []protocol.Challenge, margins []float64) {
	r.vector.Rounds = append(r.vector.Rounds, vectorRound{SubChallenges: r.script.puf.measure(subs, margins)})
}

func (r *recording) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest, round := r.config.Hash(response, nonce, from), &r.vector.Rounds[len(r.responses)]
	round.Response = pack(response, r.config.ResponseBits)
	round.HashInput, round.Digest = r.input(response, nonce, from), digest[:]
	r.responses = append(r.responses, response)
	return digest
}
