package result

import (
	"cmp"
	"math"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/stats"
	"treverse/protocol"
	"treverse/reports/internal/tally"
)

// Radio is what became of some fleets on the air that they share. But for the gateways' own
// figures and the frames, it is of genuine authentications alone.
type Radio struct {
	// Kind is lorawan or nb-iot, or mixed for a run that has both.
	Kind     string `json:"kind"`
	Gateways int    `json:"gateways"` // or sectors
	// Limit says where it lies: air, gateway or server. Unless it is Reached, it is only the nearest.
	Limit   string `json:"limit"`
	Reached bool   `json:"limit_reached"`

	// Frames counts those in both directions, with the AdversaryFrames among them.
	Frames          uint64 `json:"frames"`
	AdversaryFrames uint64 `json:"adversary_frames"`
	// Collided is of the frames that tokens sent or, under NB-IoT, of their tries at random access.
	Collided stats.Rate `json:"collided"`
	// Tries counts those at a request. MissedWindows counts the ones that got through, and got no reply in time.
	Tries         uint64   `json:"tries"`
	MissedWindows uint64   `json:"missed_windows"`
	Setbacks      Setbacks `json:"setbacks"`
	// SlowReplies counts those that came in the second window as they were too late for the first.
	SlowReplies uint64 `json:"slow_replies"`
	// For each authentication that began, on average: the time on the air of all its frames, and the energy of the token's radio.
	Airtime Number `json:"airtime_s"`
	Joules  Number `json:"token_joules"`
	// LongestMessage is in bytes, and Fragments is the frames that it takes from the slowest token.
	LongestMessage int `json:"longest_message"`
	Fragments      int `json:"fragments"`

	// GatewayDuty is the share of the time for which a gateway sends, on average: under LoRaWAN, in its first window.
	// Of several networks, these are for the one that is nearest to its limit.
	GatewayDuty Number `json:"gateway_duty"`
	// These three are LoRaWAN's: the second window's duty, the first's in the busiest hour of any gateway, and what that may be.
	SecondDuty  Number `json:"second_window_duty"`
	BusiestDuty Number `json:"busiest_hour_duty"`
	AllowedDuty Number `json:"allowed_duty"`
	// SectorLoad is the share of an NB-IoT sector's capacity that is used, in its busier direction.
	SectorLoad Number `json:"sector_load"`

	// Recovery is that from the burst where it is slowest; nil if there is none.
	Recovery *Recovery `json:"recovery"`
}

// Setbacks counts tries at a request by what went wrong with them.
type Setbacks struct {
	Collided   uint64 `json:"collided"`
	Faded      uint64 `json:"faded"`       // by the channel's loss, or jammed
	OutOfDuty  uint64 `json:"out_of_duty"` // held up by the token's own duty cycle
	NoReceiver uint64 `json:"no_receiver"` // the gateway's were all taken, or it was sending
	NoRoom     uint64 `json:"no_room"`     // the gateway could not send, or the sector was full
	LateReply  uint64 `json:"late_reply"`
}

// The places where a limit may lie.
const (
	InAir     = "air"
	InGateway = "gateway"
	InServer  = "server"
)

// radio returns nil if none of the fleets shares one.
func (p pooled) radio(fleets []int, server *Server) *Radio {
	fleets = slices.DeleteFunc(slices.Clone(fleets), func(i int) bool { return p.Fleets[i].Air == nil })
	if len(fleets) == 0 {
		return nil
	}
	var genuine radio.Counts
	var r Radio
	var begun, refused uint64
	networks, fullest := map[int]bool{}, -1.0
	for _, i := range fleets {
		f, setup := &p.Fleets[i], p.Setup.Fleets[i].Radio
		genuine.Merge(&f.Air.Genuine)
		r.AdversaryFrames += f.Air.Adversaries.Frames
		calls := f.Whole.Unserved
		calls.Close()
		begun += calls.N
		refused += f.Whole.Causes[protocol.QueueFull] + f.Whole.Causes[protocol.Deadline]
		r.LongestMessage, r.Fragments = max(r.LongestMessage, setup.Bytes), max(r.Fragments, setup.Fragments)
		if r.Kind = cmp.Or(r.Kind, string(setup.Kind)); r.Kind != string(setup.Kind) {
			r.Kind = "mixed"
		}
		if !networks[setup.Network] {
			networks[setup.Network], r.Gateways = true, r.Gateways+setup.Gateways
		}
		if load := meanLoad(f.Air.Loads); fullness(setup, load) > fullest {
			fullest = fullness(setup, load)
			r.setLoad(setup, load)
		}
	}
	c, s := &genuine, genuine.Setbacks
	r.Frames, r.SlowReplies = c.Frames+r.AdversaryFrames, c.Slow
	r.Collided, r.Tries, r.MissedWindows = c.Collided(p.inStep(fleets)), c.Tries, s[radio.NoRoom]+s[radio.LateReply]
	r.Setbacks = Setbacks{s[radio.Collided], s[radio.Faded], s[radio.OutOfDuty], s[radio.NoReceiver], s[radio.NoRoom], s[radio.LateReply]}
	r.Airtime, r.Joules = Number(c.Airtime/float64(begun)), Number(c.Joules/float64(begun))
	r.Recovery = p.recovery(fleets)
	r.findLimit(refused, fullest, server)
	return &r
}

