package radio

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/lorawan"
)

// loRaWAN is a Network of class A tokens.
type loRaWAN struct {
	Settings
	Run
	gateways []*gateway // nil until one is used
	// Tokens keep their transmitters for as long as it matters what they have sent. Those that go
	// unused are moved to older, and are forgotten from there.
	transmitters, older map[int]*transmitter
	nextSweep           engine.Time
	inherited           bool // a token that has no transmitter has then sent nothing in the last hour
}

func newLoRaWAN(s Settings, run Run) *loRaWAN {
	return &loRaWAN{Settings: s, Run: run, gateways: make([]*gateway, s.Gateways)}
}

// place is where a token stands.
type place struct {
	gateway   *gateway
	spreading lorawan.Spreading
	firstLane int
	level     float64
}

// placeOf deals the tokens among the gateways in turn. Those of one gateway step through the shares of the spreading
// factors, and through the levels of signal, by two irrational strides, so that even a few tokens have about the stated mix.
func (n *loRaWAN) placeOf(token int) place {
	index, turn := token%n.Gateways, float64(token/n.Gateways)
	dealt := func(stream int, stride float64) float64 {
		_, fraction := math.Modf(n.Key.At(stream).At(index).Uniform() + float64(turn*stride))
		return fraction
	}
	share, along := 0, dealt(0, math.Phi)
	for ; share < len(n.Spreading)-1 && along >= n.Spreading[share].Share; share++ {
		along -= n.Spreading[share].Share
	}
	level := n.SignalSpread * distuv.UnitNormal.Quantile(max(1e-9, dealt(1, math.Sqrt2)))
	return place{n.gateway(index), n.Spreading[share].Spreading, share * n.Frequencies, level}
}

func (n *loRaWAN) gateway(index int) *gateway {
	if n.gateways[index] == nil {
		first, second := n.wanted(n.Usual, n.Pace/float64(n.Gateways))
		n.gateways[index] = &gateway{
			lanes:   make([]lane, len(n.Spreading)*n.Frequencies),
			windows: [2]allowance{newAllowance(n.Duty, first), newAllowance(n.SecondDuty(), second)},
		}
	}
	return n.gateways[index]
}

// wanted returns the share of the time for which a LoRaWAN gateway would send in each window, to answer so many
// authentications in a second. The second window takes those that the first has no duty for.
func (s *Settings) wanted(usual Exchange, pace float64) (first, second float64) {
	for _, at := range s.Spreading {
		first += pace * at.Share * at.Spreading.Airtimes(usual.Down, lorawan.Down).Seconds()
	}
	if first <= s.Duty || s.Windows == 1 {
		return first, 0
	}
	return s.Duty, pace * (1 - s.Duty/first) * lorawan.Slowest.Airtimes(usual.Down, lorawan.Down).Seconds()
}

func (n *loRaWAN) Call(c Caller, random *engine.Stream) Call {
	call := &classA{network: n, caller: c, place: n.placeOf(c.Token), random: random}
	call.wake = call.proceed
	if c.Role != Genuine {
		call.level, call.transmitter = n.SignalSpread*random.Normal(), &transmitter{}
	}
	return call
}

// transmitterOf returns a genuine token's.
func (n *loRaWAN) transmitterOf(c *classA) *transmitter {
	if now := n.Clock.Now(); now >= n.nextSweep {
		// No frame waits for more than an hour, nor counts for more than an hour after it.
		n.transmitters, n.older, n.nextSweep = make(map[int]*transmitter, len(n.transmitters)), n.transmitters, now+3*engine.Hour
	}
	token := c.caller.Token
	t := n.transmitters[token]
	if t != nil {
		return t
	}
	if t = n.older[token]; t == nil {
		before := 0.0
		if n.Clock.Now() < engine.Hour && !n.inherited {
			before = c.caller.Pace * c.spreading.Airtimes(n.Usual.Up, lorawan.Up).Seconds()
		}
		t = &transmitter{duty: newAllowance(n.Duty, before)}
	}
	n.transmitters[token] = t
	return t
}

func (n *loRaWAN) Occupy(c Caller, bytes int, random *engine.Stream) engine.Time {
	at, now := n.placeOf(c.Token), n.Clock.Now()
	length := at.spreading.Airtime(bytes, lorawan.Up)
	at.gateway.hear(&signal{start: now, end: now + length, level: at.level}, at.firstLane+random.Below(n.Frequencies), n.Capture)
	c.Counts.Frames += uint64(at.spreading.Frames(bytes))
	c.Counts.Airtime += length.Seconds()
	return length
}

func (n *loRaWAN) Inherit(from Network) {
	past := from.(*loRaWAN)
	now := past.Clock.Now()
	for index := range n.gateways {
		for window := range 2 {
			n.gateway(index).windows[window] = past.gateway(index).windows[window].asPast(now)
		}
	}
	n.inherited, n.transmitters = true, map[int]*transmitter{}
	for _, tokens := range []map[int]*transmitter{past.older, past.transmitters} {
		for token, t := range tokens {
			if duty := t.duty.asPast(now); duty.used > 0 {
				n.transmitters[token] = &transmitter{duty: duty}
			}
		}
	}
}

func (n *loRaWAN) Load() (l Load) {
	span, each := (n.To - n.From).Seconds(), 1/float64(n.Gateways)
	var paces [2]float64
	for _, g := range n.gateways {
		if g == nil {
			continue
		}
		// A gateway that has sent for more than its share of a short run must be silent after it, which makes the span longer.
		first, second := g.sent[0].Seconds()/span, g.sent[1].Seconds()/span
		l.Sending += each * min(n.Duty, first)
		l.Second += each * min(n.SecondDuty(), second)
		paces[0], paces[1] = paces[0]+each*first/n.Duty, paces[1]+each*second/n.SecondDuty()
		l.Busiest = max(l.Busiest, float64(g.busiest)/float64(engine.Hour))
	}
	l.Pace = max(paces[0], paces[1])
	l.Sending, l.Second = min(l.Sending, n.Duty), min(l.Second, n.SecondDuty()) // against rounding
	return l
}
