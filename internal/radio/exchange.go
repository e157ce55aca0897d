package radio

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/lorawan"
	"treverse/protocol"
)

// Exchange holds the bytes of each message of an authentication.
type Exchange struct{ Up, Down []int }

// UsualMessages returns blanks for those of an authentication whose first round is accepted, in their order.
func UsualMessages(p *protocol.Config) (up, down []protocol.Message) {
	add := func(to *[]protocol.Message, step protocol.Step) {
		*to = append(*to, protocol.Message{Step: step, Payload: string(make([]byte, p.PayloadSize(step)))})
	}
	traits := p.Traits()
	if !traits.TokenOpens {
		add(&up, protocol.Hello)
		add(&down, protocol.Ask)
	}
	add(&up, protocol.Answer)
	if !traits.OneWay {
		add(&down, protocol.Verdict)
	}
	if traits.Proves {
		add(&up, protocol.ProofRequest)
		add(&down, protocol.Proof)
	}
	return up, down
}

// UsualExchange returns their sizes.
func UsualExchange(p *protocol.Config) (e Exchange) {
	up, down := UsualMessages(p)
	for i := range up {
		e.Up = append(e.Up, p.Size(&up[i]))
	}
	for i := range down {
		e.Down = append(e.Down, p.Size(&down[i]))
	}
	return e
}

// Longest returns the bytes of the longest message.
func (e Exchange) Longest() int { return slices.Max(slices.Concat(e.Up, e.Down)) }

// LongestPacket is the bytes that one of NB-IoT may have.
const LongestPacket = 1600

// MostEachHour returns how many such authentications one gateway or sector could serve in an hour, if nothing were sent twice.
func (s *Settings) MostEachHour(e Exchange) float64 {
	hour := engine.Hour.Seconds()
	if s.Kind == NBIoT {
		// At best, a preamble is picked by exactly one token at 1/e of the occasions.
		most := float64(s.Preambles) / math.E * hour / s.AccessEvery.Seconds()
		for _, messages := range [][]int{e.Up, e.Down} {
			each := 0.0
			for _, bytes := range messages {
				each += s.atRate(bytes, s.Capacity).Seconds()
			}
			most = min(most, hour/each)
		}
		return most
	}
	// At best, frames that come at random fill 1/(2e) of a frequency's time.
	most, first := math.Inf(1), 0.0
	for _, at := range s.Spreading {
		most = min(most, float64(s.Frequencies)/(2*math.E)*hour/(at.Share*at.Spreading.Airtimes(e.Up, lorawan.Up).Seconds()))
		first += at.Share * at.Spreading.Airtimes(e.Down, lorawan.Down).Seconds()
	}
	answered := s.Duty * hour / first
	if s.Windows > 1 {
		answered += s.SecondDuty() * hour / lorawan.Slowest.Airtimes(e.Down, lorawan.Down).Seconds()
	}
	return min(most, answered)
}

// StaysJammed reports whether a gateway whose tokens begin so many authentications in a second, and try each message so
// many times, would stay jammed once a crowd had jammed it. Each try then fails so often that the retries keep the crowd up.
func (s *Settings) StaysJammed(e Exchange, pace float64, tries int) bool {
	// Under a load of x, a try gets through with a chance of e^−x. This leaves capture out.
	load := pace * s.AccessEvery.Seconds() / float64(s.Preambles)
	if s.Kind == NBIoT {
		tries *= s.AccessTries
	} else {
		load = 0
		for _, at := range s.Spreading {
			load = max(load, 2*pace*at.Share*at.Spreading.Airtimes(e.Up, lorawan.Up).Seconds()/float64(s.Frequencies))
		}
	}
	settled := func(x float64) float64 {
		for i := 0; i < 2000 && x > 0; i++ {
			x = load * math.Exp(x) * -math.Expm1(float64(tries)*math.Log1p(-math.Exp(-x)))
		}
		return x
	}
	// From far beyond that, the load only falls.
	crowded := min(load*float64(tries), 30)
	return load > 0 && settled(crowded) > 1.5*settled(min(load, crowded))
}

// OwnUse returns the share of its duty that a LoRaWAN token takes at the slowest spreading factor, for so many
// authentications in a second with nothing sent twice.
func (s *Settings) OwnUse(e Exchange, pace float64) float64 {
	return pace * s.Slowest().Airtimes(e.Up, lorawan.Up).Seconds() / s.Duty
}
