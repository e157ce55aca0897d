package infer

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// Undrifted returns the chip as the server knows it. It takes a model that was
// fitted to the evidence, and one that was then taught the token's own bits.
//
// The token has drifted from the server's record, and a miss takes a bit that
// lies between the two. A fitted model therefore lands between them too. Once the
// token's side is known, the true likelihood of a miss gives the server's: that is
// the chance of an error outside the m bits that the server doubts most.
func Undrifted(ctx context.Context, fitted, taught *Model, e *Evidence) *Model {
	if e.each() > protocol.MaxBits || e.rejections() < len(taught.values) {
		return taught
	}
	best, length := taught.values, floats.Norm(taught.values, 2)
	start := floats.ScaleTo(make([]float64, len(best)), length/floats.Norm(fitted.values, 2), fitted.values)
	apart := floats.Distance(start, best, 2) / length
	if apart > mostDrift {
		start = best // the fit is rough, and says nothing of the drift
	}
	f, most := newDriftFit(taught, e), math.Inf(-1)
	f.drift = min(mostDrift/2, 1.3*math.Sqrt(max(0, apart*apart-fitted.doubt)))
	if f.drift < readingNoise {
		return taught
	}
	// No adversary need know m, so each is tried, from the best so far.
	for m := 2; m <= min(48, f.each/2); m += 2 + m/4 {
		values, gain := f.climb(ctx, start, m, 0.05, 5)
		if gain < most {
			break
		}
		best, most, start, f.m = values, gain, values, m
	}
	best, _ = f.climb(ctx, best, f.m, 0.025, 12)
	return &Model{taught.design, best, fitted.doubt}
}

const (
	// mostDrift is as far as a token that is ever accepted can be from its record.
	mostDrift = 0.3
	// readingNoise is that of a readout about the taught model's margin.
	readingNoise = 0.045
	// mostPerKind is the sub-challenges kept of rejected rounds, and of the others.
	mostPerKind = 120_000
)

// driftFit holds a sample of rounds, with the token's margins in each.
type driftFit struct {
	taught         *Model
	each, m        int
	drift          float64 // the standard deviation of the prior on a margin's drift
	subs           []protocol.Challenge
	rejected       []bool
	weights        [2]float64 // of an accepted and of a rejected round, for those left out
	token, margins []float64
	order          []int
}

func newDriftFit(taught *Model, e *Evidence) *driftFit {
	f := &driftFit{taught: taught, each: e.each(), m: 1}
	var all, kept [2]float64
	for r, grade := range e.grades {
		kind := grade / Rejected
		all[kind]++
		if kept[kind]*float64(f.each) < mostPerKind {
			f.subs, f.rejected = append(f.subs, e.subs[r*f.each:][:f.each]...), append(f.rejected, grade == Rejected)
			kept[kind]++
		}
	}
	f.weights = [2]float64{all[0] / max(1, kept[0]), all[1] / max(1, kept[1])}
	f.token, f.margins = taught.Margins(f.subs), make([]float64, len(f.subs))
	return f
}

// climb returns the server's values for an m, and the log of their likelihood.
// blur is how far a margin may be from where the values put it.
func (f *driftFit) climb(ctx context.Context, start []float64, m int, blur float64, steps int) ([]float64, float64) {
	// The first step has a length of 1 in x, and should be a fraction of the drift.
	unit := f.drift / 4 * floats.Norm(start, 2)
	stiffness, values := 1/(f.drift*f.drift*f.taught.spread()), make([]float64, len(start))
	loss := func(x, gradient []float64) float64 {
		floats.ScaleTo(values, unit, x)
		floats.SubTo(gradient, values, f.taught.values)
		total := stiffness / 2 * floats.Dot(gradient, gradient)
		floats.Scale(stiffness, gradient)
		f.taught.margins(values, f.subs, f.margins)
		for r, rejected := range f.rejected {
			margins := f.margins[r*f.each:][:f.each]
			hazard := f.hazard(margins, f.token[r*f.each:][:f.each], m, blur)
			if miss := -math.Expm1(-hazard); rejected {
				total -= f.weights[1] * math.Log(miss)
				floats.Scale(-f.weights[1]*(1-miss)/miss, margins)
			} else {
				total += f.weights[0] * hazard
				floats.Scale(f.weights[0], margins)
			}
		}
		f.taught.slopes(values, f.subs, f.margins, gradient)
		floats.Scale(unit, gradient)
		return total
	}
	found := pufmodel.Minimize(ctx, loss, floats.ScaleTo(make([]float64, len(start)), 1/unit, start), steps)
	gain := -loss(found, make([]float64, len(start)))
	return values, gain
}

// hazard returns −ln of the chance that a round is accepted, and replaces the
// server's margins by its derivatives.
func (f *driftFit) hazard(server, token []float64, m int, blur float64) float64 {
	// The edge of the m least margins is the mean of the four around it.
	f.order = f.order[:0]
	for i, margin := range server {
		size, at := math.Abs(margin), len(f.order)
		if at < m+2 {
			f.order = append(f.order, 0)
		} else if at--; size >= math.Abs(server[f.order[at]]) {
			continue
		}
		for ; at > 0 && math.Abs(server[f.order[at-1]]) > size; at-- {
			f.order[at] = f.order[at-1]
		}
		f.order[at] = i
	}
	around, edge := f.order[max(0, len(f.order)-4):], 0.0
	var signs [4]float64
	for n, i := range around {
		edge, signs[n] = edge+math.Abs(server[i])/float64(len(around)), math.Copysign(1, server[i])
	}
	// Now and then a round fails for other reasons, and a sure error is accepted.
	const floor, surest = 2e-3, 0.95
	hazard, byEdge := floor, 0.0
	for i, margin := range server {
		lead := token[i] * math.Copysign(1/readingNoise, margin)
		server[i] = 0
		if lead < 3 {
			wrong, outside := surest/(1+math.Exp(1.7*lead)), 1/(1+math.Exp(1.7*(edge-math.Abs(margin))/blur))
			slope := wrong * outside * (1 - outside) * 1.7 / blur / (1 - wrong*outside)
			hazard, byEdge, server[i] = hazard-math.Log1p(-wrong*outside), byEdge-slope, math.Copysign(slope, margin)
		}
	}
	for n, i := range around {
		server[i] += byEdge * signs[n] / float64(len(around))
	}
	return hazard
}
