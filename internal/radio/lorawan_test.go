package radio

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/lorawan"
	"treverse/internal/stats"
)

func loRaSettings(spreading lorawan.Spreading) Settings {
	return Settings{Kind: LoRaWAN, Gateways: 1, Spreading: []Share{{spreading, 1}}, Frequencies: 1, Windows: 2, Capture: math.Inf(1), Duty: 1}
}

// bench is a network and its clock.
type bench struct {
	Network
	clock  *engine.Engine
	random *engine.Stream
	counts Counts
}

func newBench(s Settings, seed int) *bench {
	b := &bench{clock: &engine.Engine{}, random: engine.Key(1).At(seed).Stream()}
	b.Network = New(s, Run{Clock: b.clock, Key: engine.Key(2).At(seed), To: engine.Day})
	return b
}

func (b *bench) call(token int) Call {
	return b.Call(Caller{Token: token, Counts: &b.counts}, b.random)
}

func (b *bench) run(t *testing.T) {
	t.Helper()
	if err := b.clock.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
}

// deliver has so many tokens each send one message, at random times with a mean gap, and returns the share that is heard.
func (b *bench) deliver(t *testing.T, tokens, bytes int, gap float64) float64 {
	heard, at := 0, 0.0
	for token := range tokens {
		at += gap * b.random.Exponential()
		b.clock.At(engine.Seconds(at), func() {
			b.call(token).Send(Message{Bytes: bytes, Sequence: 1, Heard: func() { heard++ }}, func() {})
		})
	}
	b.run(t)
	return float64(heard) / float64(tokens)
}

// Frames are lost in pairs, which about doubles the variance. So 40,000 of them give a standard error of at most 0.35 points.
const frames, onePoint = 40_000, 0.01

func TestWithoutCaptureDeliveryIsAlohas(t *testing.T) {
	for i, load := range []float64{0.05, 0.1, 0.25, 0.5, 1, 2} {
		s := loRaSettings(lorawan.Spreading(7 + i))
		s.Frequencies = 1 + 2*(i%2)
		b := newBench(s, i)
		got := b.deliver(t, frames, 40, s.LongestAirtime(40).Seconds()/load/float64(s.Frequencies))
		t.Logf("G = %v: %.4f against %.4f", load, got, math.Exp(-2*load))
		check.Near(t, fmt.Sprint("delivered at G = ", load), got, math.Exp(-2*load), onePoint)
		check.Near(t, "collided", float64(b.counts.Collided(stats.Chips{}).Rate), 1-math.Exp(-2*load), onePoint)
	}
}

// A frame survives if none that is less than 6 dB weaker overlaps it, and those come at random too.
func TestCaptureFollowsItsIntegral(t *testing.T) {
	for i, load := range []float64{0.25, 1} {
		s := loRaSettings(9)
		s.Capture, s.SignalSpread = 6, 8
		level := distuv.Normal{Sigma: s.SignalSpread}
		want := quad.Fixed(func(x float64) float64 { return level.Prob(x) * math.Exp(-2*load*level.Survival(x-s.Capture)) }, -60, 60, 200, nil, 0)
		// The adversaries' levels are drawn one by one, as the integral has it.
		b, heard, at := newBench(s, i), 0, 0.0
		for range frames {
			at += s.LongestAirtime(20).Seconds() / load * b.random.Exponential()
			b.clock.At(engine.Seconds(at), func() {
				b.Call(Caller{Role: FalseToken, Counts: &b.counts}, b.random).Send(Message{Bytes: 20, Sequence: 1, Heard: func() { heard++ }}, func() {})
			})
		}
		b.run(t)
		check.Near(t, "delivered", float64(heard)/frames, want, onePoint)
	}
}

func TestEightReceiversBlockAsErlangSays(t *testing.T) {
	const offered = 7.0
	s := loRaSettings(10)
	s.Frequencies = 100_000 // so that next to none collide
	blocked := 1.0
	for n := 1.0; n <= 8; n++ {
		blocked = offered * blocked / (n + offered*blocked)
	}
	check.Near(t, "delivered", newBench(s, 0).deliver(t, frames, 30, s.LongestAirtime(30).Seconds()/offered), 1-blocked, onePoint)
}

func TestALaneAgreesWithComparingEveryPair(t *testing.T) {
	for seed := range 200 {
		random := engine.Key(3).At(seed).Stream()
		capture, now := []float64{0, 3, 6, math.Inf(1)}[seed%4], engine.Time(0)
		var l lane
		signals := make([]*signal, 60)
		for i := range signals {
			now += engine.Time(random.Below(2 + seed/4))
			signals[i] = &signal{start: now, end: now + 1 + engine.Time(random.Below(20)), level: float64(random.Below(20))}
			l.enter(signals[i], capture)
		}
		for _, s := range signals {
			want := false
			for _, other := range signals {
				want = want || other != s && other.start < s.end && s.start < other.end && !(s.level-other.level > capture)
			}
			if s.collided != want {
				t.Fatalf("seed %d: %+v, want collided %v", seed, *s, want)
			}
		}
	}
}

// span is a frame that some sender had on the air.
type span struct{ start, end engine.Time }

func busiestHour(frames []span) (most engine.Time) {
	for _, last := range frames {
		var sum engine.Time
		for _, f := range frames {
			sum += max(0, min(f.end, last.end)-max(f.start, last.end-engine.Hour))
		}
		most = max(most, sum)
	}
	return most
}

