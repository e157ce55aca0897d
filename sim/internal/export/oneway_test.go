package export

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

func printedOneWay(t *testing.T) []oneWayVector {
	t.Helper()
	text, _ := printed(t)
	var all file
	if err := json.Unmarshal(text, &all); err != nil || len(all.OneWay) == 0 {
		t.Fatal("no one-way vectors:", err)
	}
	return all.OneWay
}

// This follows docs/one-way.md, with no code of package protocol.
func TestOneWayVectorsAreAsTheManualSays(t *testing.T) {
	vectors, names := printedOneWay(t), map[string]bool{}
	for _, v := range vectors {
		le := func(n int) []byte { return []byte{byte(n), byte(n >> 8), byte(n >> 16), byte(n >> 24)} }
		named := slices.Concat(le(v.Fleet), le(v.Token), le(int(v.Counter)))
		want := slices.Concat([]byte{3, 1}, named, v.Payload)
		nonce := blake2s.Sum256(slices.Concat([]byte("N"), named, v.Payload))
		for r, round := range v.Rounds {
			seed := blake2s.Sum256(slices.Concat([]byte("C"), named, []byte{byte(r)}))
			input := slices.Concat(round.Response, nonce[:30], []byte{byte(r)})
			digest := blake2s.Sum256(input)
			if !slices.Equal(round.Seed, seed[:16]) || !slices.Equal(round.HashInput, input) {
				t.Errorf("%s: round %d has the seed %x and the input %x", v.Name, r, round.Seed, round.HashInput)
			}
			want = append(want, digest[:v.Protocol.DigestBits/8]...)
		}
		if !slices.Equal(v.Message, want) || len(v.Rounds) != v.Protocol.Rounds || names[v.Name] {
			t.Errorf("%s: the message is %x, want %x", v.Name, v.Message, want)
		}
		names[v.Name] = true
		if m := must(v.config().Decode(v.Message))(t).Message; v.config().Size(&m) != len(want) {
			t.Errorf("%s: %d bytes are charged for %d", v.Name, v.config().Size(&m), len(want))
		}
	}
	page := string(must(os.ReadFile(filepath.Join(check.Root(t), "docs", "one-way.md")))(t))
	if example := vectors[0]; !strings.Contains(strings.ReplaceAll(page, " ", ""), hex.EncodeToString(example.Message)) {
		t.Errorf("the manual lacks the message of %s", example.Name)
	}
	if !strings.Contains(page, fmt.Sprint(len(vectors), " messages")) {
		t.Errorf("the manual does not say that there are %d", len(vectors))
	}
}

// sendC returns the message that the C token makes in a vector's place, and the counter that it has then stored.
func sendC(t *testing.T, program string, v *oneWayVector, more ...string) (message, stored string) {
	t.Helper()
	s := v.Protocol
	args := strings.Fields(fmt.Sprintf("kind=one-way response_bits=%d rounds=%d digest_bits=%d payload_bytes=%d payload=%x",
		s.ResponseBits, s.Rounds, s.DigestBits, s.PayloadBytes, []byte(v.Payload)))
	args = append(args, strings.Fields(fmt.Sprintf("layout=%s size=%d fleet=%d token=%d last=%d",
		v.PUF.Layout, v.PUF.Size, v.Fleet, v.Token, v.Counter-1))...)
	if v.Mask != nil {
		args = append(args, "mask="+hex.EncodeToString(v.Mask))
	}
	out, _ := exec.CommandContext(t.Context(), program, append(args, more...)...).Output() // the outcome is in what it printed
	message, stored, _ = strings.Cut(strings.TrimSpace(string(out)), "\n")
	return strings.TrimSpace(message), stored
}

func givesEveryOneWayVector(t *testing.T, program string) {
	for _, v := range printedOneWay(t) {
		if got, stored := sendC(t, program, &v); got != hex.EncodeToString(v.Message) || stored != fmt.Sprint(v.Counter) {
			t.Errorf("%s: it stored %s, and sent\n%s, want\n%x", v.Name, stored, got, v.Message)
		}
	}
}

func keepsTheRulesOfACounter(t *testing.T, program string) {
	example := printedOneWay(t)[0]
	spent := fmt.Sprint(uint32(math.MaxUint32))
	for arg, want := range map[string]string{"last=" + spent: spent, "flash=broken": "4", "digest_bits=12": "4", "expansion=counter": "4"} {
		if got, stored := sendC(t, program, &example, arg); got != "nothing_sent" || stored != want {
			t.Errorf("with %s it sent %s, and has stored %s", arg, got, stored)
		}
	}
}

// oneCounter is the store of a server that has one token.
type oneCounter struct{ last uint32 }

func (c *oneCounter) Last(context.Context, protocol.Identity) (uint32, error) { return c.last, nil }

func (c *oneCounter) Advance(_ context.Context, _ protocol.Identity, counter uint32) (bool, error) {
	advances := counter > c.last
	c.last = max(c.last, counter)
	return advances, nil
}

func meetsTheOneWayVerifier(t *testing.T, program string) {
	v := oneWayVector{Protocol: oneWaySettings{protocol.OneWay, 96, 2, 96, 3}, PUF: toy{cells, liveCells}, Fleet: 7, Token: 9, Counter: 1}
	v.Payload = hexBytes("abc")
	c, own := v.config(), enrolToy(t, false)
	options := verifier.Options{Strategy: must(search.Named("exhaustive"))(t), Budget: 1 << liveUnreliable}
	server := must(verifier.New(*c, options, verifier.MakeOf(own)))(t)
	var flips []string
	for cell := range liveCells {
		if unreliable(cell) {
			flips = append(flips, strconv.Itoa(cell))
		}
	}
	sent, _ := sendC(t, program, &v, "flip="+strings.Join(flips, ","))
	m, counters := must(c.Decode(must(hex.DecodeString(sent))(t)))(t).Message, &oneCounter{}
	if result := must(server.Receive(t.Context(), enrolToy(t, true), m, counters))(t); result.Accepted {
		t.Error("it is accepted as another chip")
	}
	if result := must(server.Receive(t.Context(), own, m, counters))(t); !result.Accepted || result.Trials < 2 {
		t.Errorf("a noisy reading gives %+v", result)
	}
	if result := must(server.Receive(t.Context(), own, m, counters))(t); result.Refused != protocol.Stale {
		t.Errorf("a replay gives %+v", result)
	}
}
