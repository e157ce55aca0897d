package measured

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/dataset"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// A chain whose margins are blurred by normal noise of σ gives the wrong bit with
// probability atan(σ)/π. Independent blurs add in σ², so the errors of a model on CRPs
// that it has not seen can be split into noise, the error of learning, and misfit.

// blur returns σ² for the error rate of an XOR of some chains.
func blur(rate float64, chains int) float64 {
	tangent := math.Tan(math.Pi * (1 - math.Pow(1-2*min(0.49, max(0, rate)), 1/float64(chains))) / 2)
	return tangent * tangent
}

// errorRate is the inverse of blur.
func errorRate(blur float64, chains int) float64 {
	return (1 - math.Pow(1-2*math.Atan(math.Sqrt(max(0, blur)))/math.Pi, float64(chains))) / 2
}

// without returns the blur that gives a total when another follows it.
func without(total, other float64) float64 { return max(0, (1+total)/(1+other)-1) }

// span is an estimate with its 95% interval.
type span struct{ value, low, high float64 }

// rateOf is Wilson's interval.
func rateOf(share, trials float64) span {
	const z = 1.96
	middle, half := share+z*z/2/trials, z*math.Sqrt(share*(1-share)/trials+z*z/4/trials/trials)
	return span{share, max(0, middle-half) / (1 + z*z/trials), (middle + half) / (1 + z*z/trials)}
}

// lesson is what one chip's CRPs show.
type lesson struct {
	model    pufmodel.Model
	accuracy float64 // on CRPs that it was not fitted to
	fits     bool    // well enough to stand for the chip
	noise    span    // as a blur
	repeated bool    // the noise is from repeats
	// misfit is the share of noise-free responses that the best model gets wrong, if the CRPs show one.
	misfit float64
	// farErrors is set if more responses are wrong far from the threshold than normal noise explains.
	farErrors bool
	// loggedTwice is set if some challenges come again, and agree more often than the noise allows.
	loggedTwice bool
	deadStages  int // the first so many have no effect
}

// examination fits one chip.
type examination struct {
	ctx      context.Context
	layout   protocol.Layout
	features []pufmodel.Features
	ones     []float64
}

func newExamination(ctx context.Context, layout protocol.Layout, crps *dataset.CRPs, reversed bool) *examination {
	challenges := crps.Challenges
	if reversed {
		challenges = make([]protocol.Challenge, len(challenges))
		for i, c := range crps.Challenges {
			for from := range layout.Stages {
				to := layout.Stages - 1 - from
				challenges[i][to/64] |= c[from/64] >> (from % 64) & 1 << (to % 64)
			}
		}
	}
	e := &examination{ctx, layout, pufmodel.Transform(layout, challenges), make([]float64, len(challenges))}
	for i := range e.ones {
		e.ones[i] = float64(crps.Ones[i]) / float64(crps.Readouts[i])
	}
	return e
}

const folds = 10

// first fits a model to all but the first tenth, and returns its accuracy on that.
func (e *examination) first() (pufmodel.Model, float64) {
	held := len(e.ones) / folds
	model := pufmodel.Learn(e.ctx, e.layout, e.features[held:], e.ones[held:], func(attempt, weight int) float64 { return engine.Key(0).At(attempt).At(weight).Normal() })
	return model, model.Accuracy(e.features[:held], e.ones[:held])
}

// refit fits other responses, or other challenges. An XOR starts from the model that is known to be near.
func (e *examination) refit(near pufmodel.Model, features []pufmodel.Features, ones []float64) pufmodel.Model {
	if e.layout.Chains == 1 {
		return pufmodel.Learn(e.ctx, e.layout, features, ones, nil)
	}
	return pufmodel.Refit(e.ctx, e.layout, features, ones, near)
}

func normalized(model pufmodel.Model) (unit pufmodel.Model) {
	for _, chain := range model {
		unit = append(unit, slices.Clone(chain))
		unit[len(unit)-1].Normalize()
	}
	return unit
}

// crossValidate returns the margins of CRPs, each by a model that has not seen it. Of a large set it takes only the first.
func (e *examination) crossValidate(first pufmodel.Model) (margins []float64) {
	const enough = 50_000
	held := len(e.ones) / folds
	for fold := 0; fold < folds && len(margins) < enough; fold++ {
		from, to, model := fold*held, (fold+1)*held, first
		if fold > 0 {
			model = e.refit(first, slices.Concat(e.features[:from], e.features[to:]), slices.Concat(e.ones[:from], e.ones[to:]))
		}
		margins = append(margins, make([]float64, held)...)
		normalized(model).Margins(e.features[from:to], margins[from:], nil)
	}
	return margins
}

func randomFeatures(n int, random *engine.Stream) []pufmodel.Features {
	features := make([]pufmodel.Features, n)
	for i := range features {
		features[i] = pufmodel.Features(protocol.RandomChallenge(random))
	}
	return features
}

// learningBlur makes up responses of the model under some noise, learns them as the
// real ones were, and returns how far the result is from the model. The challenges are
// new: the model was fitted to keep clear of the real ones, which makes those too easy.
func (e *examination) learningBlur(model pufmodel.Model, noise float64, readouts []int32) float64 {
	held, unit, random := len(e.ones)/folds, normalized(model), engine.Key(1).Stream()
	size, replicas := len(e.ones)-held, min(8, 1+20_000/len(e.ones))
	probes, truth := randomFeatures(20_000, random), make([]float64, 20_000)
	unit.Margins(probes, truth, nil)
	for i, margin := range truth {
		truth[i] = (1 + math.Copysign(1, margin)) / 2
	}
	total, margins := 0.0, make([]float64, size)
	repeats := min(8, int(readouts[len(readouts)/2]))
	for range replicas {
		features, ones := randomFeatures(size, random), make([]float64, size)
		for range repeats {
			unit.Margins(features, margins, func(sums []float64) {
				for i := range sums {
					sums[i] += math.Sqrt(noise) * random.Normal()
				}
			})
			for i, margin := range margins {
				ones[i] += (1 + math.Copysign(1, margin)) / 2 / float64(repeats)
			}
		}
		total += blur(1-e.refit(model, features, ones).Accuracy(probes, truth), e.layout.Chains) / float64(replicas)
	}
	return total
}

