package silicon

import "math"

// Corners state the drift at a few conditions only, and the model joins them by straight lines. Real cells stray
// from those lines. With a bend of 1 they stray as far as a random walk through the same corners would: between two
// that are D apart, by D·√(t(1 − t)) at the share t of the way. Each stretch of an axis has a plane of its own for that.

// ownPart returns the weight of a corner's part of r. A corner that hardly drifts cannot have much drift of its own.
func (s *silicon) ownPart(k knot) float64 { return min(s.residual, 4*math.Abs(k.drift)) }

// apart returns the standard deviation by which a cell moves from one corner of an axis to another.
func (s *silicon) apart(a, b knot) float64 {
	return math.Hypot(a.drift-b.drift, math.Hypot(s.ownPart(a), s.ownPart(b)))
}

// strayAt returns the plane by which a cell is off the line, at some distance from nominal along an axis.
// upper is the first corner at or above that place, or −1 if there is none.
func (s *silicon) strayAt(along int, x float64, upper int) plane {
	a := s.axes[along]
	var stretch int
	var weight float64
	switch {
	case upper > 0:
		t := (x - a[upper-1].at) / (a[upper].at - a[upper-1].at)
		stretch, weight = upper, s.apart(a[upper-1], a[upper])*math.Sqrt(t*(1-t))
	case upper == 0:
		weight = s.walk(a[a.guide(upper)], a[0].at-x)
	default:
		stretch, weight = len(a), s.walk(a[a.guide(upper)], x-a[len(a)-1].at)
	}
	return plane{s.straightPlanes() + 2*stretch + along, s.bend * weight}
}

// walk returns how far a random walk goes over some length, at the pace that it had from nominal to a corner.
func (s *silicon) walk(pace knot, length float64) float64 {
	return s.apart(knot{}, pace) * math.Sqrt(length/math.Abs(pace.at))
}

// straightPlanes returns the number of a cell's planes, but for those by which it strays.
func (s *silicon) straightPlanes() int { return firstResidual + 2*max(len(s.axes[0]), len(s.axes[1])) }

// planeCount returns the number of all a cell's planes.
func (s *silicon) planeCount() int {
	if s.bend == 0 {
		return s.straightPlanes()
	}
	stretches := max(len(s.axes[0]), len(s.axes[1])) + 1
	return s.straightPlanes() + 2*stretches
}
