// Package silicon simulates chips: one model of a cell, calibrated to bit error
// rates, and the ring oscillator, SRAM and delay PUFs that are built from it.
package silicon

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/streams"
	"treverse/protocol"
)

// silicon is the model behind every simulated PUF. A cell (an oscillator, a
// stage or an SRAM bit) has the value
//
//	x + a(V)·u + b(T)·v + r(V, T) + g(age)·w + noise
//
// where x, u, v, w and each corner's part of r are standard normals fixed at
// manufacture. Drift is thus persistent: only the noise is drawn afresh. The
// normals are hashes of the chip's key, so a chip takes no memory.
type silicon struct {
	preset      string
	nominal     protocol.Conditions
	noise       float64
	axes        [2]axis // voltage, temperature
	residual    float64
	bend        float64 // see bend.go
	correlation float64 // of u and v
	spread      float64
	common      float64
	likeness    float64   // of two chips; see theory.Kinship
	offset      float64   // added to every margin
	rise        float64   // the gradient, as it was stated
	slopes      []float64 // what a gradient adds to margins, at equally likely distances
	// enrollError is the variance of an enrolled margin, for a readout's noise.
	enrollError func(noise float64) float64
	// corners describes them. That takes milliseconds and every run asks, so it is worked out once.
	corners func() []population.MakeCorner

	// These are set only under a scale.
	unscaled   *silicon
	wearFactor float64

	// These are for SRAM only.
	noiseByCorner bool // some knot has a noise of its own
	bad           puf.BadPowerUps
}

// axis holds the calibrated corners along voltage or temperature, by their
// distance from nominal. Nominal itself is one of them.
type axis []knot

type knot struct {
	at, drift float64
	moreNoise float64 // than at nominal conditions, as a share of that
}

// The fixed normals of a cell. Corner i of axis a has plane firstResidual + 2i + a. Those of a bend follow.
const (
	planeX = iota
	planeU
	planeV // the part of v that is not along u
	planeW
	firstResidual
)

// A plane is one fixed normal of every cell, and its weight at present.
type plane struct {
	index  int
	weight float64
}

// driftAt appends the planes that have moved a cell from its nominal value.
func (s *silicon) driftAt(planes []plane, at protocol.Conditions) []plane {
	if at == s.nominal {
		return append(planes, plane{planeU, 0}, plane{planeV, 0})
	}
	var drift [2]float64
	for i, x := range s.fromNominal(at) {
		a := s.axes[i]
		if x == 0 || len(a) == 1 {
			continue
		}
		own := func(knot int, share float64) {
			if r := s.ownPart(a[knot]) * share; r > 1e-12 {
				planes = append(planes, plane{firstResidual + 2*knot + i, r})
			}
		}
		upper := slices.IndexFunc(a, func(k knot) bool { return k.at >= x })
		if s.bend > 0 {
			planes = append(planes, s.strayAt(i, x, upper))
		}
		if upper > 0 {
			t := (x - a[upper-1].at) / (a[upper].at - a[upper-1].at)
			drift[i] = (1-t)*a[upper-1].drift + t*a[upper].drift
			// Turning from one corner's own part to the next keeps r's variance.
			sin, cos := math.Sincos(t * math.Pi / 2)
			own(upper-1, cos)
			own(upper, sin)
			continue
		}
		end := a.guide(upper)
		drift[i] = a[end].drift * x / a[end].at
		own(end, min(1, math.Abs(x/a[end].at)))
	}
	return append(planes, plane{planeU, drift[0] + s.correlation*drift[1]}, plane{planeV, math.Sqrt(1-s.correlation*s.correlation) * drift[1]})
}

// guide returns the corner whose line through nominal the drift follows beyond the corners: below them
// if upper is 0, and else above. It is the last on that side. With none there, the other side is mirrored.
func (a axis) guide(upper int) int {
	end := len(a) - 1
	if upper == 0 && a[0].at != 0 || a[end].at == 0 {
		return 0
	}
	return end
}

// fromNominal rounds, so that a corner is met exactly however it was written.
func (s *silicon) fromNominal(at protocol.Conditions) [2]float64 {
	return [2]float64{
		math.Round(float64(at.Voltage-s.nominal.Voltage)*1e9) / 1e9,
		math.Round(float64(at.Temperature-s.nominal.Temperature)*1e9) / 1e9,
	}
}

