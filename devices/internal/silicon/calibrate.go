package silicon

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/puf"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
)

var normal = distuv.UnitNormal

// newSilicon calibrates the preset, then the scenario's own statements on top, and applies its scale last.
// distances are those between compared cells, as shares of the die.
func newSilicon(c *puf.PUF, distances []float64, enrollError func(noise float64) float64) (*silicon, error) {
	name := c.Preset
	if name == "" {
		name = "spartan3e"
		if c.Kind == "sram" {
			name = "nrf52"
		}
	}
	preset := presets[name][c.Kind]
	if preset == nil {
		return nil, setting.Errorf("preset", "%s has no figures for a PUF of kind %s; leave preset out", name, c.Kind)
	}
	if c.Noise != nil && c.BER != nil {
		return nil, setting.Errorf("ber", "noise and ber say the same thing; keep one")
	}
	if i := slices.IndexFunc(c.Corners, func(at puf.Corner) bool { return at.Noise != nil }); i >= 0 && c.Kind != "sram" {
		return nil, setting.Errorf("corners."+strconv.Itoa(i)+".noise", "only the noise of SRAM can differ by corner; remove it")
	}
	s := &silicon{axes: [2]axis{{{}}, {{}}}, residual: 0.03, correlation: 0.65, slopes: []float64{0}, enrollError: enrollError}
	s.preset = name
	for _, layer := range []*puf.PUF{preset, c} {
		if err := s.apply(layer, distances); err != nil {
			if layer == preset {
				err = setting.Errorf("preset", "so short an enrolment cannot give the figures of %s; enrol with more, or state your own under preset: none", name)
			}
			return nil, err
		}
	}
	s.likeness = LikenessOf(s.distance())
	s = s.scaled(c.Scale)
	s.corners = sync.OnceValue(s.describeCorners)
	return s, nil
}

func (s *silicon) apply(c *puf.PUF, distances []float64) error {
	s.nominal = puf.CornerOf(c.Nominal, s.nominal)
	s.residual, s.correlation = setting.Or(c.Residual, s.residual), setting.Or(c.Correlation, s.correlation)
	s.spread, s.common, s.noise = setting.Or(c.Spread, s.spread), setting.Or(c.Common, s.common), setting.Or(c.Noise, s.noise)
	s.bend = setting.Or(c.Bend, s.bend)
	if c.Bias != nil {
		s.slopes, s.rise = []float64{0}, 0
	}
	if c.Gradient != nil && distances != nil {
		s.slopes, s.rise = nil, *c.Gradient
		for _, d := range distances {
			s.slopes = append(s.slopes, -*c.Gradient*d/math.Sqrt2)
		}
	}
	if c.Bias != nil {
		s.offset = solve(-20, 20, *c.Bias, s.ones)
	}
	if c.BER != nil {
		s.fitNoise(*c.BER)
	}
	// Nominal first, then temperature alone: the others build on those.
	order := make([]int, len(c.Corners))
	place := func(i int) protocol.Conditions {
		return puf.CornerOf(&puf.Point{Voltage: c.Corners[i].Voltage, Temperature: c.Corners[i].Temperature}, s.nominal)
	}
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := s.fromNominal(place(i)), s.fromNominal(place(j))
		return cmp.Or(cmp.Compare(math.Abs(a[0]), math.Abs(b[0])), cmp.Compare(math.Abs(a[1]), math.Abs(b[1])))
	})
	stated := map[[2]float64]bool{}
	for _, i := range order {
		key, from := "corners."+strconv.Itoa(i), s.fromNominal(place(i))
		if from[0] != 0 {
			from[1] = 0
		}
		if stated[from] {
			return setting.Errorf(key, "another corner already sets the drift at %v; drifts with voltage and temperature add, so state each once", place(i))
		}
		stated[from] = true
		if err := s.fitCorner(key, c.Corners[i], place(i)); err != nil {
			return err
		}
	}
	return nil
}

