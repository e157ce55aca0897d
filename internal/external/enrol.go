package external

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// A program only evaluates its PUF, so we enrol its chips, from noisy readouts. One linear chain is
// learned from its bits, as a built-in one is. Any other PUF is recorded as the mean of some readouts.

// enrolment is what a sample of chips has shown of how to enrol them.
type enrolment struct {
	linear bool
	scale  float64 // the standard deviation of the program's values
	noise  float64 // that of a readout about the mean of those enrolled, as a share of scale
	// counts is nil unless the program gives bare bits.
	counts *pufmodel.CountScale
}

func (m *model) readouts() int { return int(m.params["enroll_readouts"]) }

// ReadoutsToEnroll returns those of one reference: of all cells, or of one CRP.
func (m *model) ReadoutsToEnroll() int {
	if m.linear {
		return int(m.params["enroll_crps"])
	}
	return m.readouts()
}

// Caveat says what the figures take for granted about the server's record, or is empty.
func (m *model) Caveat() string {
	const standIn = "the server is given the mean of enroll_readouts readouts of each challenge that it asks. " +
		"A real one would need a model of each chip that is as good, or a table of challenges"
	switch {
	case m.layout.Stages == 0 || m.linear:
		return ""
	case m.layout.XOR > 1 && !m.program.hello.answers("features"):
		return "our learners take its chains to have the usual features, so if they have others, state those, or a failure shows nothing. " +
			"We cannot learn the chains apart, so " + standIn
	case m.layout.XOR > 1:
		return "we cannot learn this PUF's chains apart, so " + standIn
	}
	return "this PUF is not one chain that is linear in its features, so the failure of logistic regression shows nothing, and " + standIn
}

func (m *model) randomSubs(n int, random *engine.Stream) []protocol.Challenge {
	subs := make([]protocol.Challenge, n)
	pufmodel.RandomSubChallenges(m.layout.own, random, subs)
	return subs
}

// calibrate reads a sample that is the same for every seed.
func (m *model) calibrate() error {
	const chips, each = 8, 512
	lot := engine.Key(0).Named("calibration")
	random, readouts := lot.Stream(), max(2, m.readouts())
	var means []float64
	var within float64
	histogram, seen := make([]int, m.readouts()+1), map[float64]bool{}
	for index := range chips {
		read := chip{m, lot.Named("chips"), index}.read(m.randomSubs(each, random), m.nominal, random.Key(), readouts)
		own := mean(read)
		for i := range own {
			histogram[ones(read[:m.readouts()], i)]++
			for _, readout := range read {
				within += (readout[i] - own[i]) * (readout[i] - own[i]) / float64(chips*each*(readouts-1))
				if len(seen) <= 2 {
					seen[readout[i]] = true
				}
			}
		}
		means = append(means, own...)
	}
	if ever := histogram[0] < len(means) && histogram[m.readouts()] < len(means); !ever {
		return fmt.Errorf("plug-in %s gave the same bit to all of %d challenges; "+
			"a bit is the sign of a value, so give +1 and -1, and not 0 and 1", m.program.Name, len(means))
	}
	m.scale = stat.StdDev(means, nil)
	if m.scale == 0 {
		return fmt.Errorf("plug-in %s gives values that do not depend on the challenge or the chip", m.program.Name)
	}
	m.noise = max(0.005, math.Sqrt(within*(1+1/float64(m.readouts())))/m.scale)
	if len(seen) <= 2 {
		m.counts = pufmodel.NewCountScale(histogram)
		m.noise = m.counts.Noise
	}
	m.linear = m.layout.Stages > 0 && m.isLinear(lot.Named("linear"))
	if m.linear && m.layout.XOR > 1 && m.isLinear(lot.Named("other chips")) {
		return fmt.Errorf("plug-in %s has an xor of %d, but one linear chain explains its bits; make it use that param", m.program.Name, m.layout.XOR)
	}
	m.linear = m.linear && m.layout.XOR == 1
	return m.checkOrder(lot.Named("order"))
}

// checkOrder makes sure that a bit follows its challenge, and not that challenge's place in a call.
// Such a PUF would pass for one that no attack can learn.
func (m *model) checkOrder(lot engine.Key) error {
	const asked, allowed = 2000, 0.08 // five standard errors, at the most
	c, random := chip{m, lot, 0}, lot.Named("tests").Stream()
	subs := m.randomSubs(asked, random)
	twice := c.read(subs, m.nominal, random.Key(), 2)
	slices.Reverse(subs)
	reversed := c.read(subs, m.nominal, random.Key(), 1)[0]
	slices.Reverse(reversed)
	if differing(twice[0], reversed)-differing(twice[0], twice[1]) > allowed {
		return fmt.Errorf("plug-in %s gives other bits when the same challenges come in another order; "+
			"draw a chip's values first, and then work out each challenge's from those", m.program.Name)
	}
	return nil
}

