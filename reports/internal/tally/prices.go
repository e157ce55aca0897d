package tally

import (
	"cmp"
	"math"

	"treverse/channel"
	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/pufmodel"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// Prices is what a scenario says of money and energy. Each is nil if it was not given.
type Prices struct {
	WorkerHour    *float64 `json:"worker_hour,omitempty"`
	Reference     *float64 `json:"reference,omitempty"` // of enrolling one token at one reference
	Chip          *float64 `json:"chip,omitempty"`      // of one that is scrapped
	Gateway       *float64 `json:"gateway,omitempty"`
	GigabyteMonth *float64 `json:"gigabyte_month,omitempty"`
	Megabyte      *float64 `json:"megabyte,omitempty"`
	Visit         *float64 `json:"visit,omitempty"`
	Life          *float64 `json:"life_s,omitempty"`
	Byte          *float64 `json:"byte_joules,omitempty"` // the joules that a token spends on one
	// ReEnroll is the seconds from one enrolment to the next, or 0.
	ReEnroll float64 `json:"re_enroll_s,omitempty"`
	// Enrolling is the workers that this keeps busy for each token.
	Enrolling float64 `json:"enrolling,omitempty"`
}

func pricesOf(s *scenarios.Scenario) *Prices {
	p := &Prices{
		WorkerHour:    s.Prices.WorkerHour,
		Reference:     s.Prices.Reference,
		Chip:          s.Prices.Chip,
		Gateway:       s.Prices.Gateway,
		GigabyteMonth: s.Prices.GigabyteMonth,
		Megabyte:      s.Prices.Megabyte,
		Visit:         s.Prices.Visit,
		Byte:          (*float64)(s.Channel.Energy),
	}
	if s.Prices.Life != nil {
		p.Life = new(s.Prices.Life.Seconds())
	}
	if s.Server.Upkeep.Kind == server.ReEnroll {
		p.ReEnroll, p.Enrolling = s.Server.Upkeep.Every.Seconds(), assess.Enrolling(&s.Server)
	}
	return p
}

// Career is how a fleet enters service, fails and calls, over all its life. Times are in seconds.
type Career struct {
	Rollout  float64 `json:"rollout_s,omitempty"`
	Failures float64 `json:"failures,omitempty"` // of one token in a year
	// Pace is the calls of one token in a second, on average over a day and besides bursts. Daily, unless nil, has its relative rates.
	Pace   float64   `json:"pace,omitempty"`
	Daily  []float64 `json:"daily,omitempty"`
	Bursts []Surge   `json:"bursts,omitempty"`
	// Resent is the factor by which its link's own losses, or its repeats, raise the bytes of a call.
	Resent float64 `json:"resent,omitempty"`
	// Upset is true if the run has a burst or an outage, so that its calls are unlike those of the life.
	Upset bool `json:"upset,omitempty"`
	// WornFor is the fleet's age at the end of the run, if its chips wear; else nil.
	WornFor *float64 `json:"worn_for_s,omitempty"`
}

// Surge is a burst of calls, by a share of the tokens.
type Surge struct {
	At     float64 `json:"at_s"`
	Within float64 `json:"within_s"`
	Share  float64 `json:"share"`
}

func careerOf(scenario *scenarios.Scenario, f *devices.Fleet) Career {
	c := f.Unheld().Config
	s := Career{Rollout: c.Rollout.Seconds(), Failures: c.Failures, Daily: c.Traffic.Daily}
	if c.Traffic.Pattern != "none" {
		s.Pace = 1 / c.Traffic.Every.Seconds()
	}
	for _, b := range c.Traffic.Bursts {
		s.Bursts = append(s.Bursts, Surge{At: b.At.Seconds(), Within: b.Within.Seconds(), Share: b.Share})
	}
	s.Resent = resent(scenario.ChannelOf(f), &scenario.Protocol)
	s.Upset = assess.HasSpells(scenario.Fleets, &scenario.Server)
	if f.Ages() {
		s.WornFor = new(c.Age.Plus(setting.Or(scenario.Moment, scenario.Duration)).Seconds())
	}
	return s
}

// resent returns how often a message is sent, on average, if only its link loses any. A reply is sent for each try that arrives.
func resent(link *channel.Config, p *protocol.Config) float64 {
	if p.Traits().OneWay {
		return float64(link.Repeats)
	}
	answered := 1 - math.Pow(link.GiveUpRate(), 1/float64(link.Retries+1)) // of one try
	if answered == 0 {
		return float64(link.Retries + 1)
	}
	tries := (1 - link.GiveUpRate()) / answered
	return tries * (1 + math.Sqrt(answered)) / 2
}

// callBytes returns those of a call of one exchange that loses no message, and those of each further exchange.
func callBytes(p *protocol.Config) (least, further int) {
	up, down := radio.UsualMessages(p)
	for _, m := range append(up, down...) {
		least += p.Size(&m)
		if m.Step == protocol.Ask || m.Step == protocol.Answer {
			further += p.Size(&m)
		}
	}
	return least, further
}

// recordBytes returns the least that a server can keep of one token. For each reference that is a
// float of 4 bytes for each oscillator or weight, or else the bits that can be asked for: a byte
// for each if the protocol may weigh them, and one bit if it does not. Under a mask, one reference of the kept cells stands for all.
func recordBytes(p *protocol.Config, f *devices.Fleet) (bytes int) {
	t, l, references := p.Traits(), f.Traits.Layout, len(f.References)
	storage, bits := p.Storage(references), l.Cells
	if t.Masked {
		storage.Copies, bits, bytes = 1, int(math.Round(p.Select*float64(l.MaskBits()))), maskBytes(p, l)
	}
	// A seed that the token helps to pick is not the same twice.
	if p.Fixed() && p.PayloadSize(protocol.Hello) == 0 {
		bits, bytes = cmp.Or(storage.Bits, t.Length), t.Pinned
		if !t.Hardwired {
			bytes += 16 // the token's own challenge
		}
	}
	each, copies := bits, cmp.Or(storage.Copies, references)
	if storage.SignsOnly {
		each = (bits + 7) / 8
	}
	if weights := 4 * (l.Oscillators + pufmodel.Weights(l)); l.Cells == 0 && (bits == 0 || weights < each) {
		// Any further prediction can be worked out from the references' weights.
		each, copies = weights, min(copies, references)
		if t.Masked {
			copies = references // no one set of weights gives the least sure of several
		}
	}
	return bytes + copies*each
}

// maskBytes returns what a token stores to know its steady cells.
func maskBytes(p *protocol.Config, l protocol.Layout) int {
	switch t := p.Traits(); {
	case t.Masked:
		return (l.MaskBits() + 7) / 8
	case t.Pinned > 0:
		return len(protocol.Digest{})
	}
	return 0
}
