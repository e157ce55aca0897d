package world_test

import (
	"slices"
	"time"

	"treverse/protocol"
	"treverse/scenarios"
)

// These protocols are small relatives of TREVERSE's rivals. Between them they use
// all that a Scheme offers, and each has a closed form for its rates.
var rivals = scenarios.Options{Protocols: map[string]protocol.Scheme{
	"twin": twin, "batch": batch, "forward": forward, "reverse": reverse, "wary": wary,
}}

// twin is B, written as a plug-in.
var twin = protocol.Scheme{AskParts: protocol.WithChallenge, AnswerParts: protocol.WithNonce | protocol.WithDigest,
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		nonce := t.Nonce()
		return protocol.Message{Nonce: nonce, Digest: t.Hash(t.Read(ask.Challenge, nonce), nonce)}
	},
}

func payloadOf(at protocol.Step, size func(*protocol.Config) int) func(*protocol.Config, protocol.Step) int {
	return func(c *protocol.Config, step protocol.Step) int {
		if step != at {
			return 0
		}
		return size(c)
	}
}

func nth(c protocol.Challenge, round int) protocol.Challenge {
	return protocol.Challenge{c[0] * uint64(2*round+1), c[1] * uint64(2*round+1)}
}

// batch sends the digests of all d rounds in one message.
var batch = protocol.Scheme{AskParts: protocol.WithChallenge, AnswerParts: protocol.WithNonce, Batched: true,
	Payload:  payloadOf(protocol.Answer, func(c *protocol.Config) int { return 32 * c.Rounds }),
	Searches: func(c *protocol.Config) int { return c.Rounds },
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		answer := protocol.Message{Nonce: t.Nonce()}
		for round := range t.Config().Rounds {
			digest := t.Hash(t.Read(nth(ask.Challenge, round), answer.Nonce), answer.Nonce)
			answer.Payload += string(digest[:])
		}
		return answer
	},
	Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		for round := range v.Config().Rounds {
			if _, found := v.Search(nth(ask.Challenge, round), answer.Nonce, protocol.Digest([]byte(answer.Payload[32*round:]))); found {
				return true
			}
		}
		return false
	},
}

// The extractors use a repetition code, and keep each block in a byte.
const (
	blocks, repeats = 600, 5
	hashes          = (blocks + 63) / 64
	decodeCycles    = 250_000
	decodeTime      = 3 * time.Millisecond
)

func inBlocks(bit func(i int) bool) []byte {
	words := make([]byte, blocks)
	for i := range blocks * repeats {
		if bit(i) {
			words[i/repeats] |= 1 << (i % repeats)
		}
	}
	return words
}

func readBlocks(t protocol.TokenEnd, c protocol.Challenge) []byte {
	bits := t.ReadLong(c, protocol.Bits{})
	return inBlocks(func(i int) bool { return bits[i] })
}

func predictBlocks(v protocol.VerifierEnd, c protocol.Challenge) []byte {
	confidence := v.Predict(c, protocol.Bits{})[0]
	return inBlocks(func(i int) bool { return confidence[i] > 0 })
}

// helper gives each block up to its inverse.
func helper(words []byte) string {
	data := slices.Clone(words)
	for i, w := range data {
		data[i] = w ^ w&1*(1<<repeats-1)
	}
	return string(data)
}

// corrected returns the blocks that fit the helper data and lie nearest to words.
func corrected(words []byte, helper string) []byte {
	for i, w := range words {
		if words[i] = helper[i]; (protocol.Bits{uint64(w ^ helper[i])}).Count() > repeats/2 {
			words[i] ^= 1<<repeats - 1
		}
	}
	return words
}

func longResponse(*protocol.Config) int { return blocks * repeats }
func helperSize(*protocol.Config) int   { return blocks }

// In forward the server sends helper data, and the token decodes.
var forward = protocol.Scheme{AskParts: protocol.WithChallenge, AnswerParts: protocol.WithDigest, Length: longResponse, Payload: payloadOf(protocol.Ask, helperSize),
	MostWork: func(*protocol.Config) (int, time.Duration) { return hashes, 0 },
	Ask: func(v protocol.VerifierEnd, _ []byte) protocol.Message {
		c := v.Challenge()
		return protocol.Message{Challenge: c, Payload: helper(predictBlocks(v, c))}
	},
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		t.Spend(decodeCycles)
		return protocol.Message{Digest: t.Sum(corrected(readBlocks(t, ask.Challenge), ask.Payload))}
	},
	Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		return v.Sum(predictBlocks(v, ask.Challenge)) == answer.Digest
	},
}

// In reverse the token sends helper data, and the server decodes.
var reverse = protocol.Scheme{AskParts: protocol.WithChallenge, AnswerParts: protocol.WithDigest, Length: longResponse, Payload: payloadOf(protocol.Answer, helperSize),
	MostWork: func(*protocol.Config) (int, time.Duration) { return hashes, decodeTime },
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		words := readBlocks(t, ask.Challenge)
		return protocol.Message{Digest: t.Sum(words), Payload: helper(words)}
	},
	Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		v.Spend(decodeTime)
		return v.Sum(corrected(predictBlocks(v, ask.Challenge), answer.Payload)) == answer.Digest
	},
}

// In wary each side gives part of the challenge, and the token answers only a
// server that has first predicted another response.
var wary = protocol.Scheme{AskParts: protocol.WithChallenge | protocol.WithResponse, AnswerParts: protocol.WithResponse, Uses: []string{"threshold", "nonce_bits"},
	Payload: payloadOf(protocol.Hello, func(*protocol.Config) int { return 1 }),
	Greet:   func(t protocol.TokenEnd) []byte { return []byte{byte(t.Nonce()[0])} },
	Ask: func(v protocol.VerifierEnd, greeting []byte) protocol.Message {
		c := v.Challenge()
		c[0] = c[0]&^0xff | uint64(greeting[0])
		return protocol.Message{Challenge: c, Response: protocol.Signs(v.Predict(nth(c, 1), protocol.Bits{})[0])}
	},
	Trust: func(t protocol.TokenEnd, ask protocol.Message) bool {
		return byte(ask.Challenge[0]) == t.Greeting()[0] && t.Read(nth(ask.Challenge, 1), protocol.Bits{}).Xor(ask.Response).Count() <= t.Config().MaxDistance()
	},
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		return protocol.Message{Response: t.Read(ask.Challenge, protocol.Bits{})}
	},
	Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		return v.Distance(ask.Challenge, protocol.Bits{}, answer.Response) <= v.Config().MaxDistance()
	},
}