// differing returns the share of bits in which two readouts differ.
func differing(a, b []float64) (share float64) {
	for i := range a {
		if (a[i] > 0) != (b[i] > 0) {
			share += 1 / float64(len(a))
		}
	}
	return share
}

func ones(readouts [][]float64, at int) (n int) {
	for _, readout := range readouts {
		if readout[at] > 0 {
			n++
		}
	}
	return n
}

// isLinear reports whether a learned chain predicts a readout about as well as the mean of many other readouts does.
func (m *model) isLinear(lot engine.Key) bool {
	const chips, crps, tested, allowed = 2, 10_000, 2000, 0.015
	behind := 0.0
	for index := range chips {
		c, random := chip{m, lot, index}, lot.Named("tests").At(index).Stream()
		chain, _ := c.learn(m.nominal, crps, random)
		subs, predicted := m.randomSubs(tested, random), make([]float64, tested)
		chain.Sums(m.features(subs), predicted)
		read := c.read(subs, m.nominal, random.Key(), 1+steadyReadouts)
		behind += (differing(read[0], predicted) - differing(read[0], mean(read[1:]))) / chips
	}
	return behind < allowed
}

// features returns those of the first chain.
func (m *model) features(subs []protocol.Challenge) []pufmodel.Features {
	if !m.program.hello.answers("features") {
		return pufmodel.Transform(m.layout.own, subs)
	}
	return pufmodel.Transform(protocol.Layout{Stages: m.layout.Stages}, featured{m}.Features(0, subs))
}

func (c chip) learn(at devices.State, crps int, random *engine.Stream) (chain pufmodel.Chain, noise float64) {
	subs := c.randomSubs(crps, random)
	read := c.read(subs, at, random.Key(), 1)
	bits := make([]float64, crps)
	for i := range bits {
		bits[i] = float64(ones(read, i))
	}
	chain = pufmodel.Learn(context.Background(), protocol.Layout{Stages: c.layout.Stages, Chains: 1}, c.features(subs), bits, nil)[0]
	return chain, chain.Normalize()
}

func (c chip) Enroll(references []devices.State, key engine.Key) protocol.SimPUF {
	if !c.linear {
		return &recorded{chip: c, references: slices.Clone(references), key: key, pages: map[[2]int][]float32{}}
	}
	r := &pufmodel.Linear{Layout: &c.layout.own}
	for i, at := range references {
		chain, noise := c.learn(at, c.ReadoutsToEnroll(), key.At(i).Stream())
		r.Models, r.Sigma = append(r.Models, pufmodel.Model{chain}), r.Sigma+noise/float64(len(references))
	}
	if c.program.hello.answers("features") {
		r.Layout = &protocol.Layout{Stages: c.layout.Stages, Chains: 1}
		return learnedOnFeatures{r, featured{c.model}}
	}
	return r
}

// learnedOnFeatures is a chain whose stages are a program's features.
type learnedOnFeatures struct {
	protocol.SimPUF
	model featured
}

func (r learnedOnFeatures) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	r.SimPUF.Predict(reference, r.model.Features(0, subs), confidence)
}

// recorded is a table of mean readouts, which is filled in only when it is looked at.
type recorded struct {
	chip       chip
	references []devices.State
	key        engine.Key

	mutex sync.Mutex
	pages map[[2]int][]float32 // by reference and page
}

// pageSize is how many cells or pairs are read together.
const pageSize = 2048

func (r *recorded) Noise() float64 { return r.chip.noise }

// Predict gives a cell the same confidence whatever it is asked with. The sub-challenges of stages recur only all together.
func (r *recorded) Predict(reference int, subs []protocol.Challenge, confidence []float64) {
	key := r.key.At(reference)
	if r.chip.layout.Stages > 0 {
		for _, sub := range subs {
			key = key.At(int(sub[0])).At(int(sub[1]))
		}
		copy(confidence, r.measure(reference, subs, key))
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for i, sub := range subs {
		confidence[i] = float64(r.page(reference, int(sub[0])/pageSize)[sub[0]%pageSize])
	}
}

func (r *recorded) page(reference, number int) []float32 {
	place := [2]int{reference, number}
	if r.pages[place] != nil {
		return r.pages[place]
	}
	var subs []protocol.Challenge
	for cell := number * pageSize; cell < min(r.chip.layout.own.Size(), (number+1)*pageSize); cell++ {
		subs = append(subs, protocol.Challenge{uint64(cell)})
	}
	for _, confidence := range r.measure(reference, subs, r.key.At(reference).At(number)) {
		r.pages[place] = append(r.pages[place], float32(confidence))
	}
	return r.pages[place]
}

func (r *recorded) measure(reference int, subs []protocol.Challenge, key engine.Key) []float64 {
	c := r.chip
	read := c.read(subs, r.references[reference], key, c.readouts())
	confidences := mean(read)
	for i := range confidences {
		confidences[i] /= c.scale
		if c.counts != nil {
			confidences[i] = c.counts.Confidence[ones(read, i)]
		}
	}
	return confidences
}
