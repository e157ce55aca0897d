package measured

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/parallel"
	"treverse/internal/setting"
	"treverse/protocol"
)

// fittedModel stands for linear PUFs of which CRPs were measured. Recorded
// challenges cannot answer new ones, so each chip is the model that fits its
// CRPs, with as much noise as they show.
type fittedModel struct {
	silicon.DelayDesign
	data     *dataset.Set
	nominal  protocol.Conditions
	reversed bool // the files give the last stage first
	chips    []lesson
	known    puf.Traits
	doubts   []string
}

// leastAccuracy is that of a fit which can stand for a chip.
const leastAccuracy = 0.75

func newFitted(c *puf.PUF, data *dataset.Set, nominal protocol.Conditions, lab *Lab) (puf.Model, error) {
	first := data.Devices[0].CRPs
	if c.Nominal == nil && c.Conditions == nil {
		nominal = first.At
	}
	m := &fittedModel{DelayDesign: silicon.NewDelayDesign(c, first.Stages, c.Type == "arbiter"), data: data, nominal: nominal}
	for _, at := range lab.References(nominal) {
		if err := m.Supports(at); err != nil {
			return nil, setting.Errorf("files", "cannot enrol: %v", err)
		}
	}
	for _, d := range data.Devices {
		if err := m.checkCRPs(d.CRPs, first); err != nil {
			return nil, setting.Errorf("files", "%s: %v", d.CRPs.Origin, err)
		}
	}
	// An arbiter's stages count from one end, and a file does not say which.
	if m.Layout.Arbiter {
		if _, forward := newExamination(lab.Context, m.Layout, first, false).first(); forward < leastAccuracy {
			_, backward := newExamination(lab.Context, m.Layout, first, true).first()
			m.reversed = backward >= leastAccuracy
		}
	}
	examine := func(chip int) lesson {
		crps := data.Devices[chip].CRPs
		return newExamination(lab.Context, m.Layout, crps, m.reversed).examine(crps)
	}
	if err := parallel.Run(lab.Context, "fitting chips", len(data.Devices), examine, m.accept); err != nil {
		return nil, setting.Errorf("files", "%v", err)
	}
	m.known = m.TraitsWith(nominal, 0.5, 0)
	patterns := m.patterns()
	measureTraits(&m.known, patterns)
	m.doubts = slices.Concat(data.Remarks.Warnings(), m.doubtsOfFit(), newSurvey(patterns).doubts(data.Devices, "is the last column the response?"))
	return m, nil
}

func (m *fittedModel) checkCRPs(crps, first *dataset.CRPs) error {
	n, least := len(crps.Ones), 10*m.Layout.Stages*m.Layout.Chains
	switch {
	case crps.Stages != first.Stages:
		return fmt.Errorf("%d stages, but the first file has %d", crps.Stages, first.Stages)
	case crps.At != first.At:
		return fmt.Errorf("these CRPs are of %v, and the first chip's of %v; a fleet takes those of one corner", crps.At, first.At)
	case n < least:
		return fmt.Errorf("%d different challenges of %d bits are too few to fit; at least %d are needed", n, crps.Stages, least)
	}
	// A response among the challenge's columns would seem to be learned very well.
	for stage := max(0, crps.Stages-16); stage < crps.Stages && crps.Stages >= 16; stage++ {
		agree := 0.0
		for i, c := range crps.Challenges {
			if (c[stage/64]>>(stage%64)&1 == 1) == (2*crps.Ones[i] > crps.Readouts[i]) {
				agree++
			}
		}
		agree /= float64(n)
		if agree > 0.85 && !biased(crps) {
			return fmt.Errorf("bit %d of the challenge equals the response %.0f%% of the time, so it looks like a repeat of it; head the repeats r1, r2 and so on", stage+1, 100*agree)
		}
	}
	return nil
}

// biased reports whether most responses are the same.
func biased(crps *dataset.CRPs) bool {
	var ones, all float64
	for i, readouts := range crps.Readouts {
		ones, all = ones+float64(crps.Ones[i]), all+float64(readouts)
	}
	return math.Abs(ones/all-0.5) > 0.3
}

// accept keeps a chip's fit, unless it cannot stand for the chip.
func (m *fittedModel) accept(chip int, l lesson) error {
	origin := m.data.Devices[chip].CRPs.Origin
	switch {
	case !l.fits:
		return fmt.Errorf("%s: the model does not fit: at best it predicts %.0f%% of unseen CRPs; check `type` and `xor`, and that the response is the last column, or measure more", origin, 100*l.accuracy)
	case l.deadStages > 0 && errorRate(l.noise.value, 1) > highBER:
		return fmt.Errorf("%s: the model does not fit: it gets %.0f%% of unseen CRPs wrong, and the first %d stages have no effect in it, as behind a feed-forward loop; "+
			"only repeated readouts of each challenge can tell such a chip's noise", origin, 100*(1-l.accuracy), l.deadStages)
	}
	m.chips = append(m.chips, l)
	return nil
}

// highBER is one at which a misfit is a likelier cause than noise.
const highBER = 0.08

// doubtful reports whether a chip's errors, for lack of repeats, may not be noise.
func (l *lesson) doubtful() bool {
	return !l.repeated && (l.farErrors || errorRate(l.noise.low, 1) > highBER)
}

