package protocol

import "fmt"

// Layout is the public design of a PUF: what a sub-challenge selects. Exactly
// one of Cells, Oscillators and Stages is not zero.
type Layout struct {
	Cells       int  // one of this many separate cells, or disjoint pairs
	Oscillators int  // any pair of this many oscillators
	Stages      int  // a path through this many stages, at most 128
	Arbiter     bool // the stages cross two paths; otherwise they are summed, as in a k-sum PUF
	Chains      int  // chains of stages whose bits are XORed; 1 if there is no XOR
	// Upper, unless 0, makes an interpose PUF: the XOR of so many more arbiter chains sets a stage that is put in
	// at place Stages/2 of the others.
	Upper int
	// Loops, as far as they are not zero, make each chain a feed-forward PUF.
	Loops [8]Loop
}

// Loop is an arbiter that reads a chain's delay After some stages, and sets a later Stage in place of the
// sub-challenge's bit. Stages are numbered from 0.
type Loop struct{ After, Stage int }

// nested reports whether inner arbiters set some stages.
func (l Layout) nested() bool { return l.Upper > 0 || l.Loops[0] != Loop{} }

// Size returns the number of cells or pairs, or 0 for a PUF of stages.
func (l Layout) Size() int { return l.Cells + l.Oscillators*(l.Oscillators-1)/2 }

// Pair returns the oscillators i < j that an index below Size selects.
func (l Layout) Pair(index int) (i, j int) {
	n := uint32(l.Oscillators)
	a := uint32(index) % n
	b := a + uint32(index)/n + 1
	if b >= n {
		b -= n
	}
	return int(min(a, b)), int(max(a, b))
}

// SimPUF is what enrolment tells the server about one token, at each of the M
// references. It holds measurements, noise included, and not the truth.
type SimPUF interface {
	// Predict writes a confidence for each sub-challenge. It is positive for a
	// 1, and scaled so that its standard deviation over all bits is about 1.
	Predict(reference int, subs []Challenge, confidence []float64)
	// Noise estimates, on the same scale, the standard deviation of a readout
	// at a reference about its confidence.
	Noise() float64
}

// Tunable is a SimPUF that the server can correct after enrolment, as
// `upkeep: learn` does.
type Tunable interface {
	SimPUF
	// Offsets returns a correction for each parameter, all zero at first. The
	// caller changes them in place, and Predict adds them at every reference.
	Offsets() []float32
	// Slope appends how the confidence of sub moves with the offsets. The
	// squares of the coefficients add up to 1.
	Slope(terms []Term, reference int, sub Challenge) []Term
}

// Term is the derivative of a confidence by one parameter.
type Term struct {
	Parameter   int
	Coefficient float64
}

// Volts is a supply voltage.
type Volts float64

// Celsius is a temperature.
type Celsius float64

// Conditions is an operating corner.
type Conditions struct {
	Voltage     Volts
	Temperature Celsius
}

// String gives the corner as a scenario would.
func (c Conditions) String() string { return fmt.Sprintf("%.4g V, %.4g C", c.Voltage, c.Temperature) }
