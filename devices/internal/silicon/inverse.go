package silicon

import (
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
)

// The model's parameters, solved from figures that others have measured.

// LikenessOf returns the correlation of normal margins whose signs differ so often.
func LikenessOf(distance float64) float64 { return min(0.999, max(0, math.Cos(math.Pi*distance))) }

// CommonFor returns the share of variance in a make's common pattern at which
// two chips of this λ2 differ in a given share of their bits.
func CommonFor(lambda2, distance float64) float64 {
	return solve(0, 0.95, -distance, func(common float64) float64 {
		return -(&silicon{offset: lambda2, slopes: []float64{0}, common: common}).distance()
	})
}

// Lambda1For returns the λ1 that gives like chips of this λ2 a BER.
func Lambda1For(lambda2, ber float64) float64 {
	return (&silicon{offset: lambda2, slopes: []float64{0}}).deviation(ber)
}

// ResidualFor returns the r at which a PUF that was enrolled at one corner, from
// so many readouts, has a given BER at another.
func ResidualFor(p puf.PUF, readouts int, a, b protocol.Conditions, ber float64) (residual float64, failure error) {
	enrollError := func(noise float64) float64 { return noise * noise / float64(readouts) }
	if p.Kind == "sram" {
		enrollError = majorityError(readouts)
	}
	// At a given distance from nominal, more drift of their own brings corners on opposite sides nearer, and parts those on one side.
	sign, home := -1.0, puf.CornerOf(p.Nominal, protocol.Conditions{})
	if (a.Voltage-home.Voltage)*(b.Voltage-home.Voltage) > 0 || (a.Temperature-home.Temperature)*(b.Temperature-home.Temperature) > 0 {
		sign = 1
	}
	residual = solve(0, 0.5, sign*ber, func(r float64) float64 {
		p.Residual = &r
		s, err := newSilicon(&p, nil, enrollError)
		if err != nil {
			failure = err
			return 0
		}
		cosine := (1 + s.covariance(a, b)) / math.Sqrt((1+s.covariance(a, a))*(1+s.covariance(b, b)+s.varianceWith(s.noiseFactor(b, false))))
		return sign * s.ber(math.Tan(math.Acos(cosine)))
	})
	return residual, failure
}

// Nominal is SRAM that has been calibrated at its nominal corner, from which those at others are solved.
type Nominal struct{ s *silicon }

// NewNominal takes settings that state enroll_readouts.
func NewNominal(p puf.PUF) (Nominal, error) {
	s, err := newSilicon(&p, nil, majorityError(*p.EnrollReadouts))
	return Nominal{s}, err
}

// Noise returns that at the nominal corner.
func (n Nominal) Noise() float64 { return n.s.noise }

// NoiseAt returns that at a corner with some BER, where power-ups are blurred by a multiple of what
// they are at the nominal one. A blur is relative to the margins, which the corner's drift has widened.
func (n Nominal) NoiseAt(multiple, ber float64) float64 {
	blur, deviation := multiple*n.s.noise, n.s.deviation(ber)
	driftVariance := max(0, deviation*deviation-n.s.enrollError(n.s.noise)-blur*blur) / (1 + blur*blur)
	return blur * math.Sqrt(1+driftVariance)
}

// LeastBER returns that of a corner without drift, which has some noise, or with nil the nominal one.
func (n Nominal) LeastBER(noise *float64) float64 {
	sd := setting.Or(noise, n.s.noise)
	return n.s.ber(math.Sqrt(sd*sd + n.s.enrollError(n.s.noise)))
}

// WearFor returns the g that raises a model's nominal BER by some points, or
// with nil by as many as is typical of its kind, and how long the latter takes.
// Those points are of the model before its scale, whose factor on aging multiplies them.
func WearFor(model puf.Model, points *float64) (drift float64, typically engine.Time) {
	// A model of the user's own is taken to have unbiased cells, and little noise.
	s := &silicon{slopes: []float64{0}, enrollError: func(float64) float64 { return 0 }}
	if m, ok := model.(simulated); ok {
		s = m.base()
	}
	s, factor := s.beforeScale()
	fresh := s.ber(math.Sqrt(s.readoutVariance()))
	increase, after := 0.039, 9*engine.Year/2 // Maes et al. 2012, as the paper quotes them
	if _, ok := model.(*sramModel); ok {
		increase, after = 0.193*fresh, 2*engine.Year // Wang et al., arXiv 2007.15909
	}
	aged := s.deviation(min(0.49, fresh+factor*setting.Or(points, increase)))
	if factor == 0 {
		return 0, after // and not what rounding leaves
	}
	return math.Sqrt(max(0, aged*aged-s.readoutVariance())), after
}

// Restated returns the noise that a PUF's settings come to, and their corners as drifts. Stated
// so, they give the same chips, and the noise can be changed without changing any drift.
// They are those before the scale, which still applies to them.
func (s *silicon) Restated(c *puf.PUF) (noise float64, corners []puf.Corner) {
	s, _ = s.beforeScale()
	for _, corner := range c.Corners {
		at := puf.CornerOf(&puf.Point{Voltage: corner.Voltage, Temperature: corner.Temperature}, s.nominal)
		from, along := s.fromNominal(at), 0
		if from[0] == 0 {
			along = 1
		}
		if i := slices.IndexFunc(s.axes[along], func(k knot) bool { return k.at == from[along] }); from[along] != 0 {
			corners = append(corners, puf.Corner{Voltage: &at.Voltage, Temperature: &at.Temperature, Drift: new(s.axes[along][i].drift), Noise: corner.Noise})
		}
	}
	return s.noise, corners
}
