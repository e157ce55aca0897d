package protocol

import (
	"encoding/hex"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"
)

var wireIdentity = Identity{Fleet: 2, Token: 0x010203}

// filled returns a message with something in each field that its step sends.
func filled(c *Config, step Step, random *rand.ChaCha8) Message {
	payload := make([]byte, c.PayloadSize(step))
	random.Read(payload)
	m, parts := Message{Step: step, Payload: string(payload)}, c.Parts(step)
	if parts&WithChallenge != 0 {
		m.Challenge = RandomChallenge(random)
	}
	if parts&WithNonce != 0 {
		m.Nonce = RandomBits(c.NonceBits, random)
	}
	if parts&WithDigest != 0 {
		random.Read(m.Digest[:])
	}
	if parts&WithResponse != 0 {
		m.Response = RandomBits(c.ResponseBits, random)
	}
	switch step {
	case Hello:
		m.Identity = wireIdentity
	case Ask:
		if c.Bind && c.Uses("bind") {
			m.Identity = wireIdentity
		}
	case Answer:
		if c.Kind == OneWay {
			m.Identity = wireIdentity
		}
	case Verdict:
		m.Accepted = random.Uint64()&1 == 1
	case Refusal:
		m.Cause = sentCauses[random.Uint64()%uint64(len(sentCauses))]
	}
	return m
}

// wireConfigs returns each built-in protocol under each option that changes its bytes.
func wireConfigs(t testing.TB) (all []*Config) {
	for _, kind := range Kinds() {
		for _, c := range []Config{
			{ResponseBits: 110, NonceBits: 128, Rounds: 1},
			{ResponseBits: 9, NonceBits: 1, Rounds: 2, PayloadBytes: 13},
			{ResponseBits: 256, NonceBits: 256, Rounds: 1, Batch: true, Seal: true},
			{ResponseBits: 64, NonceBits: 61, Rounds: 3, Batch: true},
			{ResponseBits: 64, NonceBits: 61, Rounds: 64, Batch: true, Seal: true},
			{ResponseBits: 110, NonceBits: 33, Rounds: 1, Bind: true, Select: 0.7, Challenge: "fixed"},
			{ResponseBits: 256, NonceBits: 256, Rounds: 3, Bind: true, Batch: true, Seal: true},
		} {
			c.Kind, c.Code, c.References = Kind(kind), &Code{N: 63, T: 5, Blocks: 2}, 2
			c.ExchangeBits, c.Threshold, c.Lifetime, c.Window, c.DigestBits = 100, 0.2, 1, 64, 96
			c.HiddenBits, c.GroupBits = 9, 3
			if c.Kind == OneWay {
				c.Challenge = "fresh"
			}
			if err := c.Validate(); err != nil {
				t.Fatalf("%+v: %v", c, err)
			}
			all = append(all, &c)
		}
	}
	return all
}

func TestEveryMessageTakesItsSizeAndComesBack(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, c := range wireConfigs(t) {
		for step := Hello; step <= Pass; step++ {
			sent := Frame{Sequence: uint8(random.Uint64()), Identity: wireIdentity, Message: filled(c, step, random)}
			b, err := c.Encode(sent)
			if err != nil || len(b) != c.Size(&sent.Message) {
				t.Fatalf("%+v, step %d: %d bytes for a Size of %d, %v", c, step, len(b), c.Size(&sent.Message), err)
			}
			if got, err := c.Decode(b); err != nil || got != sent {
				t.Errorf("%+v: sent %+v, got %+v, %v", c, sent, got, err)
			}
			for _, wrong := range [][]byte{b[:len(b)-1], append(b, 0)} {
				if _, err := c.Decode(wrong); err == nil {
					t.Errorf("%+v, step %d: %d bytes pass for %d", c, step, len(wrong), len(b))
				}
			}
		}
	}
}

// checkDecoding holds bytes that decode to being those of their frame, but for the spare bits of a nonce or a response.
func checkDecoding(t *testing.T, c *Config, b []byte) (valid bool) {
	f, err := c.Decode(b)
	if err != nil {
		return false
	}
	again, err := c.Encode(f)
	if err != nil || len(again) != len(b) {
		t.Fatalf("%+v: %x is decoded, and encoded as %x, %v", c, b, again, err)
	}
	lost := 0
	for i := range b {
		if again[i]&^b[i] != 0 {
			t.Fatalf("%+v: %x comes back as %x", c, b, again)
		}
		lost += bits.OnesCount8(b[i] ^ again[i])
	}
	if spare := -c.NonceBits&7 + -c.ResponseBits&7; lost > spare {
		t.Fatalf("%+v: %x loses %d bits, and only %d are spare", c, b, lost, spare)
	}
	if back := throughJSON(t, f); back != f {
		t.Fatalf("%+v comes out of JSON as %+v", f, back)
	}
	c.Split(f.Message) // a verifier does this next, and it must not panic
	return true
}

func TestRandomBytesAreRefusedOrComeBack(t *testing.T) {
	random, valid := rand.NewChaCha8([32]byte{1}), 0
	configs := wireConfigs(t)
	for _, c := range configs {
		for step := range Pass + 2 {
			b := make([]byte, c.Size(&Message{Step: step})+c.PayloadSize(step))
			random.Read(b)
			b[0] = byte(step)
			if checkDecoding(t, c, b) {
				valid++
			}
		}
	}
	if want := 6 * len(configs); valid < want {
		t.Errorf("%d messages are valid, and any bytes will do for %d", valid, want)
	}
}

