package protocol

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/crypto/blake2s"
	"pgregory.net/rapid"
)

// loggedChip is a PUF of 128 stages, on which a reading's first sub-challenge is its seed. Its
// readings are random, and it keeps them, their seeds and its nonces.
type loggedChip struct {
	*Config
	random            rand.Source
	nonces, responses []Bits
	seeds             []Challenge
}

func (l *loggedChip) Nonce() Bits {
	nonce := l.NewNonce(l.random)
	l.nonces = append(l.nonces, nonce)
	return nonce
}

func (l *loggedChip) Measure(subs []Challenge, margins []float64) {
	response := RandomBits(len(subs), l.random)
	for i := range margins {
		margins[i] = -1
		if response.Bit(i) {
			margins[i] = 1
		}
	}
	l.responses = append(l.responses, response)
	l.seeds = append(l.seeds, subs[0])
}

// greetedToken returns a token that has sent its Hello.
func greetedToken(t rapid.TB, c *Config, id Identity) (*Token, *loggedChip) {
	if err := c.Validate(); err != nil {
		t.Fatal(err)
	}
	chip := &loggedChip{Config: c, random: rand.NewPCG(1, 2)}
	token := NewExpander(c, Layout{Stages: 128}).Token(chip)
	if _, err := token.Hello(id); err != nil {
		t.Fatal(err)
	}
	return token, chip
}

func replyOf(t rapid.TB, token *Token, m Message) Message {
	reply, err := token.Handle(m)
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

// seededAsks returns a question for each round of one Ask. None names a token.
func seededAsks(c *Config, seed uint64) []Message {
	random := rand.NewPCG(seed, 3)
	asks := make([]Message, c.Traits().Answers)
	for i := range asks {
		asks[i] = Message{Step: Ask, Nonce: RandomBits(c.NonceBits, random)}
		if c.Kind != A {
			asks[i].Challenge = RandomChallenge(random)
		}
	}
	return asks
}

func anyBoundConfig(t *rapid.T) *Config {
	return &Config{
		Kind:             rapid.SampledFrom([]Kind{A, B, Mutual}).Draw(t, "kind"),
		ResponseBits:     rapid.IntRange(8, 256).Draw(t, "k"),
		NonceBits:        rapid.IntRange(1, 256).Draw(t, "nonce bits"),
		Rounds:           rapid.IntRange(1, 4).Draw(t, "rounds"),
		Challenge:        rapid.SampledFrom([]string{"fresh", "fixed"}).Draw(t, "challenge"),
		Expansion:        rapid.SampledFrom([]Expansion{LFSR, Counter, Hashed}).Draw(t, "expansion"),
		DomainSeparation: rapid.Bool().Draw(t, "separated"),
		Bind:             true,
		Batch:            rapid.Bool().Draw(t, "batch"),
		Seal:             rapid.Bool().Draw(t, "seal"),
	}
}

func anyIdentity(t *rapid.T) Identity {
	return Identity{Fleet: int(rapid.Uint32().Draw(t, "fleet")), Token: int(rapid.Uint32().Draw(t, "token"))}
}

// littleEndian returns the bytes that hold a value's first bits.
func littleEndian(words []uint64, bits int) (b []byte) {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	return b[:(bits+7)/8]
}

func hashOf(parts ...[]byte) []byte {
	sum := blake2s.Sum256(slices.Concat(parts...))
	return sum[:]
}

// This follows docs/protocol.md, with none of the code that lays out or hashes a round.
func TestABindingIsAsDocumented(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, id := anyBoundConfig(t), anyIdentity(t)
		token, chip := greetedToken(t, c, id)
		asks := seededAsks(c, rapid.Uint64().Draw(t, "seed"))
		answers := c.Split(replyOf(t, token, c.Join(asks...)))
		same := func(what string, got, want []byte) {
			if !bytes.Equal(got, want) {
				t.Fatalf("%s is %x, want %x", what, got, want)
			}
		}

		identity := littleEndian([]uint64{uint64(id.Fleet) | uint64(id.Token)<<32}, 64)
		var exchange, masks []byte
		for r, ask := range asks {
			challenge := littleEndian(hardwired[:], 128)
			question := littleEndian(ask.Nonce[:], c.NonceBits)
			var n1 []byte
			if c.Kind != A {
				challenge = littleEndian(ask.Challenge[:], 128)
				question = slices.Concat(challenge, question)
				n1 = littleEndian(chip.nonces[r][:], c.NonceBits)
				same("the token's nonce", littleEndian(answers[r].Nonce[:], c.NonceBits), n1)
			}
			binding := hashOf(identity, question, n1)[:31]

			seed := challenge
			if c.Expansion == Hashed && c.Kind != A && c.Challenge == "fresh" {
				seed = hashOf(challenge, binding)[:16]
			} else if c.Expansion == Hashed {
				seed = hashOf(challenge)[:16]
			}
			same("the seed", littleEndian(chip.seeds[r][:], 128), seed)

			response := littleEndian(chip.responses[r][:], c.ResponseBits)
			digest := hashOf(response, binding, []byte("T"))
			same("the digest", answers[r].Digest[:], digest)
			exchange = slices.Concat(exchange, question, n1, digest)
			masks = append(masks, hashOf(response, binding, []byte("K"))[:16]...)
		}

		if c.Batch && c.Seal {
			key := littleEndian(chip.nonces[len(chip.nonces)-1][:], 128)
			hidden := bytes.Repeat(key, len(asks))
			subtle.XORBytes(hidden, hidden, masks)
			same("the seal", []byte(answers[0].Payload), slices.Concat(hidden, hashOf(key, exchange, hidden)[:16]))
		}

		if c.Kind == Mutual {
			request := replyOf(t, token, Message{Step: Verdict, Accepted: true})
			n2 := make([]byte, 31)
			copy(n2, littleEndian(request.Nonce[:], c.NonceBits))
			proof := c.Prove(chip.responses[0], &request)
			same("the proof", proof.Digest[:], hashOf(littleEndian(chip.responses[0][:], c.ResponseBits), n2, []byte("S")))
			replyOf(t, token, proof)
			if !token.Convinced() {
				t.Fatal("the token doubts the proof")
			}
		}
	})
}

