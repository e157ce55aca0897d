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
	hiding := bytesFor(c.ResponseBits) + bytesFor(c.hashedNonceBits()) + 1
	tagging := keySize + c.rounds()*(c.roundSize(Ask)+c.roundSize(Answer)+keySize)
	return blocksFor(hiding) + blocksFor(tagging)
}

// hide returns the key under a round's response, or the other way round.
func (c *Config) hide(end summer, key []byte, response, nonce Bits) []byte {
	var input longestInput
	n := put(input[:], response, c.ResponseBits)
	n += put(input[n:], nonce, c.hashedNonceBits())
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

// Reseal returns a sealed Answer whose tag fits what it and its Ask hold now. Whoever knows the
// response of one round can do that, given the nonce that this was hashed with.
func (c *Config) Reseal(ask, answer Message, round int, response, nonce Bits) Message {
	asks, answers := c.Split(ask), c.Split(answer)
	sealed := c.batched() && c.Seal && answer.Step == Answer && c.WellFormed(&answer)
	if !sealed || len(asks) != len(answers) || round < 0 || round >= len(answers) {
		return answer
	}
	hidden := []byte(answers[0].Payload[:len(answers)*keySize])
	key := c.hide(uncharged{}, hidden[round*keySize:][:keySize], response, nonce)
	answers[0].Payload = string(hidden) + string(c.tag(uncharged{}, key, asks, answers, hidden))
	return c.Join(answers...)
}

// uncharged hashes for a party whose work is not counted.
type uncharged struct{}

func (uncharged) Sum(data []byte) Digest { return blake2s.Sum256(data) }

// keyBits returns about log2 of the work to find a seal's key, without a search for a usual response.
func (c *Config) keyBits(l Layout) float64 {
	if c.StuckNonce || c.hasPlainChallenge(l) {
		return 0
	}
	return float64(min(c.NonceBits, 8*keySize))
}

// hasPlainChallenge reports whether the sender of a challenge can make all the bits of its response equal.
// The zero seed does that to a PUF of stages, and so do most values of a counter.
func (c *Config) hasPlainChallenge(l Layout) bool {
	return l.Stages > 0 && c.Expansion != Hashed && !c.hardwired()
}

// sealWeaknesses are no forgeries by themselves. They leave a batch as open to a man in the middle as if it had no seal.
func sealWeaknesses(c *Config, l Layout) (all weaknesses) {
	all.addIf(c.hasPlainChallenge(l), Weakness{
		Key:    "seal",
		Attack: "active verdicts, as the zero challenge gives a linear PUF equal bits, and so gives away the seal's key",
		Remedy: "use expansion: hashed",
		Bits:   MaxBits,
	})
	all.addIf(c.StuckNonce || c.NonceBits < soundNonceBits, Weakness{
		Key:    "seal",
		Attack: "active verdicts, as its key is a nonce, and these nonces can be guessed",
		Remedy: "use at least 64 bits, from a sound generator",
		Bits:   MaxBits,
	})
	return all
}