func FuzzDecode(f *testing.F) {
	configs, random := wireConfigs(f), rand.NewChaCha8([32]byte{})
	for i, c := range configs {
		for _, step := range []Step{Ask, Answer, Refusal} {
			b, _ := c.Encode(Frame{1, wireIdentity, filled(c, step, random)})
			f.Add(uint8(i), b)
		}
	}
	f.Fuzz(func(t *testing.T, config uint8, b []byte) { checkDecoding(t, configs[int(config)%len(configs)], b) })
}

func TestAPlugInsTokenThatOpensIsNamedByItsHeader(t *testing.T) {
	scheme := Builtin()["B"]
	scheme.TokenOpens, scheme.AskParts = true, 0
	c := &Config{Kind: "opens", Custom: &scheme, ResponseBits: 16, NonceBits: 12}
	for _, named := range []Identity{wireIdentity, {}} {
		b, err := c.Encode(Frame{1, wireIdentity, Message{Step: Answer, Identity: named}})
		if f, _ := c.Decode(b); err != nil || f.Message.Identity != wireIdentity {
			t.Errorf("an Answer that names %v comes back as %+v, %v", named, f, err)
		}
	}
}

func TestBytesAreThoseOfTheManual(t *testing.T) {
	c := &Config{Kind: Mutual, ResponseBits: 16, NonceBits: 12}
	digest := "aa" + strings.Repeat("00", 30) + "bb"
	for body, m := range map[string]Message{
		"01": {Step: Hello, Identity: wireIdentity},
		"02" + "0100000000000002" + "0300000000000004": {Step: Ask, Challenge: Challenge{2<<56 | 1, 4<<56 | 3}},
		"03bc0a" + digest: {Step: Answer, Nonce: Bits{0xabc}, Digest: Digest{0: 0xaa, 31: 0xbb}},
		"0400":            {Step: Verdict},
		"0401":            {Step: Verdict, Accepted: true},
		"05bc0a":          {Step: ProofRequest, Nonce: Bits{0xabc}},
		"06" + digest:     {Step: Proof, Digest: Digest{0: 0xaa, 31: 0xbb}},
		"0701":            {Step: Refusal, Cause: QueueFull},
		"0702":            {Step: Refusal, Cause: Deadline},
		"0703":            {Step: Refusal, Cause: RateLimited},
		"0704":            {Step: Refusal, Cause: LockedOut},
		"0705":            {Step: Refusal, Cause: Retired},
		"08":              {Step: Pass},
	} {
		want := body[:2] + "09" + "02000000" + "03020100" + body[2:]
		if got, err := c.Encode(Frame{9, wireIdentity, m}); err != nil || hex.EncodeToString(got) != want {
			t.Errorf("step %d is %x, %v; want %s", m.Step, got, err, want)
		}
	}
	spare, err := c.Decode([]byte{5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0xbc, 0xfa})
	if err != nil || spare.Message.Nonce != (Bits{0xabc}) {
		t.Errorf("a nonce's spare bits are not ignored: %x, %v", spare.Message.Nonce, err)
	}
}

func TestABoundAskHasANonceAndItsHeadersIdentity(t *testing.T) {
	c := &Config{Kind: B, ResponseBits: 16, NonceBits: 12, Bind: true}
	ask := Message{Step: Ask, Identity: wireIdentity, Challenge: Challenge{1, 2}, Nonce: Bits{0xabc}}
	const want = "0209" + "02000000" + "03020100" + "0100000000000000" + "0200000000000000" + "bc0a"
	b, err := c.Encode(Frame{9, wireIdentity, ask})
	if err != nil || hex.EncodeToString(b) != want {
		t.Errorf("the Ask is %x, %v; want %s", b, err, want)
	}
	if got, err := c.Decode(b); err != nil || got.Message != ask {
		t.Errorf("the Ask comes back as %+v, %v", got, err)
	}
	if b, err := c.Encode(Frame{9, Identity{Fleet: 2}, ask}); err == nil {
		t.Errorf("under another token's header, the Ask is encoded as %x", b)
	}
}

func TestWhatHasNoBytesIsRefused(t *testing.T) {
	c := &Config{ResponseBits: 16, NonceBits: 12}
	for name, f := range map[string]Frame{
		"no step":             {},
		"a later step":        {Message: Message{Step: Pass + 1}},
		"a negative token":    {Identity: Identity{Token: -1}, Message: Message{Step: Pass}},
		"two identities":      {Identity: wireIdentity, Message: Message{Step: Hello}},
		"a stray payload":     {Message: Message{Step: Ask, Payload: "x"}},
		"a stray digest":      {Message: Message{Step: Ask, Digest: Digest{1}}},
		"a long nonce":        {Message: Message{Step: Answer, Nonce: Bits{1 << 12}}},
		"a token's own cause": {Message: Message{Step: Refusal, Cause: TimedOut}},
	} {
		if b, err := c.Encode(f); err == nil {
			t.Errorf("%s is encoded as %x", name, b)
		}
	}
	for _, ends := range [][2]byte{{0, 0}, {9, 0}, {4, 2}, {7, 0}, {7, 6}} {
		if f, err := c.Decode([]byte{0: ends[0], headerSize: ends[1]}); err == nil {
			t.Errorf("step %d with the body %d is decoded as %+v", ends[0], ends[1], f)
		}
	}
}
