package protocol

import (
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var sender = Config{Kind: OneWay, ResponseBits: 128, Rounds: 3, Window: 64, DigestBits: 96, PayloadBytes: 1}

func senderOf(t *testing.T, c Config, read func(Challenge)) *Token {
	t.Helper()
	token, err := NewToken(c, Layout{Cells: 4096}, func(sub Challenge) bool {
		read(sub)
		return bits.OnesCount64(sub[0])%2 == 1
	})
	if err != nil {
		t.Fatal(err)
	}
	return token
}

func TestAOneWayTokenStoresItsCounterFirstAndNeverWraps(t *testing.T) {
	reads, stored := 0, uint32(0)
	token := senderOf(t, sender, func(Challenge) { reads++ })
	store := func(next uint32) error {
		if reads > 0 {
			t.Error("the PUF was read before the counter was stored")
		}
		stored = next
		return nil
	}
	worn := errors.New("worn out")
	if m, err := token.Send(Identity{}, 7, func(uint32) error { return worn }, []byte{1}); !errors.Is(err, worn) || m != (Message{}) {
		t.Errorf("with no stored counter it gives %v, %v", m, err)
	}
	if m, err := token.Send(Identity{}, math.MaxUint32, store, []byte{1}); !errors.Is(err, ErrCounterSpent) || m != (Message{}) || stored != 0 {
		t.Errorf("after its last counter it gives %v, %v", m, err)
	}
	m, err := token.Send(Identity{}, math.MaxUint32-1, store, []byte{9})
	if counter, payload, _ := sender.Statement(&m); err != nil || counter != math.MaxUint32 || stored != counter || payload != "\x09" {
		t.Errorf("it stored %d, and states %d and %q: %v", stored, counter, payload, err)
	}
	if sender.Size(&m) != 51 || sender.Join(sender.Split(m)...) != m || token.Spent().Hashes != 7 {
		t.Errorf("the message has %d bytes, or its rounds do not make it up, or it takes other than 7 hashes", sender.Size(&m))
	}
	if reply, err := token.Handle(Message{Step: Ask}); reply != (Message{}) || err != nil {
		t.Errorf("it answers a question: %v, %v", reply, err)
	}
	if _, err := token.Open(Identity{}); err == nil {
		t.Error("it opens without a counter")
	}
}

func TestAPayloadCannotPickTheCells(t *testing.T) {
	for _, expansion := range []Expansion{LFSR, Hashed} {
		cellsOf := func(id Identity, last uint32, payload byte) (cells []Challenge) {
			c := sender
			c.Expansion, c.Custom = expansion, new(Builtin()[string(OneWay)])
			token := senderOf(t, c, func(sub Challenge) { cells = append(cells, sub) })
			if _, err := token.Send(id, last, func(uint32) error { return nil }, []byte{payload}); err != nil {
				t.Fatal(err)
			}
			return cells
		}
		usual := cellsOf(Identity{}, 0, 0)
		if !slices.Equal(usual, cellsOf(Identity{}, 0, 1)) {
			t.Errorf("%s: the payload changes the cells", expansion)
		}
		later, another := cellsOf(Identity{}, 1, 0), cellsOf(Identity{Token: 1}, 0, 0)
		if slices.Equal(usual, later) || slices.Equal(usual, another) || slices.Equal(usual[:128], usual[128:256]) {
			t.Errorf("%s: another counter, token or round reads the same cells", expansion)
		}
	}
}

func TestFewCountersAreOpenToAForger(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, window := range []int{2, 5, 64, 1000} {
		c, most := sender, 0
		c.Window = window
		for range 50 {
			// An open counter is among the next few multiples of its own power of two. The search looks well beyond those.
			last, open := random.Uint32()>>(1+random.IntN(32)), map[uint32]bool{}
			for zeros := range 32 {
				for n := range uint64(2*window + 4) {
					if counter := (uint64(last)>>zeros + n) << zeros; counter <= math.MaxUint32 && c.Refuses(last, uint32(counter)) == "" {
						open[uint32(counter)] = true
					}
				}
			}
			most = max(most, len(open))
		}
		if bound := c.Traits().OpenCounters; most > bound || 10*most < 8*bound {
			t.Errorf("window %d: up to %d counters are open, and the bound is %d", window, most, bound)
		}
	}
	if open := sender.Traits().OpenCounters; open != 64+25*32+31 {
		t.Errorf("%d counters are open, and the manual says 895", open)
	}
	for counter, want := range map[uint32]Cause{0: Stale, 100: Stale, 101: "", 163: "", 164: "", 165: TooFarAhead, 166: "", 230: TooFarAhead} {
		if got := sender.Refuses(100, counter); got != want {
			t.Errorf("after 100, the counter %d gives %q, want %q", counter, got, want)
		}
	}
}

func TestATokenGetsBackInSoonAfterAnyOutage(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, window := range []int{2, 64} {
		c, worst := sender, 0.0
		c.Window = window
		for range 3000 {
			last, lost, refused := random.Uint32()>>1, random.Uint32()>>(16+random.IntN(16)), uint32(0)
			for c.Refuses(last, last+lost+refused+1) != "" {
				refused++
			}
			if lost < uint32(window) && refused > 0 {
				t.Fatalf("window %d: %d are refused after only %d were lost", window, refused, lost)
			}
			worst = max(worst, float64(refused)*float64(window-1)/float64(lost+1))
		}
		if worst > 2 || worst < 1 {
			t.Errorf("window %d: the longest wait is %.2f times lost/(window - 1), and should come near to twice that", window, worst)
		}
	}
}

func TestOneWaySettingsThatCannotWorkAreNamed(t *testing.T) {
	for key, change := range map[string]func(*Config){
		"window":        func(c *Config) { c.Window = 0 },
		"digest_bits":   func(c *Config) { c.DigestBits = 100 },
		"payload_bytes": func(c *Config) { c.PayloadBytes = -1 },
		"rounds":        func(c *Config) { c.Rounds = 257 },
		"challenge":     func(c *Config) { c.Challenge = "fixed" },
		"expansion":     func(c *Config) { c.Expansion = Counter },
		"kind": func(c *Config) {
			c.Custom = new(Builtin()[string(OneWay)])
			c.Custom.Proves = true
		},
	} {
		c := sender
		change(&c)
		if err := c.Validate(); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: %v", key, err)
		}
	}
}