func TestNoSenderPassesItsDutyCycle(t *testing.T) {
	const tokens = 6
	for seed := range 12 {
		s := loRaSettings(7)
		s.Spreading = []Share{{lorawan.Spreading(7 + seed%3), 0.5}, {lorawan.Spreading(10 + seed/4), 0.5}}
		s.Frequencies, s.Capture, s.Loss, s.Duty = 8, 6, 0.1, []float64{0.001, 0.01}[seed%2]
		b := newBench(s, seed)
		// The senders are the tokens, and then the gateway in each window.
		sent := make([][]span, tokens+2)
		note := func(sender int, f span) {
			if n := len(sent[sender]); n == 0 || sent[sender][n-1].end < f.end {
				if n > 0 && f.start < sent[sender][n-1].end {
					t.Fatalf("seed %d: sender %d has two frames on the air", seed, sender)
				}
				sent[sender] = append(sent[sender], f)
			}
		}
		for range int(60_000 * s.Duty) {
			token, up, down := b.random.Below(tokens), 1+b.random.Below(300), 1+b.random.Below(300)
			b.clock.At(engine.Time(b.random.Below(int(3*engine.Hour))), func() {
				c := b.call(token).(*classA)
				watch := func() {
					if c.step == forEndOfFrame {
						note(token, span{c.signal.start, c.signal.end})
					} else if c.step == forEndOfReply {
						note(tokens+c.window, span{b.clock.Now(), c.gateway.sendingUntil})
					}
				}
				c.wake = func() { c.proceed(); watch() }
				c.Send(Message{Bytes: up, Sequence: 1, Heard: func() { c.Reply(Message{Bytes: down, Sequence: 1, Heard: func() {}}) }}, func() {})
				watch()
			})
		}
		b.run(t)
		fullest := 0.0
		for sender, frames := range sent {
			duty := s.Duty
			if sender == tokens+1 {
				duty = 0.1
			}
			used := float64(busiestHour(frames)) / float64(engine.Hour) / duty
			if fullest = max(fullest, used); used > 1 {
				t.Errorf("seed %d: sender %d used %v of its duty in one hour", seed, sender, used)
			}
		}
		if fullest < 0.9 {
			t.Errorf("seed %d: no sender used more than %v of its duty, so that was no test", seed, fullest)
		}
	}
}

// exchange sends a request, again whenever a try is over, and has the reply ready some time after the request is first heard.
func (b *bench) exchange(t *testing.T, up, down int, delay engine.Time) (replied engine.Time) {
	c, asked := b.call(0), false
	request := Message{Bytes: up, Sequence: 1, Heard: func() {
		if !asked {
			b.clock.After(delay, func() { c.Reply(Message{Bytes: down, Sequence: 1, Heard: func() { replied = b.clock.Now() }}) })
		}
		asked = true
	}}
	var again func()
	again = func() { c.Failed(); c.Send(request, again) }
	c.Send(request, again)
	b.run(t)
	return replied
}

func TestAReplyComesOnlyInAWindow(t *testing.T) {
	const sf, second = lorawan.Spreading(9), engine.Second
	up := func(bytes int) engine.Time { return sf.Airtime(bytes, lorawan.Up) }
	down := func(bytes int) engine.Time { return sf.Airtime(bytes, lorawan.Down) }
	silence := 2*second + 262_144*engine.Microsecond // the second window lasts eight symbols
	for name, c := range map[string]struct {
		up, down     int
		delay, want  engine.Time
		frames, late uint64
	}{
		"in the first":                  {10, 26, 900 * engine.Millisecond, up(10) + second + down(26), 2, 0},
		"in the second":                 {10, 26, 1100 * engine.Millisecond, up(10) + 2*second + lorawan.Slowest.Airtime(26, lorawan.Down), 2, 0},
		"after the next frame":          {10, 26, 2100 * engine.Millisecond, up(10) + silence + up(10) + second + down(26), 3, 1},
		"to a request of three":         {240, 11, 0, 2*(up(115)+silence) + up(10) + second + down(11), 4, 0},
		"in two, the second one polled": {10, 130, 0, up(10) + second + down(115) + up(0) + second + down(15), 4, 0},
	} {
		b := newBench(loRaSettings(sf), 0)
		if got := b.exchange(t, c.up, c.down, c.delay); got != c.want || b.counts.Frames != c.frames || b.counts.Setbacks[LateReply] != c.late {
			t.Errorf("%s: at %d with %+v, want %+v", name, got, b.counts, c)
		}
	}
}

func TestAGatewayHearsNothingWhileItSends(t *testing.T) {
	s := loRaSettings(9)
	frame, reply := s.LongestAirtime(10), lorawan.Spreading(9).Airtime(26, lorawan.Down)
	sends := frame + engine.Second
	for start, want := range map[engine.Time]bool{sends - frame - 1: true, sends - frame + 1: false, sends + reply - 1: false, sends + reply + 1: true} {
		b, heard := newBench(s, 0), false
		b.clock.At(start, func() { b.call(1).Send(Message{Bytes: 10, Sequence: 1, Heard: func() { heard = true }}, func() {}) })
		if b.exchange(t, 10, 26, 0); heard != want {
			t.Errorf("a frame that starts at %d: heard %v", start, heard)
		}
	}
}

func TestEachGatewayHasTheStatedMix(t *testing.T) {
	s := loRaSettings(7)
	s.Gateways, s.Spreading = 13, []Share{{7, 0.5}, {9, 0.3}, {12, 0.2}}
	n := newBench(s, 0).Network.(*loRaWAN)
	counts := map[place]float64{}
	for token := range 1300 {
		counts[n.placeOf(token)]++
	}
	for at, count := range counts {
		check.Near(t, "tokens in 100", count, map[lorawan.Spreading]float64{7: 50, 9: 30, 12: 20}[at.spreading], 2)
	}
	if len(counts) != 39 {
		t.Errorf("%d places", len(counts))
	}
}
