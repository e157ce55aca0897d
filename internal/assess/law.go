package assess

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/pufmodel"
	"treverse/internal/searchcost"
	"treverse/protocol/theory"
)

// law gives the rounds that a listener needs. With n values behind a chain, and k
// margins in a round, that is
//
//	N = factor · n · 2k / I,
//
// where I is the Fisher information of a round's outcome about ln λ1. The first
// sign of a chain is that hard rounds have smaller margins along it. Shrinking all
// margins does to an outcome what raising λ1 does, so I/2k is the squared
// correlation of the outcome with the margins' mean square.
type law struct {
	values, factor float64
	margins        int
	lambda2        float64
	bits           float64 // log2 of the trials for each reference
	references     float64
	ordered        bool
	exchanges      int
}

// factor is fitted to measured runs; docs/validation.md has them. The chains of an
// XOR must also be told apart, which takes xorFactor times as many rounds.
const factor, xorFactor = 1.1, 3

func (s System) law(p searchcost.Pace) law {
	made, effort := s.Fleet.Traits, s.Server.Effort(s.Protocol)
	l := law{
		values:     float64(made.Layout.Oscillators),
		factor:     factor,
		margins:    s.Protocol.ResponseBits,
		bits:       math.Log2(float64(effort.Budget) / float64(effort.References)),
		references: float64(effort.References),
		ordered:    !s.Server.Search.Method().Exhaustive,
		exchanges:  s.Protocol.Traits().Exchanges,
	}
	if misses, trials := s.allowed(p); misses == 0 {
		l.bits = l.bitsWithin(trials)
	}
	if made.Layout.Chains <= 1 {
		l.lambda2 = math.Round(10*distuv.UnitNormal.Quantile(0.5+min(0.49, math.Abs(made.Bias)))) / 10
	}
	if made.Layout.Stages > 0 {
		// A bit is as weak as the weakest arbiter that decides it, so the margin of each counts as a bit.
		l.values, l.margins = float64(made.Layout.Stages+1), int(math.Round(float64(l.margins)*pufmodel.Decisive(made.Layout)))
	}
	if made.Layout.Chains > 1 {
		l.factor *= xorFactor
	}
	return l
}

// bitsWithin returns what is left of l.bits to a search that is cut short after some trials.
func (l law) bitsWithin(trials float64) float64 {
	if l.ordered {
		trials /= l.references
	}
	return min(l.bits, math.Log2(max(1, trials)))
}

// yield is what one token gives a listener.
type yield struct {
	needed   float64 // rounds
	rejected float64 // their share
	missed   float64 // that of single searches
	played   float64 // rounds in an authentication
}

// yield takes a token's visits, as values of ln λ1, each to be raised by luck. A
// listener does not know which visit met which conditions.
func (l law) yield(visits []weighted, luck float64, v view) (y yield) {
	// Outcomes are told apart at each doubling of the trials that the blur leaves visible.
	var edges []float64
	for bits := max(0, math.Log2(v.blur)+1); bits < l.bits; bits++ {
		edges = append(edges, bits)
	}
	// mean returns the chance that so many searches all go past 2^bits trials, and its derivative by ln λ1.
	mean := func(bits float64, searches int) (chance, slope float64) {
		for _, visit := range visits {
			p, rise := l.beyond(bits, visit.value+luck)
			last, lastRise := p, rise
			if searches > 1 && v.lastTrials > 0 {
				last, lastRise = l.beyond(l.bitsWithin(v.lastTrials), visit.value+luck)
			}
			all := visit.weight * math.Pow(p, float64(searches-1)) * last
			chance, slope = chance+all, slope+all*(rise*float64(searches-1)+lastRise)
		}
		return chance, slope
	}
	information := func(searches int, edges []float64) (sum float64) {
		above, rising := 1.0, 0.0
		for _, bits := range edges {
			chance, slope := mean(bits, searches)
			if share := above - chance; share > 1e-9 {
				sum += (rising - slope) * (rising - slope) / share
			}
			above, rising = chance, slope
		}
		return (sum + rising*rising/max(above, 1e-300)) / float64(2*searches*l.margins)
	}
	// A miss shows in the time too, unless even that is lost in the blur.
	told := information(v.judged, []float64{l.bits})
	if missTakes := math.Exp2(l.bits) + v.step; v.blur < missTakes {
		told = max(told, information(1, append(edges, l.bits)))
	} else if !math.IsInf(v.blur, 1) {
		miss, slope := mean(l.bits, 1)
		told = max(told, slope*slope/(miss*(1-miss)+math.Pow(v.blur/missTakes, 2))/float64(2*l.margins))
	}
	y.needed = l.factor * l.values / told
	y.rejected, _ = mean(l.bits, v.judged)
	y.missed, _ = mean(l.bits, 1)
	y.played, v.lastTrials = 1, 0
	for rounds := 1; rounds < l.exchanges; rounds++ {
		goesOn, _ := mean(l.bits, rounds)
		y.played += goesOn
	}
	return y
}

// knot is the step in ln λ1 at which the paper's FRR is worked out.
const knot = 0.125

// beyond returns the chance that a search goes past 2^bits trials, and the derivative of its logarithm by ln λ1.
func (l law) beyond(bits, severity float64) (chance, rise float64) {
	if l.ordered {
		// The likeliest candidates first find as much as every pattern of this many bits would.
		bits *= 1 + bits/60
	}
	at := math.Floor(min(1, max(-7, severity)) / knot)
	logChance := func(at float64) float64 {
		byM, m := curveAt(curve{l.margins, l.lambda2, at * knot}), int(bits)
		if m+1 >= len(byM) {
			return byM[len(byM)-1]
		}
		return byM[m] + (bits-float64(m))*(byM[m+1]-byM[m])
	}
	// Far out, the logarithm of the hazard is nearer to a straight line than that of the chance.
	low, high := logChance(at), logChance(at+1)
	hazard := math.Exp(low + (high-low)*min(1, max(0, severity/knot-at)))
	chance = -math.Expm1(-hazard)
	return chance, (high - low) / knot * hazard * (1 - chance) / chance
}

type curve struct {
	margins           int
	lambda2, severity float64
}

// curves spares the points of a sweep the same quadratures. It maps a curve to what curveAt returns.
var curves sync.Map

// curveAt returns, for each m, the logarithm of −ln(1 − FRR).
func curveAt(c curve) []float64 {
	if known, ok := curves.Load(c); ok {
		return known.([]float64)
	}
	const mostBits = 88 // what the largest budget finds in order
	byM := theory.Errors{Lambda1: math.Exp(c.severity), Lambda2: c.lambda2}.FRRs(c.margins, min(c.margins, mostBits))
	for m, frr := range byM {
		byM[m] = math.Log(-math.Log1p(-min(1-1e-12, max(1e-100, frr))))
	}
	curves.Store(c, byM)
	return byM
}
