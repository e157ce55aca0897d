package figure

import (
	"math"
	"slices"
	"strings"
)

// Expectation is one line of `expect`. Users know it as scenarios.Expectation, so what
// only the simulator asks of one is in functions and not in methods.
type Expectation struct {
	Text     string  `json:"text"`
	Figure   string  `json:"figure"`           // its key, such as latency.p99
	Fleet    string  `json:"fleet,omitempty"`  // to which the figure is confined
	Attack   string  `json:"attack,omitempty"` // the name of the adversary whose figure it is
	Operator string  `json:"operator"`         // <, <=, > or >=
	Limit    float64 `json:"limit"`            // a share, a count or seconds
}

// Holds reports whether a value meets the expectation.
func (e Expectation) Holds(value float64) bool {
	switch {
	case value == e.Limit:
		return len(e.Operator) == 2
	case e.Ceiling():
		return value < e.Limit
	}
	return value > e.Limit
}

// Ceiling reports whether the limit is an upper one.
func (e Expectation) Ceiling() bool { return e.Operator[0] == '<' }

// TextOnly returns an expectation that names no figure, of which only the wording is known.
func TextOnly(text string) Expectation { return Expectation{Text: text, Operator: "<"} }

// Of returns the row of an expectation's figure.
func Of(e Expectation) Row { return RowOf(Key(e.Figure)) }

// Is reports whether an expectation is on one of some figures.
func Is(e Expectation, keys ...Key) bool { return slices.Contains(keys, Key(e.Figure)) }

// About reports whether an expectation's figure has one of some topics.
func About(e Expectation, topics ...Topic) bool { return slices.Contains(topics, Of(e).Topic) }

// Name returns what a sentence calls an expectation's figure.
func Name(e Expectation) string {
	name := Of(e).Name
	switch {
	case name == "":
		return e.Text
	case e.Attack != "":
		return name + " of " + e.Attack
	case e.Fleet != "":
		return name + " in " + e.Fleet
	}
	return name
}

// Title is Name for a heading.
func Title(e Expectation) string { return strings.TrimPrefix(Name(e), "the ") }

// Sides returns an expectation's figure and its limit as the user wrote them.
func Sides(e Expectation) (figure, limit string) {
	figure, limit, _ = strings.Cut(e.Text, " "+e.Operator+" ")
	return figure, limit
}

// Limit returns an expectation's as the user wrote it.
func Limit(e Expectation) string {
	_, limit := Sides(e)
	return limit
}

// FormatOf returns how to write an expectation's figure: in the notation of its limit.
func FormatOf(e Expectation) Format {
	switch Of(e).Unit {
	case AsShare:
		return ShareLike(Limit(e))
	case AsTime:
		return SecondsLike(Limit(e))
	case AsBits:
		return func(n Number) string { return Amount(Number(math.Floor(float64(n)))) }
	}
	return Amount
}

// Excess returns the logarithm of the factor by which a value misses an expectation.
// It is negative for a value that has room to spare.
func Excess(e Expectation, value float64) float64 {
	const most = 700 // about the logarithm of the largest float
	excess := math.Log(value / e.Limit)
	if Of(e).Unit == AsBits {
		excess = math.Ln2 * (value - e.Limit)
	}
	if math.IsNaN(excess) {
		return 0
	}
	if !e.Ceiling() {
		excess = -excess
	}
	return max(-most, min(most, excess))
}
