package radio

import (
	"fmt"
	"math"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/internal/stats"
)

func nbSettings() Settings {
	return Settings{Kind: NBIoT, Gateways: 1, Backoff: engine.Second, Preambles: 48, AccessTries: 1, AccessEvery: 640 * engine.Millisecond,
		Inactivity: 20 * engine.Second, Bandwidth: 20e3, Capacity: 1e9, Overhead: 60}
}

func TestRandomAccessFollowsItsFormula(t *testing.T) {
	for _, c := range [][2]int{{2, 12}, {12, 12}, {20, 48}, {48, 48}, {150, 48}} {
		s, n := nbSettings(), float64(c[0])
		s.Preambles, s.Gateways = c[1], 20_000/c[0]
		b := newBench(s, c[0])
		heard := make([]float64, s.Gateways)
		for token := range c[0] * s.Gateways {
			b.call(token).Send(Message{Bytes: 10, Sequence: 1, Heard: func() { heard[token%s.Gateways]++ }}, func() {})
		}
		b.run(t)
		var m stats.Moments
		for _, count := range heard {
			m.Add(count)
		}
		_, high := m.Interval()
		want := n * math.Pow(1-1/float64(s.Preambles), n-1)
		t.Logf("%v tokens on %d preambles: %.3f against %.3f", n, s.Preambles, m.Mean(), want)
		check.Near(t, fmt.Sprint("of tokens and preambles ", c), float64(m.Mean()), want, 2*float64(high-m.Mean()))
	}
}

func TestThoseThatCollideBackOffAndGetIn(t *testing.T) {
	s := nbSettings()
	once := newBench(s, 0).deliver(t, 4000, 10, 0.05)
	s.AccessTries = 10
	check.Near(t, "with one try", once, math.Exp(-0.64/0.05/48), 0.035)
	check.Near(t, "with ten", newBench(s, 0).deliver(t, 4000, 10, 0.05), 1, 0.002)
}

// With access out of the way, a sector is a queue with one server and a fixed time of service.
func TestASectorQueuesAsPollaczekAndKhinchineSay(t *testing.T) {
	const load, n = 0.6, 40_000
	s := nbSettings()
	s.Preambles, s.AccessTries, s.AccessEvery, s.Capacity = 1000, 10, engine.Microsecond, 40e3
	service, b := 8*(40+60)/s.Capacity, newBench(s, 0)
	at, sum := 0.0, 0.0
	for token := range n {
		at += service / load * b.random.Exponential()
		start := engine.Seconds(at)
		b.clock.At(start, func() {
			b.call(token).Send(Message{Bytes: 40, Sequence: 1, Heard: func() { sum += (b.clock.Now() - start).Seconds() }}, func() {})
		})
	}
	b.run(t)
	wait := service * load / (2 * (1 - load))
	check.Near(t, "the mean wait", sum/n-8*100/s.Bandwidth, wait, 0.1*wait) // its standard error is about 2.5%
	check.Near(t, "the load", b.Load().Receiving, n*service/engine.Day.Seconds(), 1e-9)
}

func TestAFullSectorCarriesItsCapacityAndNoMore(t *testing.T) {
	const n, gap = 20_000, 0.02
	s := nbSettings()
	s.Preambles, s.AccessTries, s.Capacity = 1000, 10, 20e3
	want := (n*gap + s.Inactivity.Seconds()) * s.Capacity / 800 / n
	check.Near(t, "delivered", newBench(s, 0).deliver(t, n, 40, gap), want, 4*want/math.Sqrt(n))
}

func TestAReplyAfterTheConnectionHasLapsedWaits(t *testing.T) {
	for delay, want := range map[engine.Time]bool{19 * engine.Second: true, 21 * engine.Second: false} {
		b, replied := newBench(nbSettings(), 0), false
		c := b.call(0)
		request := Message{Bytes: 10, Sequence: 1, Heard: func() {}}
		c.Send(request, func() {
			b.clock.After(delay, func() { c.Reply(Message{Bytes: 10, Sequence: 1, Heard: func() { replied = true }}) })
		})
		b.clock.At(engine.Minute, func() {
			if replied != want {
				t.Errorf("a reply after %v came: %v", delay, replied)
			}
			c.Send(request, func() {})
		})
		if b.run(t); !replied {
			t.Errorf("a reply after %v did not follow the next frame", delay)
		}
	}
}
