package world

import (
	"encoding/binary"
	"encoding/csv"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"strings"

	"treverse/adversary"
	"treverse/engine"
	"treverse/internal/text"
	"treverse/protocol"
)

// transcript writes a row for each round. A nil one writes nothing.
type transcript struct {
	out      *csv.Writer
	protocol *protocol.Config
	written  int // authentications
	// assumes is true if the protocol has no Overhear, and its tokens were found to read what a listener would assume.
	assumes bool
}

// newTranscript returns nil if w is nil.
func newTranscript(w io.Writer, p *protocol.Config) *transcript {
	if w == nil {
		return nil
	}
	t := &transcript{out: csv.NewWriter(w), protocol: p}
	// The writer keeps its first error for Flush.
	_ = t.out.Write([]string{"fleet", "token", "authentication", "exchange", "answered_s", "replied_s", "verdict",
		"greeting", "challenge", "server_nonce", "server_payload", "token_nonce", "digest", "response", "token_payload", "sub_challenges"})
	return t
}

// Write takes the rounds of one authentication and, if the transcript assumes, what the token read in each.
func (t *transcript) Write(f *fleet, token int, heard []adversary.Round, read []readings) {
	if t == nil || len(heard) == 0 {
		return
	}
	t.written++
	p, oneWay := t.protocol, t.protocol.Traits().OneWay
	for n, r := range heard {
		verdict, replied := "none", ""
		if r.Accepted && !oneWay {
			verdict, replied = "accepted", seconds(r.Replied)
		} else if r.Rejected && !oneWay {
			verdict, replied = "rejected", seconds(r.Replied)
		}
		var own readings
		if n < len(read) {
			own = read[n]
		}
		asks, answers := p.Split(r.Ask), p.Split(r.Answer)
		for i := range min(len(asks), len(answers)) {
			ask, answer := &asks[i], &answers[i]
			sent := func(m *protocol.Message, part protocol.Parts, text string) string {
				if p.Parts(m.Step)&part == 0 {
					return ""
				}
				return text
			}
			digest := sent(answer, protocol.WithDigest, hex.EncodeToString(answer.Digest[:]))
			if oneWay {
				digest = hex.EncodeToString(answer.Digest[:p.DigestBits/8])
			}
			_ = t.out.Write([]string{text.ForSpreadsheet(f.Config.Name), strconv.Itoa(token), strconv.Itoa(t.written), strconv.Itoa(n + 1),
				seconds(r.Answered), replied, verdict,
				hex.EncodeToString([]byte(r.Greeting)), sent(ask, protocol.WithChallenge, hexOf(ask.Challenge[:], 128)),
				sent(ask, protocol.WithNonce, hexOf(ask.Nonce[:], p.NonceBits)), hex.EncodeToString([]byte(ask.Payload)),
				sent(answer, protocol.WithNonce, hexOf(answer.Nonce[:], p.NonceBits)), digest,
				sent(answer, protocol.WithResponse, hexOf(answer.Response[:], p.ResponseBits)), hex.EncodeToString([]byte(answer.Payload)),
				formatSubChallenges(f.Traits.Layout, t.subChallenges(f.expanderOf(token), ask, answer, own))})
		}
	}
}

// subChallenges works them out as anyone could. What rests on an assumption is given only if the token really read it.
func (t *transcript) subChallenges(e *protocol.Expander, ask, answer *protocol.Message, read readings) []protocol.Challenge {
	heard, known := t.protocol.Overhear(*ask, *answer)
	if subs := e.Expand(heard.Challenge, heard.Nonce); known || read.holds(subs) {
		return subs
	}
	return nil
}

func formatSubChallenges(l protocol.Layout, subs []protocol.Challenge) string {
	var all []string
	for _, sub := range subs {
		switch {
		case l.Stages > 0:
			all = append(all, hexOf(sub[:], l.Stages))
		case l.Oscillators > 0:
			i, j := l.Pair(int(sub[0]))
			all = append(all, fmt.Sprintf("%d:%d", i, j))
		default:
			all = append(all, strconv.FormatUint(sub[0], 10))
		}
	}
	return strings.Join(all, " ")
}

// hexOf writes the bytes that hold some bits, in the order in which they are sent.
func hexOf(words []uint64, bits int) string {
	var bytes []byte
	for _, w := range words {
		bytes = binary.LittleEndian.AppendUint64(bytes, w)
	}
	return hex.EncodeToString(bytes[:min(len(bytes), (bits+7)/8)])
}

func seconds(t engine.Time) string { return fmt.Sprintf("%d.%09d", t/engine.Second, t%engine.Second) }

// Flush returns the first error of all writes.
func (t *transcript) Flush() error {
	if t == nil {
		return nil
	}
	t.out.Flush()
	return t.out.Error()
}
