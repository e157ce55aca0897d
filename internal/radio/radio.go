// Package radio simulates the air that tokens share: LoRaWAN in the band EU868, and NB-IoT.
// A network knows the size of a message and who sends it, and nothing of what it says.
package radio

import (
	"treverse/engine"
	"treverse/internal/lorawan"
)

// Kind names a radio.
type Kind string

// The radios.
const (
	LoRaWAN Kind = "lorawan"
	NBIoT   Kind = "nb-iot"
)

// Settings describe one network. A scenario's `channel` gives them, and says what each means.
type Settings struct {
	Kind     Kind
	Gateways int // or sectors
	Loss     float64
	Backoff  engine.Time
	// SendPower and ListenPower are a token's, in watts.
	SendPower, ListenPower float64

	// These are LoRaWAN's. Capture and SignalSpread are in decibels, and Capture is infinite if there is none.
	Spreading             []Share
	Frequencies, Windows  int
	Capture, SignalSpread float64
	Duty                  float64

	// These are NB-IoT's. Bandwidth is a token's and Capacity a sector's, in bits a second.
	Preambles, AccessTries  int
	AccessEvery, Inactivity engine.Time
	Bandwidth, Capacity     float64
	Overhead                int
}

// Share is that of the tokens which use one spreading factor.
type Share struct {
	Spreading lorawan.Spreading
	Share     float64
}

// Slowest returns the highest spreading factor that any token uses.
func (s *Settings) Slowest() lorawan.Spreading { return s.Spreading[len(s.Spreading)-1].Spreading }

// SecondDuty returns the share of the time for which a gateway may send in its second window.
func (s *Settings) SecondDuty() float64 { return max(s.Duty, lorawan.SecondDuty) }

// LongestAirtime returns that of a message from the slowest token.
func (s *Settings) LongestAirtime(bytes int) engine.Time {
	if s.Kind == NBIoT {
		return s.atRate(bytes, min(s.Bandwidth, s.Capacity))
	}
	return s.Slowest().Airtime(bytes, lorawan.Up)
}

// Run is what a network must know of the run that it is part of.
type Run struct {
	Clock *engine.Engine
	Key   engine.Key
	// From and To bound the time that is counted.
	From, To engine.Time
	// Usual is an authentication whose first round is accepted, and Pace the number of those that all
	// the tokens began in a second of the hour before the run. Unless the network inherits a past,
	// they are taken to have used the gateways' duty evenly, with nothing sent twice.
	Usual Exchange
	Pace  float64
}

// Network is the gateways of one radio, and the air around each. A token is heard by one gateway, and disturbs no other.
type Network interface {
	// Call begins a conversation, whose chances are drawn from random.
	Call(c Caller, random *engine.Stream) Call
	// Occupy puts a message on the air that is for no gateway, and returns how long it takes.
	Occupy(c Caller, bytes int, random *engine.Stream) engine.Time
	// Inherit begins with the duty that another network of the same settings has used, in the hour up to its own present.
	Inherit(past Network)
	// Load returns what the gateways have done in the time that is counted.
	Load() Load
}

// New returns a network in which nothing has been sent yet.
func New(s Settings, run Run) Network {
	if s.Kind == NBIoT {
		return newNBIoT(s, run)
	}
	return newLoRaWAN(s, run)
}

// Caller is the one who begins a conversation.
type Caller struct {
	// Token numbers one of all those in the network. An adversary is at the place of the token that it attacks.
	Token int
	Role  Role
	// Pace is the authentications that the token began in a second of the hour before the run.
	Pace float64
	// Counts gets what the conversation does, and Cluster is the one that it is counted in.
	Counts  *Counts
	Cluster int
}

// Role says who calls whom.
type Role uint8

// The roles. An adversary has a transmitter of its own, and keeps to no duty cycle.
const (
	Genuine      Role = iota
	FalseToken        // an adversary calls the server
	FalseGateway      // an adversary beside the token calls it, so that no gateway takes part
)

// Call is one conversation. Its caller sends a request, and sends it again until it has the reply or gives up.
type Call interface {
	// Send makes one try at a request, and calls done when the caller has no more to do for it.
	// If the reply comes first, done may never be called.
	Send(request Message, done func())
	// Reply hands the gateway the reply to a request.
	Reply(reply Message)
	// Failed counts the last try as one that came to nothing.
	Failed()
}

// Message is a request or a reply.
type Message struct {
	Bytes int
	// Sequence is the same for a request, for each try at it, and for its reply.
	Sequence int
	// Jammed means that it takes its time on the air, and is not received.
	Jammed bool
	// Heard is called when all of it has been received.
	Heard func()
}

// counted returns a span that starts now, or 0 if now is outside the time that is counted.
func (r *Run) counted(span engine.Time) engine.Time {
	if now := r.Clock.Now(); now < r.From || now >= r.To {
		return 0
	}
	return span
}

// lost draws whether a frame fades away.
func (s *Settings) lost(random *engine.Stream) bool { return s.Loss > 0 && random.Uniform() < s.Loss }
