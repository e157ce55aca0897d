package explore

import (
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"treverse/protocol"
)

type lineFunc func(protocol.Message) protocol.Message

func (f lineFunc) Exchange(m protocol.Message) protocol.Message { return f(m) }

// oneWayLab has a server that takes each counter once, if the message is the token's in all that it checks.
func oneWayLab(t *testing.T, checked func(payload string) string) Lab {
	c := &protocol.Config{Kind: protocol.OneWay, ResponseBits: 64, Rounds: 1, Window: 64, DigestBits: 64, PayloadBytes: 2}
	layout, random := protocol.Layout{Cells: 512}, rand.New(rand.NewPCG(1, 2))
	send := func(token *protocol.Token, last uint32) (protocol.Message, error) {
		return token.Send(protocol.Identity{}, last, func(uint32) error { return nil }, []byte("ok"))
	}
	token, err := protocol.NewToken(*c, layout, func(sub protocol.Challenge) bool { return bits.OnesCount64(sub[0])%2 == 1 })
	if err != nil {
		t.Fatal(err)
	}
	return Lab{Fresh: func() *Parties {
		var sent, accepted uint32
		made := map[string]bool{}
		next := func(protocol.Message) protocol.Message {
			m, _ := send(token, sent) // whose settings have passed
			sent, made[checked(m.Payload)] = sent+1, true
			return m
		}
		judge := func(m protocol.Message) protocol.Message {
			counter, _, _ := c.Statement(&m)
			if counter <= accepted || !made[checked(m.Payload)] {
				return protocol.Message{Step: protocol.Verdict}
			}
			accepted = counter
			return protocol.Message{Step: protocol.Verdict, Accepted: true}
		}
		return &Parties{
			Protocol: c, Expander: protocol.NewExpander(c, layout), Random: random, Hash: c.Hash,
			CallServer: func() Line { return lineFunc(judge) },
			CallToken:  func() Line { return lineFunc(next) },
			Overhear:   func(int) []Transcript { return nil },
			Forge:      func(own *protocol.Token, _ protocol.Message) (protocol.Message, error) { return send(own, accepted) },
			OwnChip: func() func([]protocol.Challenge) protocol.Bits {
				return func(subs []protocol.Challenge) protocol.Bits { return protocol.RandomBits(len(subs), random) }
			},
		}
	}}
}

func TestALateMessageDoesNotHideAForgery(t *testing.T) {
	sound := Search(t.Context(), oneWayLab(t, func(all string) string { return all }), 5000)
	if steps := sound.Program.Steps(); !sound.Delays || len(steps) != 3 || !strings.HasPrefix(steps[0], "Jam") {
		t.Errorf("on a sound server it finds %+v: %q", sound, steps)
	}
	// This server forgets to check the counter's own bytes, so an old message passes under a new one.
	weak := Search(t.Context(), oneWayLab(t, func(all string) string { return all[4:] }), 5000)
	if steps := weak.Program.Steps(); weak.Delays || weak.Accepted == 0 || !strings.Contains(strings.Join(steps, " "), "Set payload byte") {
		t.Errorf("on a weak server it finds %+v: %q", weak, steps)
	}
}