// covariance returns that of a cell's drifts to two conditions.
func (s *silicon) covariance(a, b protocol.Conditions) (sum float64) {
	others := s.driftAt(nil, b)
	for _, p := range s.driftAt(nil, a) {
		for _, q := range others {
			if p.index == q.index {
				sum += p.weight * q.weight
			}
		}
	}
	return sum
}

// distance returns the share of bits in which two chips differ.
func (s *silicon) distance() (distance float64) {
	for _, slope := range s.slopes {
		// Given the make's own pattern at a position, the chips are independent.
		distance += quad.Fixed(func(z float64) float64 {
			one := normal.CDF((s.offset + slope + math.Sqrt(s.common)*z) / math.Sqrt(1-s.common))
			return 2 * one * (1 - one) * normal.Prob(z)
		}, -8, 8, 100, nil, 0) / float64(len(s.slopes))
	}
	return distance
}

// simulated is a Model that rests on the silicon model.
type simulated interface {
	base() *silicon
	// cellCount returns the number of cells behind all of a chip's bits.
	cellCount() int
	// quickChip returns the chip on a die, with an enrolment that learns nothing.
	quickChip(die) puf.Chip
}

func (s *silicon) base() *silicon { return s }

// Calibrated returns the least and greatest conditions that a model's corners
// cover, and whether it rests on the silicon model at all.
func Calibrated(model puf.Model) (low, high protocol.Conditions, ok bool) {
	m, ok := model.(simulated)
	if !ok {
		return low, high, false
	}
	v, t, n := m.base().axes[0], m.base().axes[1], m.base().nominal
	return protocol.Conditions{Voltage: n.Voltage + protocol.Volts(v[0].at), Temperature: n.Temperature + protocol.Celsius(t[0].at)},
		protocol.Conditions{Voltage: n.Voltage + protocol.Volts(v[len(v)-1].at), Temperature: n.Temperature + protocol.Celsius(t[len(t)-1].at)}, true
}

// die is one piece of silicon.
type die struct {
	*silicon
	lot, key engine.Key
	quality  float64  // scales noise and drift
	scale    *scaling // nil but for a Grader's chips
}

func (s *silicon) die(lot engine.Key, index int) die {
	d := die{silicon: s, lot: lot.Named("common"), key: lot.At(index), quality: 1}
	if s.spread > 0 {
		d.quality = math.Exp(s.spread * d.key.At(streams.Factor).Normal())
	}
	return d
}

// values writes the noiseless value of each cell.
func (d *die) values(at puf.State, cells []int32, values []float64) {
	var buffer [mostPlanes]plane
	d.asMade(cells, values)
	d.addDrift(d.planesAt(buffer[:0], at), cells, values)
}

const mostPlanes = 8

// asMade writes the part of each cell's value that is the same in every state.
func (d *die) asMade(cells []int32, values []float64) {
	variation := math.Sqrt(1 - d.common)
	if d.scale != nil {
		variation *= d.scale.variation
	}
	clear(values)
	d.key.At(planeX).AddNormals(values, cells, variation)
	d.lot.AddNormals(values, cells, math.Sqrt(d.common))
}

// planesAt returns those that move the die's cells in a state, in the memory of buffer.
func (d *die) planesAt(buffer []plane, at puf.State) []plane {
	planes := d.driftAt(append(buffer, plane{planeW, at.Wear}), at.Conditions)
	if d.scale != nil {
		return d.scale.apply(planes)
	}
	return planes
}

func (d *die) addDrift(planes []plane, cells []int32, values []float64) {
	for _, p := range planes {
		d.key.At(p.index).AddNormals(values, cells, d.quality*p.weight)
	}
}

// counting holds 0, 1, 2 and so on.
var counting = func() (numbers [mostCells]int32) {
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}()

// addNoise adds a readout's noise of the given standard deviation, unless
// random is nil.
func addNoise(margins []float64, random *engine.Stream, sd float64) {
	if random != nil {
		for part := range slices.Chunk(margins, len(counting)) {
			random.Skip(len(part)).AddNormals(part, counting[:len(part)], sd)
		}
	}
}
