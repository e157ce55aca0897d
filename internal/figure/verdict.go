package figure

// Outcome is the kind of a verdict.
type Outcome string

// A figure's whole interval is on the right side of its limit, or on the wrong
// side, or the evidence cannot tell.
const (
	Met      Outcome = "met"
	NotMet   Outcome = "not met"
	NotShown Outcome = "not shown"
)

// Verdict says whether a run meets an expectation.
type Verdict struct {
	Expect  string  `json:"expect"`
	Met     bool    `json:"met"`
	Outcome Outcome `json:"outcome"`
	Value   Number  `json:"value"`
	// Low and High bound the range on which the verdict rests. They equal Value for a figure that has none.
	Low  Number `json:"low"`
	High Number `json:"high"`
	// Estimated is true if the verdict rests on an estimate, and not on a count.
	Estimated bool `json:"estimated"`
	// Needed is about how many samples would settle a rate that is on the right
	// side of its limit while its bound is not; 0 otherwise.
	Needed float64 `json:"samples_needed,omitempty"`
	Reason string  `json:"reason"`

	why Explanation
}

// Explanation is what a verdict's Reason is worded from. Code acts on its Cause.
type Explanation struct {
	Cause Cause
	// Figure is the figure with its range, or else says why there is none.
	Figure string
	// Caveat is what must be read with the figure, and Advice is how to get a clearer verdict, with any
	// further detail. Each begins with the punctuation that joins it to the text before it.
	Caveat, Advice string
	// Used is, for a quantile of latency, the slow authentications as a share of those that the limit allows.
	Used float64
}

// Using returns the explanation with that share.
func (x Explanation) Using(share float64) Explanation {
	x.Used = share
	return x
}

// Because returns the explanation with another cause.
func (x Explanation) Because(cause Cause) Explanation {
	x.Cause = cause
	return x
}

// Noting returns the explanation with a caveat at its end. One that follows advice is part of that.
func (x Explanation) Noting(caveat string) Explanation {
	if x.Advice != "" {
		return x.Advising(caveat)
	}
	x.Caveat += caveat
	return x
}

// Advising returns the explanation with more advice at its end.
func (x Explanation) Advising(advice string) Explanation {
	x.Advice += advice
	return x
}

// Brief words an explanation without its advice.
func (x Explanation) Brief() string { return x.Figure + x.Caveat }

func (x Explanation) String() string { return x.Brief() + x.Advice }

// Cause is why a verdict is other than met.
type Cause uint8

// The causes.
const (
	NoCause           Cause = iota // it is met, or the cause is not known
	BeyondLimit                    // the figure's whole range is on the wrong side
	CrossesLimit                   // its range lies on both sides
	TooFewSamples                  // it is on the right side, and more samples would show that
	NoFigure                       // the run does not give it
	EvidenceDisagrees              // a count and an estimate tell different stories
	LeavesOutUnserved              // it is met only among the authentications that got a verdict
	Untested                       // no attack that could have worked was tried
	Overloaded                     // the server does not keep up
	FallsBehind                    // one-way tokens that keep failing may yet be refused for their counters
	Unsustainable                  // a shared radio might not go on as it did in the run
)

// Explained returns a verdict with an explanation, and the Reason that is worded from it.
func Explained(v Verdict, why Explanation) Verdict {
	v.why, v.Reason = why, why.String()
	return v
}

// ExplanationOf returns a verdict's. One that was read back from JSON has only its Reason, which then stands as the Figure.
func ExplanationOf(v Verdict) Explanation {
	if v.why == (Explanation{}) {
		return Explanation{Figure: v.Reason}
	}
	return v.why
}
