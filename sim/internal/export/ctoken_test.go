package export

import (
	"bufio"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

var everyExpansion = []protocol.Expansion{protocol.LFSR, protocol.Counter, protocol.Hashed}

// The token in examples/token shares no code with the one that makes the vectors.
func TestTheCToken(t *testing.T) {
	cc, err := exec.LookPath("cc")
	if err != nil {
		t.Skip("needs a C compiler named cc")
	}
	program := filepath.Join(t.TempDir(), "token.exe")
	build := exec.CommandContext(t.Context(), cc, "-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-o", program, "main.c", "token.c", "blake2s.c")
	build.Dir = filepath.Join(check.Root(t), "examples", "token")
	// Listing the folder tells the cache of go test that the result depends on its files.
	if _, err := os.ReadDir(build.Dir); err != nil {
		t.Fatal(err)
	}
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	_, vectors := printed(t)
	t.Run("gives every vector", func(t *testing.T) { givesEveryVector(t, program, vectors) })
	t.Run("keeps the rules that no vector shows", func(t *testing.T) { keepsTheOtherRules(t, program, vectors[0]) })
	t.Run("keeps the rules of a binding", func(t *testing.T) { keepsTheRulesOfABinding(t, program, firstBound(t, vectors)) })
	t.Run("keeps the rules of a mask", func(t *testing.T) { keepsTheRulesOfAMask(t, program, firstMasked(t, vectors)) })
	t.Run("meets the verifier with a mask", func(t *testing.T) { meetsTheVerifierWithAMask(t, program) })
	t.Run("gives every one-way vector", func(t *testing.T) { givesEveryOneWayVector(t, program) })
	t.Run("keeps the rules of a counter", func(t *testing.T) { keepsTheRulesOfACounter(t, program) })
	t.Run("meets the one-way verifier", func(t *testing.T) { meetsTheOneWayVerifier(t, program) })
	t.Run("meets the verifier", func(t *testing.T) { meetsTheVerifier(t, program) })
}

// cToken is a run of the C token's driver.
type cToken struct {
	t    *testing.T
	in   io.Writer
	out  *bufio.Scanner
	stop func()
}

// startC starts a token with a vector's settings, PUF, identity and any mask and draws, and returns its Hello.
func startC(t *testing.T, program string, v *vector, args ...string) (token *cToken, hello string) {
	t.Helper()
	var named map[string]any
	if err := json.Unmarshal(must(json.Marshal(v.Protocol))(t), &named); err != nil {
		t.Fatal(err)
	}
	named["layout"], named["size"], named["fleet"], named["token"] = v.PUF.Layout, v.PUF.Size, v.Fleet, v.Token
	if v.Mask != nil {
		named["mask"] = hex.EncodeToString(v.Mask)
	}
	if v.TokenDraws != nil {
		var draws []string
		for _, draw := range v.TokenDraws {
			draws = append(draws, hex.EncodeToString(draw))
		}
		named["draws"] = strings.Join(draws, ",")
	}
	for name, value := range named {
		args = append(args, fmt.Sprint(name, "=", value))
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = os.Stderr
	token = &cToken{t: t, in: must(cmd.StdinPipe())(t), out: bufio.NewScanner(must(cmd.StdoutPipe())(t))}
	token.stop = func() {
		cancel()
		_ = cmd.Wait() // the outcome is in what it printed
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return token, token.line()
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func (c *cToken) line() string {
	c.t.Helper()
	if !c.out.Scan() {
		c.t.Fatal("the token has stopped:", c.out.Err())
	}
	return c.out.Text()
}

// send takes a message in hex, and returns the reply in hex, or else the token's status.
func (c *cToken) send(message string) string {
	c.t.Helper()
	must(fmt.Fprintln(c.in, message))(c.t)
	return c.line()
}

func givesEveryVector(t *testing.T, program string, vectors []vector) {
	for _, v := range vectors {
		token, hello := startC(t, program, &v)
		got, want := []string{hello}, []string(nil)
		for _, m := range v.Messages {
			if text := hex.EncodeToString(m.Bytes); m.From == "token" {
				want = append(want, text)
			} else {
				got = append(got, token.send(text))
			}
		}
		token.stop()
		if want = append(want, strings.Replace(v.Outcome, "deadline", "refused", 1)); !slices.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", v.Name, got, want)
		}
	}
	for _, e := range everyExpansion {
		if !slices.ContainsFunc(vectors, func(v vector) bool { return v.Protocol.Expansion == e }) {
			t.Errorf("no vector has the expansion %s", e)
		}
	}
}

// keepsTheOtherRules departs from the manual's example, which is one round of mutual.
func keepsTheOtherRules(t *testing.T, program string, example vector) {
	at := func(i int) string { return hex.EncodeToString(example.Messages[i].Bytes) }
	ask, answer, verdict, request, proof := at(1), at(2), at(3), at(4), at(5)
	id := ask[4:20]
	for name, exchanges := range map[string][][2]string{
		"invalid messages": {
			{"", "waiting"}, {ask[:18], "waiting"}, {"0901" + id, "waiting"}, {"0401" + id + "02", "waiting"}, {"0701" + id + "06", "waiting"},
			{ask, answer}, {verdict + "00", "waiting"}, {verdict, request}, {proof[:len(proof)-2], "waiting"}, {proof, "accepted"},
		},
		"another token's Ask":     {{"0201ff" + ask[6:], "waiting"}, {ask, answer}},
		"a repeated Ask":          {{ask, answer}, {ask, "waiting"}, {verdict, request}},
		"one Ask too many":        {{ask, answer}, {"0202" + ask[4:], "waiting"}},
		"a short Ask":             {{ask[:len(ask)-2], "0802" + id}, {verdict, "bad_proof"}},
		"acceptance of a Hello":   {{"0401" + id + "01", "bad_proof"}},
		"a Proof before its turn": {{ask, answer}, {"0602" + proof[4:], "waiting"}},
		"a full queue":            {{ask, answer}, {"0702" + id + "01", "queue_full"}, {verdict, request}},
		"a late rejection":        {{ask, answer}, {verdict, request}, {"0403" + id + "00", "rejected"}},
	} {
		token, _ := startC(t, program, &example)
		for _, e := range exchanges {
			if got := token.send(e[0]); got != e[1] {
				t.Errorf("%s: %q gets %q, want %q", name, e[0], got, e[1])
			}
		}
		token.stop()
	}
}

func keepsTheRulesOfABinding(t *testing.T, program string, example vector) {
	ask, answer := hex.EncodeToString(example.Messages[1].Bytes), hex.EncodeToString(example.Messages[2].Bytes)
	const headerSize = 10
	withoutNonce := ask[:2*(headerSize+16)]
	for name, e := range map[string][2]string{
		"its own Ask":          {ask, answer},
		"another token's Ask":  {"0201ff" + ask[6:], "waiting"},
		"an Ask with no nonce": {withoutNonce, "0802" + ask[4:20]},
	} {
		token, _ := startC(t, program, &example)
		if got := token.send(e[0]); got != e[1] {
			t.Errorf("%s: %q gets %q, want %q", name, e[0], got, e[1])
		}
		token.stop()
	}
}

// keepsTheRulesOfAMask departs from the manual's example, which takes 8 of 20 cells.
func keepsTheRulesOfAMask(t *testing.T, program string, example vector) {
	ask, answer := hex.EncodeToString(example.Messages[1].Bytes), hex.EncodeToString(example.Messages[2].Bytes)
	for name, e := range map[string]struct {
		mask       hexBytes
		sent, want string
	}{
		"spare bits that are set": {hexBytes{example.Mask[0], example.Mask[1], example.Mask[2] | 0xf0}, ask, answer},
		"an Ask with a mask":      {example.Mask, ask + "ff0000", "0802" + ask[4:20]},
	} {
		v := example
		v.Mask = e.mask
		token, _ := startC(t, program, &v)
		if got := token.send(e.sent); got != e.want {
			t.Errorf("%s: %q gets %q, want %q", name, e.sent, got, e.want)
		}
		token.stop()
	}
	for args, starts := range map[string]bool{
		"mask=7f0008":               true,
		"mask=7f0000":               false,
		"mask=7f00f0":               false, // spare bits are not cells
		"mask=ffff":                 false,
		"mask=ffff0f00":             false,
		"mask=ffff0f0":              false,
		"mask=":                     false,
		"mask=ffff0f layout=stages": false,
	} {
		out, _ := exec.CommandContext(t.Context(), program, strings.Fields("response_bits=8 size=20 "+args)...).CombinedOutput()
		greets, complains := strings.HasPrefix(string(out), "0101"), strings.Contains(string(out), "mask")
		if greets != starts || complains == starts {
			t.Errorf("%s: the token prints %q", args, out)
		}
	}
}

// The live chip has 12 unreliable cells, and gets them all wrong. A response leaves out only 8
// cells, so whatever the challenge, the search has from 4 to 12 errors to find.
const (
	liveBits       = 128
	liveCells      = liveBits + 8
	liveUnreliable = 12
)

func unreliable(cell int) bool { return cell%12 == 0 }

// enrolToy returns the record of a toy's cells, or of a chip that differs in every other one.
func enrolToy(t *testing.T, another bool) *enroll.Record {
	dumps := make([][]byte, 30)
	for i := range dumps {
		var dump protocol.Bits
		for cell := range liveCells {
			_, bit := toy{cells, liveCells}.read(protocol.Challenge{uint64(cell)})
			if wrong := unreliable(cell) && i%3 == 0 || another && cell%2 == 1; bit != wrong {
				dump.Flip(cell)
			}
		}
		dumps[i] = pack(dump, liveCells)
	}
	return must(enroll.FromPowerUps(enroll.PowerUps{At: protocol.Conditions{Voltage: 3, Temperature: 25}, Dumps: dumps}))(t)
}

func meetsTheVerifier(t *testing.T, program string) {
	own, another := enrolToy(t, false), enrolToy(t, true)
	for _, kind := range []protocol.Kind{protocol.A, protocol.B, protocol.Mutual} {
		for _, expansion := range everyExpansion {
			for _, with := range []struct{ sealed, bound bool }{{false, false}, {true, false}, {false, true}, {true, true}} {
				t.Run(fmt.Sprintf("%s/%s/sealed=%t/bound=%t", kind, expansion, with.sealed, with.bound), func(t *testing.T) {
					s := settings{Kind: kind, ResponseBits: liveBits, NonceBits: 125, Rounds: 3, Challenge: "fresh", Expansion: expansion,
						CounterLowBit: "far", DomainSeparation: !with.bound, Bind: with.bound, Batch: with.sealed, Seal: with.sealed}
					if kind == protocol.A {
						s.Challenge = "fixed"
					}
					if result, status := authenticateC(t, program, s, own); !result.Accepted || result.Trials <= 4 || status != "accepted" {
						t.Errorf("with its own record, accepted is %t after %d trials, and the token says %s", result.Accepted, result.Trials, status)
					}
					if result, status := authenticateC(t, program, s, another); result.Accepted || status != "rejected" {
						t.Errorf("with another chip's record, accepted is %t, and the token says %s", result.Accepted, status)
					}
				})
			}
		}
	}
}

// The mask leaves out all the unreliable cells, so the first trial matches.
func meetsTheVerifierWithAMask(t *testing.T, program string) {
	for _, kind := range kinds {
		for _, expansion := range everyExpansion {
			s := settings{Kind: kind, ResponseBits: 96, NonceBits: 125, Rounds: 1, Challenge: "fresh", Expansion: expansion,
				CounterLowBit: "far", Bind: true}
			c := s.config()
			c.Select = 0.8
			own := must(enrolToy(t, false).Select(*c))(t)
			if result, status := authenticateC(t, program, s, own); !result.Accepted || result.Trials != 1 || status != "accepted" {
				t.Errorf("%s/%s: accepted is %t after %d trials, and the token says %s",
					kind, expansion, result.Accepted, result.Trials, status)
			}
			another := must(enrolToy(t, true).KeepMask(own))(t)
			if result, status := authenticateC(t, program, s, another); result.Accepted || status != "rejected" {
				t.Errorf("%s/%s: with another chip's record, accepted is %t, and the token says %s",
					kind, expansion, result.Accepted, status)
			}
		}
	}
}

// authenticateC plays the server, with both ends' randomness from the operating system. It returns
// the result of the last round, and what the token concludes.
func authenticateC(t *testing.T, program string, s settings, record *enroll.Record) (result verifier.Result, status string) {
	v := &vector{Protocol: s, PUF: toy{cells, liveCells}, Fleet: 7, Token: 9}
	if record.Mask() != "" {
		v.Mask = hexBytes(record.Mask())
	}
	c := v.config()
	options := verifier.Options{Strategy: must(search.Named("exhaustive"))(t), Budget: 1 << liveUnreliable}
	options.Lenient = s.Expansion == protocol.Counter && !s.Bind // over so few cells, a counter's challenges recur
	server := must(verifier.New(*c, options, verifier.MakeOf(record)))(t)

	var flips []string
	for cell := range liveCells {
		if unreliable(cell) {
			flips = append(flips, strconv.Itoa(cell))
		}
	}
	token, line := startC(t, program, v, "flip="+strings.Join(flips, ","))
	defer token.stop()

	var latest protocol.Frame
	decode := func(line string) protocol.Message {
		latest = must(c.Decode(must(hex.DecodeString(line))(t)))(t)
		return latest.Message
	}
	reply := func(m protocol.Message) string {
		b := must(c.Encode(protocol.Frame{Sequence: latest.Sequence, Identity: latest.Identity, Message: m}))(t)
		if m.Step == protocol.Ask && c.Parts(protocol.Ask)&protocol.WithNonce != 0 {
			b[len(b)-1] |= 0x80 // a spare bit of the nonce, which the token must clear
		}
		return token.send(hex.EncodeToString(b))
	}
	hello := decode(line)
	for i := 0; i < c.Traits().Exchanges && !result.Accepted; i++ {
		ask := must(server.Ask(record, hello))(t)
		result = must(server.Verify(t.Context(), record, ask, decode(reply(ask))))(t)
	}
	status = reply(protocol.Message{Step: protocol.Verdict, Accepted: result.Accepted})
	if result.Accepted && c.Traits().Proves {
		status = reply(must(server.Prove(result, decode(status)))(t))
	}
	return result, status
}
