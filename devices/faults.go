package devices

import (
	"math"

	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
)

// stuckBits says which of a chip's bits are stuck, and at what. The zero value has none.
type stuckBits struct {
	key   engine.Key
	share float64
}

// apply gives each stuck bit a margin of its sign and of some size.
func (s stuckBits) apply(subs []protocol.Challenge, margins []float64, size float64) {
	if s.share == 0 {
		return
	}
	for i, sub := range subs {
		if bit := s.key.At(int(sub[0])).At(int(sub[1])); bit.Uniform() < s.share {
			margins[i] = math.Copysign(size, bit.At(streams.StuckValue).Normal())
		}
	}
}

func (f *Fleet) sticksBy(age engine.Time) bool {
	return f.Config.Faults.StuckBits > 0 && age >= f.Config.Faults.From
}

// seesStuck reports whether an enrolment at some age finds the stuck bits. The
// first comes before any fault. A PUF of stages has too many bits for enrolment
// to read them all, unless its challenge is fixed.
func (f *Fleet) seesStuck(p *protocol.Config, age engine.Time) bool {
	return age > 0 && f.sticksBy(age) && (f.Traits.Layout.Stages == 0 || p.Fixed())
}

// mended is a record from an enrolment that saw the stuck bits.
type mended struct {
	protocol.SimPUF
	stuck stuckBits
}

func (m mended) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	const sure = 3 // standard deviations: no working bit is much surer
	m.SimPUF.Predict(reference, subs, confidence)
	m.stuck.apply(subs, confidence, sure)
}
