package service

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is a service with the example's settings, and one enrolled chip that has no noise.
type fixture struct {
	*service
	record []byte
	id     protocol.Identity
}

func sramOf(seed byte, size int) []byte {
	sram := make([]byte, size)
	rand.NewChaCha8([32]byte{seed}).Read(sram)
	return sram
}

func recordOf(sram []byte) []byte {
	return must(must(enroll.FromPowerUps(enroll.PowerUps{Dumps: [][]byte{sram, sram, sram}})).MarshalBinary())
}

func newFixture(t *testing.T) *fixture {
	settings, records := must(readSettings("../settings.json")), must(openStore(filepath.Join(t.TempDir(), "records.db")))
	t.Cleanup(func() { records.Close() })
	settings.Budget = 16
	f := &fixture{newService(t.Context(), settings, records), recordOf(sramOf(1, 512)), protocol.Identity{Fleet: 1, Token: 7}}
	if got := f.call("PUT", "http://127.0.0.1:1/records/1/7", f.record); got.Code != http.StatusCreated {
		t.Fatal(got.Body)
	}
	return f
}

// call goes straight to the handler, with no socket.
func (f *fixture) call(method, target string, body []byte) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	f.routes().ServeHTTP(w, httptest.NewRequest(method, target, bytes.NewReader(body)))
	return w
}

// post returns the reply, whose Step is 0 after an error of HTTP, and the path for the next message.
func (f *fixture) post(path string, m protocol.Message) (protocol.Message, string) {
	w := f.call("POST", "http://127.0.0.1:1"+path, must(f.Protocol.Encode(protocol.Frame{Identity: f.id, Message: m})))
	frame, _ := f.Protocol.Decode(must(io.ReadAll(w.Body)))
	return frame.Message, w.Header().Get("Location")
}

func (f *fixture) hello() (protocol.Message, string) {
	return f.post("/sessions", protocol.Message{Step: protocol.Hello, Identity: f.id})
}

func (f *fixture) answer(chip byte, ask protocol.Message) protocol.Message {
	sram := sramOf(chip, 512)
	read := func(cell protocol.Challenge) bool { return sram[cell[0]/8]>>(cell[0]%8)&1 == 1 }
	return must(must(protocol.NewToken(f.Protocol, protocol.Layout{Cells: 4096}, read)).Handle(ask))
}

func TestAnAnswerIsGoodOnceAndOnlyForItsQuestion(t *testing.T) {
	f := newFixture(t)
	ask, path := f.hello()
	answer := f.answer(1, ask)
	if verdict, _ := f.post(path, answer); !verdict.Accepted {
		t.Fatalf("the genuine chip gets %+v", verdict)
	}
	_, other := f.hello()
	for _, path := range []string{path, other, "/sessions"} {
		if again, _ := f.post(path, answer); again.Accepted {
			t.Errorf("a replay to %s is accepted", path)
		}
	}
}

func TestAFrameThatIsSentAgainUsesUpNoRound(t *testing.T) {
	f := newFixture(t)
	ask, path := f.hello()
	missed := f.answer(2, ask)
	next, _ := f.post(path, missed)
	for range 2 * f.Protocol.Rounds {
		if again, _ := f.post(path, missed); again != next {
			t.Fatalf("the reply was %+v, and is now %+v", next, again)
		}
	}
	if verdict, _ := f.post(path, f.answer(1, next)); !verdict.Accepted {
		t.Errorf("the next round gets %+v", verdict)
	}
}

func TestAnImpostorGetsOnlySoManyRoundsAndAttempts(t *testing.T) {
	f := newFixture(t)
	f.attempts.seconds = 1e9
	for range f.Attempts {
		m, path := f.hello()
		rounds := 0
		for ; m.Step == protocol.Ask; rounds++ {
			m, path = f.post(path, f.answer(2, m))
		}
		if m != rejection.Message || rounds != f.Protocol.Rounds || path != "" {
			t.Fatalf("after %d rounds it gets %+v, and the path %q", rounds, m, path)
		}
	}
	if m, _ := f.hello(); m.Cause != protocol.RateLimited {
		t.Errorf("one attempt too many gets %+v", m)
	}
	f.id.Token++
	if m, _ := f.hello(); m != rejection.Message {
		t.Errorf("a token with no record gets %+v", m)
	}
}

func TestAFullQueueRefusesAndTheTokenMayTryAgain(t *testing.T) {
	f := newFixture(t)
	for range f.Workers + f.QueueLimit {
		f.queue.places <- struct{}{}
	}
	ask, path := f.hello()
	answer := f.answer(1, ask)
	if m, _ := f.post(path, answer); m.Cause != protocol.QueueFull {
		t.Fatalf("with no place free it gets %+v", m)
	}
	<-f.queue.places
	if m, _ := f.post(path, answer); !m.Accepted {
		t.Errorf("with one place free it gets %+v", m)
	}
}

func TestBadRequestsGetTheirStatus(t *testing.T) {
	f := newFixture(t)
	const server = "http://127.0.0.1:1"
	for _, c := range []struct {
		method, target string
		body           []byte
		status         int
		text           string
	}{
		{"POST", server + "/sessions", make([]byte, mostMessageBytes+1), 413, "over 8192 bytes"},
		{"POST", server + "/sessions", []byte("hello"), 400, "header alone takes 10"},
		{"PUT", server + "/records/1/8", make([]byte, mostRecordBytes+1), 413, "over"},
		{"PUT", server + "/records/1/8", f.record[:100], 400, "record"},
		{"PUT", server + "/records/1/8", recordOf(sramOf(2, 256)), 400, "this verifier serves"},
		{"PUT", server + "/records/1/7", recordOf(sramOf(2, 512)), 409, "has a record already"},
		{"PUT", server + "/records/1/4294967296", f.record, 400, "below 2^32"},
		{"PUT", "/records/1/8", f.record, 421, "call this server as 127.0.0.1"},
	} {
		if got := f.call(c.method, c.target, c.body); got.Code != c.status || !strings.Contains(got.Body.String(), c.text) {
			t.Errorf("%s %s gives %d %s; want %d", c.method, c.target, got.Code, got.Body, c.status)
		}
	}
}

func TestBadSettingsExitWithTwo(t *testing.T) {
	good, file := string(must(os.ReadFile("../settings.json"))), filepath.Join(t.TempDir(), "settings.json")
	for from, to := range map[string]string{`"Workers"`: `"Wrokers"`, `"B"`: `"plain"`, `"ordered"`: `"fast"`, `: 64`: `: -1`} {
		if err := os.WriteFile(file, []byte(strings.Replace(good, from, to, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		if code := Main(t.Context(), []string{"-settings", file, "-db", t.TempDir(), "-port", "0"}); code != 2 {
			t.Errorf("with %s it exits with %d", to, code)
		}
	}
}
