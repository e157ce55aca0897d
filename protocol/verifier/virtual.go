package verifier

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"treverse/internal/searchcost"
	"treverse/protocol"
	"treverse/protocol/search"
)

// virtualReferences is the set of references that a make's searches use, each a weighted
// sum of the enrolled ones. It is laid out once, from enrolment alone.
type virtualReferences struct {
	weights [][]float64 // nil if the enrolled references are used as they are
	drift   float64     // expected from a token to the best of them
}

// spacing is the distance wanted between virtual references, in units of noise.
const spacing = 2.0

func newVirtualReferences(m Make, k int, interpolate bool) *virtualReferences {
	s := newSurvey(m, k)
	volts, degrees := s.levels(0), s.levels(1)
	widest := max(s.widestGap(0, volts), s.widestGap(1, degrees))
	// Nothing in enrolment tells of drift beyond the references: allow about
	// as much as there is noise.
	a := &virtualReferences{drift: math.Hypot(s.noise, 0.4*widest)}
	if !interpolate || len(m.References) == 1 {
		return a
	}
	v, t := volts, degrees
	for steps := searchcost.MostSteps; steps > 1; steps-- {
		if fineV, fineT := s.subdivide(0, volts, steps), s.subdivide(1, degrees, steps); len(fineV)*len(fineT) <= searchcost.MostPoints {
			v, t = fineV, fineT
			break
		}
	}
	for _, x := range v {
		for _, y := range t {
			a.weights = append(a.weights, s.weightsAt(point{x, y}))
		}
	}
	// Drift is only nearly a straight line between two corners.
	a.drift = math.Hypot(0.5*s.noise, 0.1*widest)
	return a
}

// blend writes the confidences of the virtual references.
func (a *virtualReferences) blend(virtual, enrolled []search.Reference) {
	for i, weights := range a.weights {
		sum := floats.ScaleTo(virtual[i].Confidence, weights[0], enrolled[0].Confidence)
		for j, w := range weights[1:] {
			if w != 0 {
				floats.AddScaled(sum, w, enrolled[1+j].Confidence)
			}
		}
	}
}

// nearest returns the enrolled reference with the largest share in a virtual one.
func (a *virtualReferences) nearest(virtual int) int { return floats.MaxIdx(a.weights[virtual]) }

// point is a voltage and a temperature, each scaled to the references' range.
type point [2]float64

// survey holds what a few tokens' SimPUFs predict at each reference.
type survey struct {
	corners     []point
	confidences [][]float64
	noise       float64
	kernel      mat.LU
}

func newSurvey(of Make, k int) *survey {
	m, sample := len(of.References), of.Sample
	s := &survey{corners: make([]point, m), confidences: make([][]float64, m)}
	for i, c := range of.References {
		s.corners[i] = point{float64(c.Voltage), float64(c.Temperature)}
	}
	for axis := range 2 {
		levels := s.levels(axis)
		for i := range s.corners {
			s.corners[i][axis] = (s.corners[i][axis] - levels[0]) / max(1e-9, levels[len(levels)-1]-levels[0])
		}
	}
	// Fresh, unrelated sub-challenges, whatever the protocol would pick.
	expander := protocol.NewExpander(&protocol.Config{Kind: protocol.B, ResponseBits: k, Expansion: protocol.LFSR}, of.Layout)
	predicted := make([]float64, k)
	for _, model := range sample {
		s.noise += model.Noise() / float64(len(sample))
		for range 1 + 512/k {
			subs := expander.Expand(protocol.RandomChallenge(of.Random), protocol.Bits{})
			for i := range s.confidences {
				model.Predict(i, subs, predicted)
				s.confidences[i] = append(s.confidences[i], predicted...)
			}
		}
	}
	gram := mat.NewDense(m, m, nil)
	gram.Apply(func(i, j int, _ float64) float64 { return covariance(s.corners[i], s.corners[j]) }, gram)
	s.kernel.Factorize(gram)
	return s
}

// covariance makes kriging piecewise linear along each axis. Where references
// form a cross it adds the two drifts; where they form a grid it is bilinear.
func covariance(a, b point) float64 {
	v, t := min(a[0], b[0]), min(a[1], b[1])
	return 1e4 + v + t + 1e-4*v*t
}

// weightsAt returns the enrolled references' shares in the one at p.
func (s *survey) weightsAt(p point) []float64 {
	weights := make([]float64, len(s.corners))
	for i, c := range s.corners {
		weights[i] = covariance(c, p)
	}
	// References are distinct, so the system is regular; the error only warns
	// of the poor condition that the kernel's scales bring.
	solution := mat.NewVecDense(len(weights), weights)
	_ = s.kernel.SolveVecTo(solution, false, solution)
	for i, w := range weights {
		weights[i] = math.Round(w*1000) / 1000
	}
	return weights
}

// levels returns the values enrolled along an axis, rising.
func (s *survey) levels(axis int) (levels []float64) {
	for _, c := range s.corners {
		levels = append(levels, c[axis])
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// gap returns the root mean square change in confidence between two levels.
func (s *survey) gap(axis int, from, to float64) float64 {
	a, b := s.corners[0], s.corners[0]
	a[axis], b[axis] = from, to
	change, start := make([]float64, len(s.confidences[0])), s.weightsAt(a)
	for i, w := range s.weightsAt(b) {
		floats.AddScaled(change, w-start[i], s.confidences[i])
	}
	return floats.Norm(change, 2) / math.Sqrt(float64(len(change)))
}

func (s *survey) widestGap(axis int, levels []float64) (widest float64) {
	for i, to := range levels[1:] {
		widest = max(widest, s.gap(axis, levels[i], to))
	}
	return widest
}

// subdivide cuts each gap in two, or into as many steps as its width calls for.
func (s *survey) subdivide(axis int, levels []float64, most int) []float64 {
	fine := []float64{levels[0]}
	for i, to := range levels[1:] {
		from := levels[i]
		steps := max(2, min(float64(most), math.Ceil(s.gap(axis, from, to)/(spacing*max(s.noise, 1e-9)))))
		for step := 1.0; step <= steps; step++ {
			fine = append(fine, from+(to-from)*step/steps)
		}
	}
	return fine
}
