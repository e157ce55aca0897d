package main

import (
	"errors"
	"math"

	"treverse/protocol"
)

// voting is protocol B with a token that reads its PUF several times, and hashes
// each bit's majority. That removes some noise, but no drift. It has no Judge,
// so the verifier searches as in TREVERSE.
var voting = protocol.Scheme{
	AskParts:    protocol.WithChallenge,
	AnswerParts: protocol.WithNonce | protocol.WithDigest,
	Params:      protocol.Params{"readings": 3},
	Check: func(c *protocol.Config) error {
		if n := c.Param("readings"); math.Mod(n, 2) != 1 || n > 99 {
			return errors.New("readings must be an odd number from 1 to 99")
		}
		return nil
	},
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		nonce, readings := t.Nonce(), int(t.Config().Param("readings"))
		var ones [protocol.MaxBits]int
		var majority protocol.Bits
		for range readings {
			for i := range t.Read(ask.Challenge, nonce).Ones {
				ones[i]++
				if ones[i] == readings/2+1 {
					majority.Flip(i)
				}
			}
		}
		return protocol.Message{Nonce: nonce, Digest: t.Hash(majority, nonce)}
	},
}