// fromRepeats returns the noise that repeated readouts show, which needs no model. Two
// readouts are each blurred, so they differ more often than one differs from the truth.
func fromRepeats(crps *dataset.CRPs, chains int) (noise span, ok bool) {
	var sum, squares, n float64
	for i, readouts := range crps.Readouts {
		if ones, r := float64(crps.Ones[i]), float64(readouts); r > 1 {
			differ := 2 * ones * (r - ones) / (r * (r - 1))
			sum, squares, n = sum+differ, squares+differ*differ, n+1
		}
	}
	if n == 0 {
		return span{}, false
	}
	mean, trials := sum/n, n
	if variance := squares/n - mean*mean; variance > 0 && n >= 30 {
		trials = mean * (1 - mean) / variance * n
	}
	rate, ofOne := rateOf(min(1, mean), trials), func(rate float64) float64 { return math.Sqrt(1+blur(rate, chains)) - 1 }
	return span{ofOne(rate.value), ofOne(rate.low), ofOne(rate.high)}, true
}

// fromHeldOut returns the noise that a total blur leaves after learning, and the blur of learning at that noise.
func (e *examination) fromHeldOut(model pufmodel.Model, total span, readouts []int32) (noise span, learning func(noise float64) float64) {
	// Learning errs nearly in proportion to σ, beyond what it does without noise.
	at := max(total.value/2, 1e-3)
	least, more := e.learningBlur(model, 0, readouts), e.learningBlur(model, at, readouts)
	learning = func(noise float64) float64 { return least + max(0, more-least)*math.Sqrt(noise/at) }
	solve := func(total, factor float64) float64 {
		low, high := 0.0, total
		for range 50 {
			if middle := (low + high) / 2; without(total, factor*learning(middle)) > middle {
				low = middle
			} else {
				high = middle
			}
		}
		return low
	}
	// The error of one fit strays from its mean as a χ² with a degree for each weight does.
	stray := math.Exp(math.Sqrt(2 / float64(e.layout.Stages*e.layout.Chains)))
	return span{solve(total.value, 1), solve(total.low, stray), solve(total.high, 1/stray)}, learning
}

// examine fits a chip, and splits the errors of the fit by their cause.
func (e *examination) examine(crps *dataset.CRPs) lesson {
	model, accuracy := e.first()
	// Repeats tell noise from misfit, so a poorer fit still gives true figures.
	allRepeated := slices.Min(crps.Readouts) > 1
	l := lesson{model: normalized(model), accuracy: accuracy, fits: accuracy >= leastAccuracy || allRepeated && accuracy >= leastAccuracy-0.1}
	if !l.fits {
		return l
	}
	chains, margins := e.layout.Chains, e.crossValidate(model)
	wrong := make([]float64, len(margins))
	for i, margin := range margins {
		wrong[i] = e.ones[i]
		if margin > 0 {
			wrong[i] = 1 - e.ones[i]
		}
	}
	rate := rateOf(floats.Sum(wrong)/float64(len(wrong)), float64(len(wrong)))
	total := span{blur(rate.value, chains), blur(rate.low, chains), blur(rate.high, chains)}
	noise, learning := e.fromHeldOut(model, total, crps.Readouts)
	l.noise, l.accuracy = noise, 1-rate.value
	// A few challenges that came twice by chance say less than all the others do, unless they contradict those.
	// If none of them differs, they may just have been logged twice.
	repeats, ok := fromRepeats(crps, chains)
	l.loggedTwice = ok && !allRepeated && repeats.value == 0 && repeats.high < noise.low
	if ok && (allRepeated || repeats.value > 0 && (repeats.high-repeats.low < noise.high-noise.low || repeats.high < noise.low)) {
		l.noise, l.repeated = repeats, true
		if without(without(total.low, 1.5*learning(repeats.high)), repeats.high) > 0 {
			l.misfit = errorRate(without(without(total.value, learning(repeats.value)), repeats.value), chains)
		}
		return l
	}
	l.farErrors, l.deadStages = farErrors(margins, wrong, total.value, chains), deadStages(l.model)
	return l
}

// farErrors reports whether responses are wrong where normal noise hardly reaches.
func farErrors(margins, wrong []float64, total float64, chains int) bool {
	var seen, expected float64
	for i, margin := range margins {
		if z := math.Abs(margin) / math.Sqrt(total); z > 2 {
			seen, expected = seen+wrong[i], expected+float64(chains)*distuv.UnitNormal.Survival(z)
		}
	}
	return seen > 2*expected+5*math.Sqrt(expected+1)
}

// deadStages returns how many of a single chain's first stages have weights too small to be chance.
// A feed-forward loop hides the stages before it in this way.
func deadStages(model pufmodel.Model) (dead int) {
	weights := model[0][:len(model[0])-1]
	mean, sum := floats.Dot(weights, weights)/float64(len(weights)), 0.0
	for i, w := range weights {
		sum += w * w / mean
		if len(model) == 1 && (distuv.ChiSquared{K: float64(i + 1)}).CDF(sum) < 1e-6 && i >= 3 {
			dead = i + 1
		}
	}
	return dead
}
