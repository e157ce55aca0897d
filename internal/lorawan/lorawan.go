// Package lorawan holds what LoRaWAN allows in the band EU868, at 125 kHz: how much a frame
// carries, how long it is on the air, and how much of the time a sender may be.
package lorawan

import "treverse/engine"

// Spreading is a spreading factor. Each step up reaches further, and takes about twice as long.
type Spreading int

// The ends of the range. A gateway's second window is always the slowest.
const (
	Fastest Spreading = 7
	Slowest Spreading = 12
)

// Duty is the share of the time for which a token may send, or a gateway in its first window. SecondDuty is that of its second.
const Duty, SecondDuty = 0.01, 0.1

// Receivers is the number of frames that a gateway can receive at once.
const Receivers = 8

// WindowDelay is the time from the end of a token's frame to its first window, and from there to its second.
const WindowDelay = engine.Second

// Direction is the way that a frame goes.
type Direction bool

// The directions. Only a frame that goes up, to the gateway, has a checksum.
const (
	Up   Direction = true
	Down Direction = false
)

// overhead is LoRaWAN's own bytes in each frame.
const overhead = 13

// MostBytes returns how much of a message one frame carries.
func (s Spreading) MostBytes() int {
	switch {
	case s <= 8:
		return 222
	case s == 9:
		return 115
	}
	return 51
}

// BitRate returns the bits that it carries in a second, after error correction.
func (s Spreading) BitRate() float64 { return 0.8 * float64(s) / s.symbol().Seconds() }

// AtRate returns the slowest that reaches about some bit rate, or the fastest if none does.
func AtRate(bitsPerSecond float64) Spreading {
	s := Slowest
	for s > Fastest && s.BitRate() < 0.95*bitsPerSecond {
		s--
	}
	return s
}

func (s Spreading) symbol() engine.Time { return 8 * engine.Microsecond << s }

// frame returns the time on the air of one that has so many bytes in all, by Semtech's formula.
func (s Spreading) frame(bytes int, way Direction) engine.Time {
	bits, eachBlock := 8*bytes-4*int(s)+28, 4*int(s)
	if way == Up {
		bits += 16
	}
	if s >= 11 {
		eachBlock -= 8 // such long symbols carry two bits fewer
	}
	blocks := max(0, (bits+eachBlock-1)/eachBlock)
	// The preamble and the header take 20.25 symbols, and each block five.
	return s.symbol() * engine.Time(81+20*blocks) / 4
}

// EmptyWindow returns how long a token listens in a window in which nothing comes: the eight symbols of a preamble.
func (s Spreading) EmptyWindow() engine.Time { return 8 * s.symbol() }

// Frames returns the fewest that will carry a message.
func (s Spreading) Frames(bytes int) int { return 1 + max(0, bytes-1)/s.MostBytes() }

// Airtimes returns that of some messages together.
func (s Spreading) Airtimes(messages []int, way Direction) (sum engine.Time) {
	for _, bytes := range messages {
		sum += s.Airtime(bytes, way)
	}
	return sum
}

// Airtime returns that of a message, in all its frames.
func (s Spreading) Airtime(bytes int, way Direction) engine.Time {
	full := s.Frames(bytes) - 1
	return engine.Time(full)*s.frame(overhead+s.MostBytes(), way) + s.frame(overhead+bytes-full*s.MostBytes(), way)
}
