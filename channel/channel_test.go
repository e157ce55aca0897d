package channel

import (
	"math"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

// echo is both ends of a connection. Its host refuses the first requests as busy.
type echo struct {
	*Connection
	clock   *engine.Engine
	busy    int
	served  int
	replies []protocol.Message
	at      engine.Time
}

func (e *echo) Serve(m protocol.Message) {
	if e.served++; e.served <= e.busy {
		m = protocol.Message{Step: protocol.Refusal, Cause: protocol.QueueFull}
	}
	e.Reply(m)
}

func (e *echo) Receive(m protocol.Message) { e.replies, e.at = append(e.replies, m), e.clock.Now() }

func exchange(t *testing.T, config Config, n, busy int, tap Tap) []*echo {
	var clock engine.Engine
	link := NewLink(&clock, &config, &protocol.Config{Kind: protocol.B, NonceBits: 128}, 0)
	all := make([]*echo, n)
	for i := range all {
		all[i] = &echo{clock: &clock, busy: busy}
		all[i].Connection = link.Connect(all[i], engine.Key(1).At(i))
		all[i].Tap = tap
		all[i].Request(protocol.Message{Step: protocol.Answer})
	}
	if err := clock.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, e := range all {
		if len(e.replies) != 1 || e.served > busy+1 {
			t.Fatalf("%d replies, served %d times", len(e.replies), e.served)
		}
	}
	return all
}

func TestLossAndRetriesFollowTheClosedForm(t *testing.T) {
	lost := 0
	for _, e := range exchange(t, Config{Loss: new(0.3), Retries: 2}, 20_000, 0, nil) {
		if e.replies[0].Cause == protocol.TimedOut {
			lost++
		}
	}
	check.Binomial(t, "given up", lost, 20_000, math.Pow(1-0.7*0.7, 3))
}

func TestRoundTrip(t *testing.T) {
	const n = 10_000
	mean := 0.0
	for _, e := range exchange(t, Config{Preset: "lora", Loss: new(0.0)}, n, 0, nil) {
		mean += e.at.Seconds() / n
	}
	check.Near(t, "mean round trip", mean, 2*(0.5+0.1+58*8/5470.0), 4*0.1*math.Sqrt(2.0/n))
}

func TestDuplicatesAndLateCopiesAreServedOnce(t *testing.T) {
	random := engine.Key(2).Stream()
	for _, e := range exchange(t, Config{Retries: 5}, 500, 0, func(*protocol.Message) Fate {
		return Fate{Duplicate: true, Delay: engine.Seconds(3 * random.Uniform())}
	}) {
		if e.replies[0].Step != protocol.Answer {
			t.Fatalf("got %+v", e.replies[0])
		}
	}
}

func TestABusyHostIsAskedAgainAfterAPause(t *testing.T) {
	config := Config{Retries: 2, Backoff: engine.Second}
	mean := 0.0
	for _, e := range exchange(t, config, 2000, 2, nil) {
		if mean += e.at.Seconds() / 2000; e.replies[0].Step != protocol.Answer {
			t.Fatalf("got %+v", e.replies[0])
		}
	}
	check.Near(t, "two pauses", mean, 1+2, 4*math.Sqrt(5.0/12/2000))
	if cause := exchange(t, config, 1, 3, nil)[0].replies[0].Cause; cause != protocol.QueueFull {
		t.Errorf("cause = %q", cause)
	}
}

func TestCorruptionFlipsPayloadBits(t *testing.T) {
	changed := 0
	for _, e := range exchange(t, Config{Corruption: 0.2}, 5000, 0, nil) {
		if e.replies[0] != (protocol.Message{Step: protocol.Answer}) {
			changed++
		}
	}
	check.Binomial(t, "changed on either leg", changed, 5000, 1-0.8*0.8)
}
