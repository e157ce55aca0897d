package protocol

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
