package silicon

import (
	"slices"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
)

// The noise of SRAM may differ from corner to corner, and from one power-up to the next.
// Both are factors on the nominal noise.

// noiseFactor returns that of a power-up at some conditions.
func (s *silicon) noiseFactor(at protocol.Conditions, bad bool) float64 {
	factor := 1.0
	if s.noiseByCorner {
		from := s.fromNominal(at)
		factor = s.axes[0].noiseFactor(from[0]) * s.axes[1].noiseFactor(from[1])
	}
	if bad {
		factor *= s.bad.Noise
	}
	return factor
}

// noiseFactor is linear between corners. Beyond them it follows the line through the last
// one and nominal, as drift does, but only upwards: nothing shows that the noise goes on falling.
func (a axis) noiseFactor(x float64) float64 {
	upper := slices.IndexFunc(a, func(k knot) bool { return k.at >= x })
	if upper > 0 {
		t := (x - a[upper-1].at) / (a[upper].at - a[upper-1].at)
		return 1 + (1-t)*a[upper-1].moreNoise + t*a[upper].moreNoise
	}
	end := a[0]
	if upper < 0 {
		end = a[len(a)-1]
	}
	if end.at == 0 {
		return 1
	}
	return 1 + max(end.moreNoise, end.moreNoise*x/end.at)
}

// drawsBad decides whether a new power-up is a bad one. It draws nothing where none is.
func (s *silicon) drawsBad(random *engine.Stream) bool {
	return s.bad.Share > 0 && random.Uniform() < s.bad.Share
}

// setCornerNoise gives a knot the noise that its corner states, or else none of its own.
func (s *silicon) setCornerNoise(key string, k *knot, c puf.Corner, at protocol.Conditions) error {
	k.moreNoise = 0
	if c.Noise == nil {
		return nil
	}
	if s.noise < 1e-9 || *c.Noise == 0 {
		return setting.Errorf(key+".noise", "a corner's noise is kept as a factor on the nominal one, so neither can be 0; raise it")
	}
	// A corner that differs in both voltage and temperature has the temperature's factor already.
	k.moreNoise = *c.Noise/(s.noise*s.noiseFactor(at, false)) - 1
	s.noiseByCorner = true
	return nil
}
