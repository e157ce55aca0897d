package protocol

import (
	"crypto/subtle"

	"golang.org/x/crypto/blake2s"
)

// A seal makes a batch stand or fall as a whole. Without one, an adversary in the
// middle can spoil all rounds but one, and the verdict then tells of that round.
//
// The token draws a secret key, and sends it d times, each time hidden by a hash
// of one round's response. It then adds a tag: the hash of the key and of all that
// the Ask and the Answer hold. Any one response that the verifier finds gives it
// the key, so a change anywhere is rejected, whichever rounds would have matched.

const (
	keySize = 16 // bytes of the key, of each hidden copy, and of the tag
	// hidingMark ends the input of the hash that hides the key, which no digest's does.
	hidingMark = 'K'
)

// summer is either end.
type summer interface{ Sum(data []byte) Digest }

func (c *Config) sealSize(step Step) int {
	if !c.Seal || step != Answer {
		return 0
	}
	return (c.rounds() + 1) * keySize
}

// sealBlocks returns the blocks that the verifier hashes to check a seal.
func (c *Config) sealBlocks() int {
	blocks := func(bytes int) int { return (bytes + blake2s.BlockSize - 1) / blake2s.BlockSize }
	return blocks(bytesFor(c.ResponseBits)+bytesFor(c.NonceBits)+1) + blocks(keySize+c.rounds()*(c.roundSize(Ask)+c.roundSize(Answer)+keySize))
}

// hide returns the key under a round's response, or the other way round.
func (c *Config) hide(end summer, key []byte, response, nonce Bits) []byte {
	var input longestInput
	n := put(input[:], response, c.ResponseBits)
	n += put(input[n:], nonce, c.NonceBits)
	input[n] = hidingMark
	pad := end.Sum(input[:n+1])
	return pad[:subtle.XORBytes(pad[:], pad[:], key)]
}

func (c *Config) tag(end summer, key []byte, asks, answers []Message, hidden []byte) []byte {
	data := append([]byte(nil), key...)
	for i := range asks {
		data = c.appendRound(c.appendRound(data, Ask, &asks[i]), Answer, &answers[i])
	}
	sum := end.Sum(append(data, hidden...))
	return sum[:keySize]
}

func (c *Config) seal(t TokenEnd, asks, answers []Message, responses []Bits) string {
	var key [keySize]byte
	put(key[:], t.Nonce(), 8*keySize)
	var hidden []byte
	for i, response := range responses {
		hidden = append(hidden, c.hide(t, key[:], response, c.NonceOf(&asks[i], &answers[i]))...)
	}
	return string(hidden) + string(c.tag(t, key[:], asks, answers, hidden))
}

// intact checks the seal, given the response of one round.
func (c *Config) intact(v VerifierEnd, asks, answers []Message, round int, response Bits) bool {
	seal := []byte(answers[0].Payload)
	hidden, tag := seal[:len(seal)-keySize], seal[len(seal)-keySize:]
	key := c.hide(v, hidden[round*keySize:][:keySize], response, c.NonceOf(&asks[round], &answers[round]))
	return subtle.ConstantTimeCompare(tag, c.tag(v, key, asks, answers, hidden)) == 1
}