func (m *fittedModel) doubtsOfFit() (doubts []string) {
	add := func(applies func(lesson) bool, format string, figure func(lesson) float64) {
		if i := slices.IndexFunc(m.chips, applies); i >= 0 {
			n := len(m.chips) - len(slices.DeleteFunc(slices.Clone(m.chips), applies))
			doubts = append(doubts, fmt.Sprintf("%s: %s (%d of %s)", m.data.Devices[i].CRPs.Origin, fmt.Sprintf(format, 100*figure(m.chips[i])), n, counted(len(m.chips), "chip")))
		}
	}
	add(func(l lesson) bool { return l.misfit > 0 }, "the model does not fit: beyond noise it gets %.1f%% of responses wrong. `fit` leaves that misfit out of the BER and of its `puf` block; "+
		"a run counts it among the errors, as a server's model of the chip would make them. Check `type` and `xor`", func(l lesson) float64 { return l.misfit })
	add(func(l lesson) bool { return l.doubtful() }, "the BER of %.1f%% is only an upper bound: errors so many or so large may be misfit and not noise, "+
		"and only repeated readouts of each challenge can tell", func(l lesson) float64 { return errorRate(l.noise.value, m.Layout.Chains) })
	add(func(l lesson) bool { return l.repeated && errorRate(l.noise.low, 1) > 2*highBER }, "the BER of %.1f%% is far more than a PUF's usually is; "+
		"are the repeats of one chip, at one corner?", func(l lesson) float64 { return errorRate(l.noise.value, m.Layout.Chains) })
	add(func(l lesson) bool { return l.loggedTwice }, "some challenges come again and always agree, so they are taken for rows that were logged twice; "+
		"if they were read again, the BER of %.1f%% is misfit and not noise", func(l lesson) float64 { return errorRate(l.noise.value, m.Layout.Chains) })
	add(func(l lesson) bool { return l.noise.value == 0 }, "the CRPs show no noise, so the simulated chip has none, though its BER may be up to %.2g%%; "+
		"are they majority votes or copies, or too few?", func(l lesson) float64 { return errorRate(l.noise.high, m.Layout.Chains) })
	add(func(l lesson) bool { return l.noise.value > 0 && l.noise.low == 0 }, "the BER is only a rough guess, and may be anything from 0 to %.2g%%: "+
		"the CRPs are too few to tell noise from the error of learning; measure more, or repeat them", func(l lesson) float64 { return errorRate(l.noise.high, m.Layout.Chains) })
	return doubts
}

func (m *fittedModel) Doubts() []string { return m.doubts }

func (m *fittedModel) Traits() puf.Traits {
	return m.known
}

func (m *fittedModel) Set() *dataset.Set { return m.data }

func (m *fittedModel) Supports(at protocol.Conditions) error {
	if at != m.nominal {
		return notMeasured(at, m.data.Devices[0].Name, []protocol.Conditions{m.nominal})
	}
	return nil
}

// Chip blurs the model by its misfit too: a server that enrols a linear model of the
// real chip meets those errors as well as the noise.
func (m *fittedModel) Chip(_ engine.Key, index int) puf.Chip {
	l := m.chips[index]
	return m.ChipWith(l.model, math.Sqrt((1+l.noise.value)*(1+blur(l.misfit, m.Layout.Chains))-1))
}

// patterns returns each chip's bits for the same random challenges.
func (m *fittedModel) patterns() (chips [][]bool) {
	features, margins := randomFeatures(4096, engine.Key(0).Stream()), make([]float64, 4096)
	for _, chip := range m.chips {
		chip.model.Margins(features, margins, nil)
		bits := make([]bool, len(margins))
		for i, margin := range margins {
			bits[i] = margin > 0
		}
		chips = append(chips, bits)
	}
	return chips
}

func (m *fittedModel) Fit() (*Fit, error) {
	fit, n := newFit(m.patterns()), float64(len(m.chips))
	fit.describe(m.data, m.Layout.Stages, usualReadouts(m.data.Devices[0]))
	crps := &CRPFit{Challenges: math.MaxInt, NoiseFrom: "repeats"}
	// unsure is the part of the BER from chips that may have no noise at all. An estimate
	// cannot be below zero, so their errors do not cancel.
	var ber, unsure float64
	var below, above []float64 // the distances to the ends of each chip's interval
	for i, l := range m.chips {
		rate := func(blur float64) float64 { return errorRate(blur, m.Layout.Chains) / n }
		ber += rate(l.noise.value)
		if l.doubtful() || l.noise.low == 0 {
			unsure += rate(l.noise.value)
		} else {
			below = append(below, rate(l.noise.value)-rate(l.noise.low))
		}
		above, crps.Misfit = append(above, rate(l.noise.high)-rate(l.noise.value)), crps.Misfit+l.misfit/n
		crps.Challenges = min(crps.Challenges, len(m.data.Devices[i].CRPs.Ones))
		if !l.repeated {
			crps.NoiseFrom = "held-out CRPs"
		}
	}
	// The chips' errors are mostly independent, but the method's own is the same for all.
	together := func(distances []float64) float64 { return max(floats.Norm(distances, 2), floats.Sum(distances)/4) }
	crps.Low, crps.High, fit.CRPs = max(0, ber-unsure-together(below)), ber+together(above), crps
	noise := math.Sqrt(blur(ber, m.Layout.Chains))
	fit.Corners = []CornerFit{{Voltage: m.nominal.Voltage, Temperature: m.nominal.Temperature, BER: ber, SigmaIntra: noise, Lambda1: noise}}
	fit.PUF.Kind, fit.PUF.Stages, fit.PUF.XOR, fit.PUF.Noise = "ksum", &m.Layout.Stages, &m.Layout.Chains, rounded(noise)
	if m.Layout.Arbiter {
		fit.PUF.Kind = "arbiter"
	}
	fit.PUF.Nominal = puf.PointAt(m.nominal.Voltage, m.nominal.Temperature)
	if m.Layout.Chains > 1 {
		fit.PUF.Bias, fit.PUF.Common = nil, nil // the XOR hides those of its chains
	}
	m.addRanges(fit)
	return fit, nil
}