func (s *silicon) fitCorner(key string, c puf.Corner, at protocol.Conditions) error {
	from, along := s.fromNominal(at), 0
	if from[0] == 0 {
		along = 1
	}
	switch {
	case (c.BER == nil) == (c.Drift == nil):
		return setting.Errorf(key, "give either ber or drift")
	case from[along] == 0 && c.Noise != nil:
		return setting.Errorf(key+".noise", "%v is the nominal corner, whose noise is puf.noise; set that", at)
	case from[along] == 0 && c.BER == nil:
		return setting.Errorf(key, "there is no drift at the nominal %v; set noise, or give a ber", at)
	case from[along] == 0:
		s.fitNoise(*c.BER)
		return nil
	}
	i, found := slices.BinarySearchFunc(s.axes[along], from[along], func(k knot, x float64) int { return cmp.Compare(k.at, x) })
	if !found {
		s.axes[along] = slices.Insert(s.axes[along], i, knot{at: from[along]})
	}
	k := &s.axes[along][i]
	if err := s.setCornerNoise(key, k, c, at); err != nil {
		return err
	}
	if c.Drift != nil {
		k.drift = *c.Drift
		return nil
	}
	variance := func(drift float64) float64 {
		k.drift = math.Copysign(drift, k.at)
		return s.covariance(at, at) + s.varianceWith(s.noiseFactor(at, false))
	}
	if floor := s.ber(math.Sqrt(variance(0))); *c.BER < floor*0.999 {
		return setting.Errorf(key+".ber", "%.3g%% is below the %.3g%% that this PUF has at %v without drift; raise it, or lower the nominal ber", 100**c.BER, 100*floor, at)
	}
	variance(solve(0, 100, math.Pow(s.deviation(*c.BER), 2), variance))
	return nil
}

func (s *silicon) fitNoise(ber float64) {
	s.noise = solve(0, 100, math.Pow(s.deviation(ber), 2), func(noise float64) float64 { return noise*noise + s.enrollError(noise) })
}

// readoutVariance is that of a nominal readout about the enrolled margin.
func (s *silicon) readoutVariance() float64 { return s.varianceWith(1) }

// varianceWith is readoutVariance for a readout that has some factor on its noise.
func (s *silicon) varianceWith(factor float64) float64 {
	noise := s.noise * factor
	return noise*noise + s.enrollError(s.noise)
}

func (s *silicon) ones(offset float64) (share float64) {
	for _, slope := range s.slopes {
		share += normal.CDF(offset+slope) / float64(len(s.slopes))
	}
	return share
}

// ber returns the mean bit error rate of chips whose margins are moved by this
// standard deviation, times each chip's quality.
func (s *silicon) ber(deviation float64) (ber float64) {
	// Gauss–Hermite nodes and weights for a standard normal.
	qualities := [][2]float64{{-2.856970, 0.011257}, {-1.355626, 0.222076}, {0, 0.533334}, {1.355626, 0.222076}, {2.856970, 0.011257}}
	if s.spread == 0 {
		qualities = [][2]float64{{0, 1}}
	}
	for _, q := range qualities {
		for _, slope := range s.slopes {
			ber += q[1] * theory.Errors{Lambda1: deviation * math.Exp(s.spread*q[0]), Lambda2: s.offset + slope}.BER()
		}
	}
	return ber / float64(len(s.slopes))
}

// deviation inverts ber. For unbiased cells it is tan(π·BER); bias only scales
// that a little, so a few corrections settle it.
func (s *silicon) deviation(ber float64) float64 {
	want := math.Tan(math.Pi * ber)
	d := want
	for i := 0; i < 20 && d > 0; i++ {
		ratio := want / math.Tan(math.Pi*s.ber(d))
		d *= ratio
		if math.Abs(ratio-1) < 1e-6 {
			break
		}
	}
	return d
}

// solve returns where a rising function reaches a value, or the nearer bound.
func solve(low, high, value float64, f func(float64) float64) float64 {
	for range 50 {
		if middle := (low + high) / 2; f(middle) < value {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
