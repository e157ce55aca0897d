package external

import (
	"encoding/json"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
	"treverse/protocol"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestSubChallengesAreWrittenAsTheManualSays(t *testing.T) {
	for _, c := range []struct {
		layout protocol.Layout
		subs   []protocol.Challenge
		want   string
	}{
		{protocol.Layout{Stages: 12}, []protocol.Challenge{{0x801}, {2}}, `"01080200"`},
		{protocol.Layout{Stages: 72}, []protocol.Challenge{{1, 0x80}}, `"010000000000000080"`},
		{protocol.Layout{Cells: 1000}, []protocol.Challenge{{258}}, `"02010000"`},
		{protocol.Layout{Oscillators: 8}, []protocol.Challenge{{7}}, `"0000000007000000"`},
	} {
		if got := string(encode(layoutOf(c.layout).write(c.subs))); got != c.want {
			t.Errorf("%v: %s, want %s", c.subs, got, c.want)
		}
	}
}

func TestEverySubChallengeComesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(5, 128).Draw(t, "size")
		for _, l := range []protocol.Layout{{Stages: n}, {Cells: n}, {Oscillators: n}} {
			subs := protocol.NewExpander(&protocol.Config{ResponseBits: 3}, l).Expand(protocol.Challenge{rapid.Uint64().Draw(t, "seed"), 1 << 63}, protocol.Bits{})
			for i := range l.Size() {
				subs = append(subs, protocol.Challenge{uint64(i)})
			}
			if back, err := layoutOf(l).read(layoutOf(l).write(subs)); err != nil || !slices.Equal(back, subs) {
				t.Fatalf("%+v: %v came back as %v (%v)", l, subs, back, err)
			}
		}
	})
}

func TestAMessageComesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := &protocol.Config{Kind: protocol.Plain, ResponseBits: rapid.IntRange(64, 256).Draw(t, "k"), NonceBits: rapid.IntRange(1, 256).Draw(t, "nonce")}
		word := func() uint64 { return rapid.Uint64().Draw(t, "word") }
		m := protocol.Message{
			Step:      protocol.Answer,
			Identity:  protocol.Identity{Token: rapid.IntRange(0, 9).Draw(t, "token")},
			Challenge: protocol.Challenge{word(), word()},
			Nonce:     protocol.Bits{word(), 0, word()},
			Digest:    protocol.Digest{31: byte(word())},
			Response:  protocol.Bits{word()},
			Payload:   string(rapid.SliceOf(rapid.Byte()).Draw(t, "payload")),
		}
		var sent message
		if err := decode(encode(messageOf(c, m)), &sent); err != nil {
			t.Fatal(err)
		}
		if back, err := sent.read(c); err != nil || back != m {
			t.Fatalf("%+v came back as %+v (%v)", m, back, err)
		}
	})
}

func TestNumbersAreReadInBothForms(t *testing.T) {
	for text, want := range map[string]numbers{
		`[1, -0.5]`:                          {1, -0.5},
		`"000000000000f03f000000000000e0bf"`: {1, -0.5},
		`[1, null]`:                          nil,
		`[[1]]`:                              nil,
		`[true]`:                             nil,
		`"000000000000f07f"`:                 nil,
		`"f03f"`:                             nil,
	} {
		var got numbers
		if err := json.Unmarshal([]byte(text), &got); (err == nil) != (want != nil) || err == nil && !slices.Equal(got, want) {
			t.Errorf("%s: %v (%v), want %v", text, got, err, want)
		}
	}
}