func TestATokenBindsItsOwnIdentityAndNotTheAsks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, own := anyBoundConfig(t), anyIdentity(t)
		other := Identity{Fleet: own.Fleet, Token: own.Token ^ 1}
		answer := func(inHello, inAsk Identity) Message {
			token, _ := greetedToken(t, c, inHello)
			ask := c.Join(seededAsks(c, 1)...)
			ask.Identity = inAsk
			return replyOf(t, token, ask)
		}
		if answer(own, other) != answer(own, own) {
			t.Fatal("the answer depends on the identity in the Ask")
		}
		if answer(other, own) == answer(own, own) {
			t.Fatal("the answer does not depend on the identity in the Hello")
		}
	})
}

func TestATokenIsChargedForItsBindings(t *testing.T) {
	for name, v := range map[string]struct {
		config Config
		want   Work
	}{
		"a binding and a digest":    {Config{Kind: B, NonceBits: 128}, Work{Hashes: 2}},
		"an input of one block":     {Config{Kind: B, NonceBits: 160}, Work{Hashes: 2}},
		"an input of two blocks":    {Config{Kind: B, NonceBits: 161}, Work{Hashes: 3}},
		"A, with its one nonce":     {Config{Kind: A, NonceBits: 256}, Work{Hashes: 2}},
		"hashed expansion":          {Config{Kind: B, NonceBits: 256, Expansion: Hashed}, Work{Hashes: 4, Expansions: 1}},
		"a seed from the factory":   {Config{Kind: A, NonceBits: 128, Expansion: Hashed}, Work{Hashes: 2}},
		"a proof, which is unbound": {Config{Kind: Mutual, NonceBits: 128}, Work{Hashes: 3}},
		"one round of three":        {Config{Kind: B, NonceBits: 128, Rounds: 3}, Work{Hashes: 2}},
		"a batch":                   {Config{Kind: B, NonceBits: 256, Rounds: 3, Batch: true}, Work{Hashes: 3 * 3}},
		// Each round also hides the key, and the tag covers 16 + 3·(32 + 48 + 16) bytes, which take 5 blocks.
		"a seal": {Config{Kind: B, NonceBits: 128, Rounds: 3, Batch: true, Seal: true}, Work{Hashes: 3*3 + 5}},
	} {
		c := &v.config
		c.ResponseBits, c.Bind = 256, true
		token, _ := greetedToken(t, c, Identity{})
		replyOf(t, token, c.Join(seededAsks(c, 1)...))
		replyOf(t, token, Message{Step: Verdict, Accepted: true})
		if got := token.Spent(); got != v.want {
			t.Errorf("%s: the token spends %+v, want %+v", name, got, v.want)
		}
		replyOf(t, token, Message{Step: Ask, Payload: "?"})
		if got := token.Spent(); got != (Work{}) {
			t.Errorf("%s: a Pass costs %+v", name, got)
		}
	}
}

func TestABindingLengthensOnlyTheAsk(t *testing.T) {
	for kind, longer := range map[Kind]int{A: 0, B: 5, Mutual: 5, Plain: 0} {
		unbound := Config{Kind: kind, ResponseBits: 110, NonceBits: 33}
		bound := unbound
		bound.Bind = true
		for step := Hello; step <= Pass; step++ {
			want := unbound.Size(&Message{Step: step})
			if step == Ask {
				want += longer
			}
			if got := bound.Size(&Message{Step: step}); got != want {
				t.Errorf("%s: step %d takes %d bytes, want %d", kind, step, got, want)
			}
		}
	}
}
