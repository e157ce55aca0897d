package main

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"treverse/protocol"
)

// told is what a server confirmed before it was killed.
type told struct {
	mutex    sync.Mutex
	enrolled []*call // the first of each token
	accepted []protocol.Frame
}

// killUnderLoad has each of several callers enrol tokens and send their messages, and kills the server in the midst of that.
func killUnderLoad(t *testing.T, s *server, f *fleet, from, acceptances int, said *told) {
	const callers, messagesEach = 8, 3
	var next, accepted atomic.Int64
	var group sync.WaitGroup
	for range callers {
		group.Go(func() {
			for token := from + int(next.Add(1)) - 1; token < f.Count; token = from + int(next.Add(1)) - 1 {
				if s.enrol(t.Context(), f.identity(token), f.records[token]) != nil {
					return
				}
				said.mutex.Lock()
				said.enrolled = append(said.enrolled, &call{fleet: f, id: f.identity(token)})
				said.mutex.Unlock()
				for counter := range uint32(messagesEach) {
					frame := frameOf(&call{fleet: f, id: f.identity(token), counter: counter})
					r, err := s.exchange(t.Context(), opening, frame)
					if err != nil {
						return
					}
					if !r.message.Accepted {
						continue
					}
					if accepted.Add(1) == int64(acceptances) {
						s.process.Process.Kill()
					}
					said.mutex.Lock()
					said.accepted = append(said.accepted, frame)
					said.mutex.Unlock()
				}
			}
		})
	}
	group.Wait()
	if err := s.stop(); err == nil || accepted.Load() < int64(acceptances) {
		t.Fatalf("the server was not killed under load: %d acceptances, %v", accepted.Load(), err)
	}
}

func frameOf(c *call) protocol.Frame {
	_, _, message, err := c.wake()
	return protocol.Frame{Sequence: 1, Identity: c.id, Message: must(message, err)}
}

// audit returns how many of the confirmed records no longer serve, and how many of the accepted messages pass again.
func audit(t *testing.T, s *server, said *told) (lost, replayed int) {
	for _, c := range said.enrolled {
		// If the record is gone this puts it back, so that the replays below meet only the counters.
		err := s.enrol(t.Context(), c.id, c.fleet.records[c.id.Token])
		if err == nil {
			lost++
		} else if !strings.Contains(err.Error(), "has a record already") {
			t.Fatal(err)
		}
	}
	for _, frame := range said.accepted {
		if must(s.exchange(t.Context(), opening, frame)).message.Accepted {
			replayed++
		}
	}
	for _, c := range said.enrolled {
		c.counter = max(10, c.counter+1)
		if !must(s.exchange(t.Context(), opening, frameOf(c))).message.Accepted {
			lost++
		}
	}
	return lost, replayed
}

func TestAKilledServerLosesNoRecordAndAcceptsNoOldMessage(t *testing.T) {
	t.Parallel()
	const kills, tokensEach = 4, 25
	s := studyOf(t, "protocol={kind: one-way, response_bits: 64, rounds: 3}", "server.search.budget=4096", "server.workers=4",
		"fleets.0.count=100", "fleets.0.puf={kind: sram, cells: 256, ber: 0.5%}").Points[0]
	f, folder, said := must(manufacture(t.Context(), s))[0], t.TempDir(), &told{}
	database := filepath.Join(folder, "records.db")
	check := func() (lost, replayed int) {
		again := must(startServer(settingsOf(s), folder))
		lost, replayed = audit(t, again, said)
		if err := again.stop(); err != nil {
			t.Errorf("the stop is not clean: %v", err)
		}
		t.Logf("%d of %d records are lost, and %d of %d old messages pass", lost, len(said.enrolled), replayed, len(said.accepted))
		return lost, replayed
	}
	var backup []byte
	for kill := range kills {
		killUnderLoad(t, must(startServer(settingsOf(s), folder)), f, kill*tokensEach, 10+5*kill, said)
		if kill == 0 {
			backup = must(os.ReadFile(database))
		}
	}
	if lost, replayed := check(); lost+replayed > 0 {
		t.Fail()
	}

	// The control is a server that has forgotten its later writes, as one restored from a backup has.
	if err := os.WriteFile(database, backup, 0o600); err != nil {
		t.Fatal(err)
	}
	if lost, replayed := check(); lost == 0 || replayed == 0 {
		t.Error("the test does not notice a store that has gone back")
	}
}
