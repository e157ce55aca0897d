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

// UsualExchange returns that of one whose first round is accepted.
func UsualExchange(p *protocol.Config) (e Exchange) {
	size := func(step protocol.Step) int { return p.Size(&protocol.Message{Step: step}) + p.PayloadSize(step) }
	traits := p.Traits()
	e.Up = []int{size(protocol.Answer)}
	if !traits.OneWay {
		e.Down = []int{size(protocol.Verdict)}
	}
	if !traits.TokenOpens {
		e.Up, e.Down = append(e.Up, size(protocol.Hello)), append(e.Down, size(protocol.Ask))
	}
	if traits.Proves {
		e.Up, e.Down = append(e.Up, size(protocol.ProofRequest)), append(e.Down, size(protocol.Proof))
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
