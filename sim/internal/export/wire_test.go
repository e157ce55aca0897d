package export

import (
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"

	"treverse/protocol"
)

var wireIdentity = protocol.Identity{Fleet: 2, Token: 0x010203}

// filled returns a message with something in each field that its step sends.
func filled(c *protocol.Config, step protocol.Step, random *rand.ChaCha8) protocol.Message {
	payload := make([]byte, c.PayloadSize(step))
	random.Read(payload)
	m, parts := protocol.Message{Step: step, Payload: string(payload)}, c.Parts(step)
	if parts&protocol.WithChallenge != 0 {
		m.Challenge = protocol.RandomChallenge(random)
	}
	if parts&protocol.WithNonce != 0 {
		m.Nonce = protocol.RandomBits(c.NonceBits, random)
	}
	if parts&protocol.WithDigest != 0 {
		random.Read(m.Digest[:])
	}
	if parts&protocol.WithResponse != 0 {
		m.Response = protocol.RandomBits(c.ResponseBits, random)
	}
	switch step {
	case protocol.Hello:
		m.Identity = wireIdentity
	case protocol.Ask:
		if c.Bind && c.Kind != protocol.Plain {
			m.Identity = wireIdentity
		}
	case protocol.Verdict:
		m.Accepted = random.Uint64()&1 == 1
	case protocol.Refusal:
		m.Cause = causes[random.Uint64()%uint64(len(causes))]
	}
	return m
}

func TestEveryMessageTakesItsSizeAndComesBack(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, kind := range []protocol.Kind{protocol.A, protocol.B, protocol.Mutual, protocol.Plain} {
		for _, c := range []protocol.Config{
			{ResponseBits: 110, NonceBits: 128},
			{ResponseBits: 9, NonceBits: 1},
			{ResponseBits: 256, NonceBits: 256, Rounds: 1, Batch: true, Seal: true},
			{ResponseBits: 64, NonceBits: 61, Rounds: 3, Batch: true},
			{ResponseBits: 64, NonceBits: 61, Rounds: 64, Batch: true, Seal: true},
			{ResponseBits: 110, NonceBits: 33, Bind: true},
			{ResponseBits: 256, NonceBits: 256, Rounds: 3, Bind: true, Batch: true, Seal: true},
		} {
			c.Kind = kind
			for step := protocol.Hello; step <= protocol.Pass; step++ {
				sent := frame{Sequence: uint8(random.Uint64()), Identity: wireIdentity, Message: filled(&c, step, random)}
				b, err := encode(&c, sent)
				if err != nil || len(b) != c.Size(&sent.Message) {
					t.Fatalf("%+v, step %d: %d bytes for a Size of %d, %v", c, step, len(b), c.Size(&sent.Message), err)
				}
				if got, err := decode(&c, b); err != nil || got != sent {
					t.Errorf("%+v: sent %+v, got %+v, %v", c, sent, got, err)
				}
				for _, wrong := range [][]byte{b[:len(b)-1], append(b, 0)} {
					if _, err := decode(&c, wrong); err == nil {
						t.Errorf("%+v, step %d: %d bytes pass for %d", c, step, len(wrong), len(b))
					}
				}
			}
		}
	}
}

func TestBytesAreThoseOfTheManual(t *testing.T) {
	c := &protocol.Config{Kind: protocol.Mutual, ResponseBits: 16, NonceBits: 12}
	digest := "aa" + strings.Repeat("00", 30) + "bb"
	for body, m := range map[string]protocol.Message{
		"01": {Step: protocol.Hello, Identity: wireIdentity},
		"02" + "0100000000000002" + "0300000000000004": {Step: protocol.Ask, Challenge: protocol.Challenge{2<<56 | 1, 4<<56 | 3}},
		"03bc0a" + digest: {Step: protocol.Answer, Nonce: protocol.Bits{0xabc}, Digest: protocol.Digest{0: 0xaa, 31: 0xbb}},
		"0400":            {Step: protocol.Verdict},
		"0401":            {Step: protocol.Verdict, Accepted: true},
		"05bc0a":          {Step: protocol.ProofRequest, Nonce: protocol.Bits{0xabc}},
		"06" + digest:     {Step: protocol.Proof, Digest: protocol.Digest{0: 0xaa, 31: 0xbb}},
		"0701":            {Step: protocol.Refusal, Cause: protocol.QueueFull},
		"0702":            {Step: protocol.Refusal, Cause: protocol.Deadline},
		"0703":            {Step: protocol.Refusal, Cause: protocol.RateLimited},
		"0704":            {Step: protocol.Refusal, Cause: protocol.LockedOut},
		"0705":            {Step: protocol.Refusal, Cause: protocol.Retired},
		"08":              {Step: protocol.Pass},
	} {
		want := body[:2] + "09" + "02000000" + "03020100" + body[2:]
		if got, err := encode(c, frame{9, wireIdentity, m}); err != nil || hex.EncodeToString(got) != want {
			t.Errorf("step %d is %x, %v; want %s", m.Step, got, err, want)
		}
	}
	spare, err := decode(c, []byte{5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0xbc, 0xfa})
	if err != nil || spare.Message.Nonce != (protocol.Bits{0xabc}) {
		t.Errorf("a nonce's spare bits are not ignored: %x, %v", spare.Message.Nonce, err)
	}
}

func TestABoundAskHasANonceAndItsHeadersIdentity(t *testing.T) {
	c := &protocol.Config{Kind: protocol.B, ResponseBits: 16, NonceBits: 12, Bind: true}
	ask := protocol.Message{Step: protocol.Ask, Identity: wireIdentity, Challenge: protocol.Challenge{1, 2}, Nonce: protocol.Bits{0xabc}}
	const want = "0209" + "02000000" + "03020100" + "0100000000000000" + "0200000000000000" + "bc0a"
	b := must(encode(c, frame{9, wireIdentity, ask}))(t)
	if hex.EncodeToString(b) != want {
		t.Errorf("the Ask is %x, want %s", b, want)
	}
	if got := must(decode(c, b))(t).Message; got != ask {
		t.Errorf("the Ask comes back as %+v", got)
	}
	if b, err := encode(c, frame{9, protocol.Identity{Fleet: 2}, ask}); err == nil {
		t.Errorf("under another token's header, the Ask is encoded as %x", b)
	}
}

func TestWhatHasNoBytesIsRefused(t *testing.T) {
	c := &protocol.Config{ResponseBits: 16, NonceBits: 12}
	for name, f := range map[string]frame{
		"no step":             {},
		"a later step":        {Message: protocol.Message{Step: protocol.Pass + 1}},
		"a negative token":    {Identity: protocol.Identity{Token: -1}, Message: protocol.Message{Step: protocol.Pass}},
		"two identities":      {Identity: wireIdentity, Message: protocol.Message{Step: protocol.Hello}},
		"a stray payload":     {Message: protocol.Message{Step: protocol.Ask, Payload: "x"}},
		"a token's own cause": {Message: protocol.Message{Step: protocol.Refusal, Cause: protocol.TimedOut}},
	} {
		if b, err := encode(c, f); err == nil {
			t.Errorf("%s is encoded as %x", name, b)
		}
	}
	for _, ends := range [][2]byte{{0, 0}, {9, 0}, {4, 2}, {7, 0}, {7, 6}} {
		if f, err := decode(c, []byte{0: ends[0], headerSize: ends[1]}); err == nil {
			t.Errorf("step %d with the body %d is decoded as %+v", ends[0], ends[1], f)
		}
	}
}
