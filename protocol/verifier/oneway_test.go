package verifier

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
)

var oneWay = protocol.Config{Kind: protocol.OneWay, ResponseBits: 96, Select: 0.7, Rounds: 2, Window: 64, DigestBits: 96, PayloadBytes: 2}

// counters is a store in memory, which can be made to fail or to forget.
type counters struct {
	sync.Mutex
	last    map[protocol.Identity]uint32
	fault   error
	forgets bool
	read    func() // unless nil, is called after each reading
}

func (c *counters) Last(_ context.Context, id protocol.Identity) (uint32, error) {
	c.Lock()
	last := c.last[id]
	c.Unlock()
	if c.read != nil {
		c.read()
	}
	return last, nil
}

func (c *counters) Advance(_ context.Context, id protocol.Identity, counter uint32) (bool, error) {
	c.Lock()
	defer c.Unlock()
	if c.fault != nil || counter <= c.last[id] {
		return false, c.fault
	}
	if !c.forgets {
		c.last[id] = counter
	}
	return true, nil
}

// receiver is a server, and a token of it whose readings have one error.
type receiver struct {
	*Verifier
	record   *enroll.Record
	token    *protocol.Token
	counters *counters
}

func newReceiver(t *testing.T, c protocol.Config, options Options) receiver {
	chip := newSRAM(1)
	record := must(chip.enrol().Select(c))
	options.Strategy = must(search.Named("ordered"))
	store := &counters{last: map[protocol.Identity]uint32{}}
	return receiver{must(New(c, options, MakeOf(record))), record, chip.token(t, c, record.Mask(), 1), store}
}

func (r receiver) message(counter uint32) protocol.Message {
	return must(r.token.Send(protocol.Identity{Fleet: 1, Token: 2}, counter-1, func(uint32) error { return nil }, []byte("ok")))
}

func (r receiver) take(m protocol.Message) Result {
	return must(r.Receive(context.Background(), r.record, m, r.counters))
}

func TestCountersAreTakenOnceAndInOrder(t *testing.T) {
	r := newReceiver(t, oneWay, Options{Budget: 1 << 10})
	for _, step := range []struct {
		counter uint32
		refused protocol.Cause
	}{
		{1, ""}, {1, protocol.Stale}, {3, ""}, {2, protocol.Stale}, {69, protocol.TooFarAhead}, {67, ""},
		{1001, protocol.TooFarAhead}, {1000, protocol.TooFarAhead}, {1008, ""}, {1009, ""}, {67, protocol.Stale},
	} {
		got := r.take(r.message(step.counter))
		if got.Refused != step.refused || got.Accepted != (step.refused == "") || got.Accepted == (got.Work == Work{}) {
			t.Errorf("the counter %d gives %+v, want %q", step.counter, got, step.refused)
		}
	}
	r.counters.forgets = true
	m := r.message(1010)
	if first, again := r.take(m), r.take(m); !first.Accepted || !again.Accepted {
		t.Error("a store that forgets should let a replay in")
	}
}

func TestOnlyAnAcceptanceMovesTheCounter(t *testing.T) {
	r := newReceiver(t, oneWay, Options{Budget: 1 << 10})
	genuine := r.message(1)
	changed := func(at int) protocol.Message {
		m, bytes := genuine, []byte(genuine.Payload)
		bytes[at] ^= 2
		m.Payload = string(bytes)
		return m
	}
	renamed, short := genuine, genuine
	renamed.Identity.Token++
	short.Payload = short.Payload[:3]
	for name, m := range map[string]protocol.Message{"counter": changed(0), "payload": changed(5), "identity": renamed} {
		if got := r.take(m); got.Accepted || got.Trials != 2<<10 {
			t.Errorf("another %s gives %+v", name, got)
		}
	}
	if got := r.take(short); got != (Result{}) {
		t.Errorf("a short message gives %+v", got)
	}
	r.counters.fault = errors.New("disk full")
	if got, err := r.Receive(t.Context(), r.record, genuine, r.counters); got.Accepted || !errors.Is(err, r.counters.fault) {
		t.Errorf("with no stored counter it gives %+v, %v", got, err)
	}
	r.counters.fault = nil
	if got := r.take(changed(6)); !got.Accepted || got.Searches != 2 {
		t.Errorf("the second digest should make up for the first: %+v", got)
	}
	_, err := r.Verify(t.Context(), r.record, protocol.Message{Step: protocol.Ask}, genuine)
	if err == nil || !strings.Contains(err.Error(), "Receive") {
		t.Errorf("Verify, which has no counters, gives %v", err)
	}
}

func TestOfManyCopiesAtOnceOneIsAccepted(t *testing.T) {
	const copies = 8
	r := newReceiver(t, oneWay, Options{Budget: 1 << 10})
	var allRead, done sync.WaitGroup
	var accepted, stale atomic.Int32
	allRead.Add(copies)
	r.counters.read = func() {
		allRead.Done()
		allRead.Wait()
	}
	m := r.message(1)
	for range copies {
		done.Go(func() {
			if got := r.take(m); got.Accepted {
				accepted.Add(1)
			} else if got.Refused == protocol.Stale && !got.Revealed {
				stale.Add(1)
			}
		})
	}
	done.Wait()
	if accepted.Load() != 1 || stale.Load() != copies-1 {
		t.Errorf("%d copies were accepted, and %d were stale", accepted.Load(), stale.Load())
	}
}

// Digests of 32 bits and more go to the vector kernels, and shorter ones cannot.
func TestEveryLengthOfDigestIsFound(t *testing.T) {
	for _, bits := range []int{24, 32, 40, 256} {
		c := oneWay
		c.DigestBits = bits
		r := newReceiver(t, c, Options{Budget: 1 << 10, Lenient: true})
		if got := r.take(r.message(1)); !got.Accepted || got.Trials < 2 || got.Trials > 97 {
			t.Errorf("%d bits: %+v", bits, got)
		}
	}
}

func TestRandomDigestsMatchAsOftenAsTheirLengthSays(t *testing.T) {
	const tries, budget = 1500, 1 << 10
	c := oneWay
	c.DigestBits = 16
	r := newReceiver(t, c, Options{Budget: budget, Lenient: true})
	r.counters.forgets = true
	random, m, accepted := rand.NewChaCha8([32]byte{}), r.message(1), 0
	for range tries {
		forged := []byte(m.Payload)
		_, _ = random.Read(forged[4:]) // which never fails
		m.Payload = string(forged)
		if r.take(m).Accepted {
			accepted++
		}
	}
	check.Binomial(t, "forgeries accepted", accepted, tries, 1-math.Pow(1-1.0/65536, 2*budget))
	_, err := New(c, Options{Strategy: must(search.Named("ordered")), Budget: budget}, MakeOf(r.record))
	if err == nil || !strings.Contains(err.Error(), "digest_bits") {
		t.Errorf("so short a digest should be refused: %v", err)
	}
}
