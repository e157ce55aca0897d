package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/stats"
	"treverse/internal/warning"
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

	// Recovery is nil unless some fleet has a burst.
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

// Recovery follows the tokens of each fleet's largest burst, such as a power cut.
type Recovery struct {
	// Back counts those that were accepted by the end of the run, then or at a later call.
	Back   uint64 `json:"back"`
	Tokens uint64 `json:"tokens"`
	// These are the seconds from the burst's start until so many of the tokens were back. Each is missing if they never were.
	Half       Number `json:"half_s"`
	Ninety     Number `json:"p90_s"`
	NinetyNine Number `json:"p99_s"`
	// Watched is the seconds from the burst's start to the end of the run.
	Watched Number `json:"watched_s"`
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
	var air tally.Air
	var r Radio
	var begun, refused uint64
	networks, fullest := map[int]bool{}, -1.0
	for _, i := range fleets {
		f, setup := &p.Fleets[i], p.Setup.Fleets[i].Radio
		air.Merge(f.Air)
		begun += stats.NewRate(stats.Stratum{Counter: f.Whole.Unserved}).Of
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
	c, s := &air.Genuine, air.Genuine.Setbacks
	r.Frames, r.AdversaryFrames = c.Frames+air.Adversaries.Frames, air.Adversaries.Frames
	r.Collided, r.Tries, r.MissedWindows = c.Collided(), c.Tries, s[radio.NoRoom]+s[radio.LateReply]
	r.Setbacks = Setbacks{s[radio.Collided], s[radio.Faded], s[radio.OutOfDuty], s[radio.NoReceiver], s[radio.NoRoom], s[radio.LateReply]}
	r.Airtime, r.Joules = Number(c.Airtime/float64(begun)), Number(c.Joules/float64(begun))
	r.Recovery = recoveryOf(&air)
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
	const few = 0.05
	s, places := r.Setbacks, []string{InAir, InGateway, InServer}
	weights := []float64{float64(s.Collided + s.Faded + s.OutOfDuty), float64(s.NoReceiver + s.NoRoom), float64(s.LateReply + refused)}
	if r.Reached = slices.Max(weights) > few*float64(r.Tries); !r.Reached {
		// Random access carries the most when all but 1/e of the tries collide.
		weights = []float64{0, gateways, 0}
		if r.Collided.Of > 0 {
			weights[0] = -math.Log1p(-float64(r.Collided.Rate))
		}
		if server.Offered.Known() {
			weights[2] = float64(server.Offered)
		}
	}
	r.Limit = places[slices.Index(weights, slices.Max(weights))]
}

func recoveryOf(air *tally.Air) *Recovery {
	if air.Woken == 0 {
		return nil
	}
	back := float64(air.Returned)
	until := func(share float64) Number {
		if wanted := math.Ceil(share*float64(air.Woken) - 1e-9); wanted <= back {
			return air.Back.Quantile(wanted / back)
		}
		return figure.Missing
	}
	return &Recovery{uint64(back), air.Woken, until(0.5), until(0.9), until(0.99), Number(air.Watched)}
}

// judgeRecovery takes the slowest fleet that a target is about, as a large one would hide it. If 99% of
// its tokens were never back in, the time is known only to be longer than the run had left.
func (r *Run) judgeRecovery(e figure.Expectation) Verdict {
	var slowest *Recovery
	for _, f := range r.Fleets {
		if f.Radio == nil || f.Radio.Recovery == nil || e.Fleet != "" && e.Fleet != f.Name {
			continue
		}
		if own := f.Radio.Recovery; slowest == nil || !own.NinetyNine.Known() || own.NinetyNine > slowest.NinetyNine {
			slowest = own
		}
	}
	switch {
	case slowest == nil:
		return noFigure(e, "no token of a shared radio called in a burst")
	case slowest.NinetyNine.Known():
		return judgeValue(e, slowest.NinetyNine)
	}
	written := fmt.Sprintf("over %s, as only %s were back in by the end", figure.Seconds(slowest.Watched), figure.Share(Number(slowest.Back)/Number(slowest.Tokens)))
	v := judgeRange(e, figure.Missing, float64(slowest.Watched), math.MaxFloat64, written)
	v.High = figure.Missing
	return v
}

// warnOfDuty points out gateways that have spent their duty faster than they could go on doing.
// After a burst they may rightly do so.
func (p pooled) warnOfDuty(all *doubts) {
	const tooFast = 1.05
	for i, f := range p.Setup.Fleets {
		if f.Radio == nil || f.Radio.Network != i {
			continue
		}
		bursts := false
		for _, other := range p.Setup.Fleets {
			bursts = bursts || other.Radio != nil && other.Radio.Network == i && other.Radio.Bursts
		}
		if pace := meanLoad(p.Fleets[i].Air.Loads).Pace; pace > tooFast && !bursts {
			const message = "the gateways of fleet %s spent their duty %.2g times as fast as they earn it, which they cannot keep up, " +
				"so latency and unserved are too good; lengthen the run, and give it a warmup of an hour"
			*all = append(*all, warning.Warning{Kind: warning.OverDuty, Key: "duration", Message: fmt.Sprintf(message, f.Name, pace)})
		}
	}
}

// unlessOverDuty keeps a run whose senders could not go on as they did from meeting a limit on how well it serves.
func (r *Run) unlessOverDuty(e figure.Expectation, v Verdict) Verdict {
	if !e.Ceiling() || !figure.About(e, figure.OnLatency, figure.OnUnserved, figure.OnAir) || !warning.Has(warning.In(r), warning.OverDuty) {
		return v
	}
	return downgradeIfMet(v, figure.NotShown, figure.OverDuty, ", but the duty cycle would not let that go on")
}