func meanLoad(loads []radio.Load) (mean radio.Load) {
	for _, l := range loads {
		n := float64(len(loads))
		mean.Sending += l.Sending / n
		mean.Second += l.Second / n
		mean.Receiving += l.Receiving / n
		mean.Pace += l.Pace / n
		mean.Busiest = max(mean.Busiest, l.Busiest)
	}
	return mean
}

// fullness returns the share that a network's gateways use of what they may.
func fullness(setup *tally.RadioSetup, l radio.Load) float64 {
	if setup.Kind == radio.LoRaWAN {
		return l.Sending / setup.Duty
	}
	return max(l.Sending, l.Receiving)
}

func (r *Radio) setLoad(setup *tally.RadioSetup, l radio.Load) {
	r.GatewayDuty = Number(l.Sending)
	r.SecondDuty, r.BusiestDuty, r.AllowedDuty, r.SectorLoad = figure.Missing, figure.Missing, figure.Missing, figure.Missing
	if setup.Kind == radio.LoRaWAN {
		r.GatewayDuty = min(r.GatewayDuty, Number(setup.Duty)) // against rounding
		r.SecondDuty, r.BusiestDuty, r.AllowedDuty = Number(l.Second), Number(l.Busiest), Number(setup.Duty)
	} else {
		r.SectorLoad = Number(fullness(setup, l))
	}
}

// findLimit names what sets the most tries back. If few are, it names what is fullest.
func (r *Radio) findLimit(refused uint64, gateways float64, server *Server) {
	const few, crowded, fewHeldUp = 0.05, 0.25, 0.005
	s, places := r.Setbacks, []string{InAir, InGateway, InServer}
	weights := []float64{float64(s.Collided + s.Faded + s.OutOfDuty), float64(s.NoReceiver + s.NoRoom), float64(s.LateReply + refused)}
	if float64(r.SlowReplies) > weights[1] {
		// Those replies took the slow second window, and it is they that have filled the gateways.
		weights[1], weights[2] = 0, weights[1]+weights[2]
	}
	r.Reached = weights[0]+weights[1]+weights[2] > few*float64(r.Tries)
	if !r.Reached && float64(s.OutOfDuty) > fewHeldUp*float64(r.Tries) {
		// Each of those may wait for most of an hour, so a few of them decide the latency.
		r.Reached, r.Limit = true, InAir
		return
	}
	if !r.Reached {
		// Random access carries the most when all but 1/e of the tries collide.
		weights = []float64{0, gateways, 0}
		if r.Collided.Of > 0 {
			weights[0] = -math.Log1p(-float64(r.Collided.Rate))
		}
		if server.Offered.Known() {
			weights[2] = float64(server.Offered)
		}
		if server.Overloaded {
			weights[2] = math.Inf(1)
		}
		r.Reached = r.Collided.Rate > crowded || server.Overloaded
	}
	r.Limit = places[slices.Index(weights, slices.Max(weights))]
}

// inStep returns the pairs of tokens that the fleets have, if the same ones meet each time. Any pair may then always collide.
func (p pooled) inStep(fleets []int) (pairs stats.Chips) {
	for _, i := range fleets {
		if f := p.Setup.Fleets[i]; f.Radio != nil && f.Radio.InStep && f.InService() > f.Radio.Gateways {
			pairs = stats.Chips{Count: pairs.Count + p.replications*float64(f.InService())/2, Lasting: true}
		}
	}
	return pairs
}

// widenOnAir allows for the unserved of a shared radio coming by gateway, by phase or by the hour.
func (p pooled) widenOnAir(f *Figures, fleets []int) {
	var strata []stats.Stratum
	shared := false
	for _, i := range fleets {
		s := stats.Stratum{Counter: p.Fleets[i].Whole.Unserved}
		if air := p.Fleets[i].Air; air != nil {
			s.Counter, shared = air.Unserved, true
			if p.Setup.Fleets[i].Radio.Once {
				s.Chips = p.inStep([]int{i})
			}
		}
		strata = append(strata, s)
	}
	if shared {
		f.Unserved = stats.Wider(f.Unserved, stats.NewRate(strata...))
	}
}
