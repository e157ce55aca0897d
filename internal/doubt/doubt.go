// Package doubt is the mathematics of uncertain inputs: their ranges, the cases that are drawn from
// those, and a smooth surface through what the cases gave, which says how much each input matters.
package doubt

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"treverse/engine"
)

// Range is a numeric setting whose value may lie anywhere from Low to High, which are in its base unit.
type Range struct {
	Key  string  `json:"key"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Whole is true if it takes only whole numbers.
	Whole bool `json:"whole,omitempty"`
	// Unit is what follows a value as it is written, and Size is that unit in the base unit.
	Unit string  `json:"unit,omitempty"`
	Size float64 `json:"unit_size"`
	// Ends holds Low and High as the scenario writes them.
	Ends [2]string `json:"written"`
}

// At returns the value that lies some share of the way through the range. It is rounded to about
// a thousandth of the range, so that it reads well.
func (r Range) At(share float64) float64 {
	switch {
	case share <= 0:
		return r.Low
	case share >= 1:
		return r.High
	case r.Whole:
		return r.Low + math.Floor(share*(r.High-r.Low+1))
	}
	return r.Rounded(r.Low+share*(r.High-r.Low), 3)
}

// Rounded returns a value with no more digits than it takes to write the width of the range to so many, and one more.
func (r Range) Rounded(value float64, digits int) float64 {
	step := r.Size * math.Pow(10, math.Floor(math.Log10((r.High-r.Low)/r.Size))-float64(digits))
	if r.Whole {
		step = max(1, step)
	}
	return max(r.Low, min(r.High, step*math.Round(value/step)))
}

// Text writes a value as a scenario takes it.
func (r Range) Text(value float64) string {
	switch value {
	case r.Low:
		return r.Ends[0]
	case r.High:
		return r.Ends[1]
	}
	return strconv.FormatFloat(value/r.Size, 'g', 15, 64) + r.Unit
}

// Set returns the override that puts the setting some share of the way through its range.
func (r Range) Set(share float64) string { return r.Key + "=" + r.Text(r.At(share)) }

func (r Range) String() string { return r.Text(r.Low) + " to " + r.Text(r.High) }

// AsWritten is the share of an input that a Case leaves as the scenario has it.
const AsWritten = -1

// Case is one way in which things may be.
type Case struct {
	// Shares says how far through its range each input lies, or holds AsWritten.
	Shares []float64 `json:"shares"`
	Seed   uint64    `json:"seed"`
}

// Values returns the overrides that give the inputs a case's values.
func (c Case) Values(ranges []Range) (set []string) {
	for i, r := range ranges {
		if c.Shares[i] != AsWritten {
			set = append(set, r.Set(c.Shares[i]))
		}
	}
	return set
}

// Overrides is Values for a scenario that is to be in doubt no longer.
func (c Case) Overrides(ranges []Range) []string {
	return append(c.Values(ranges), "uncertain=null", "cases=null")
}

// Draw returns n cases of so many inputs, each with a seed of its own. They are the points of a scrambled Halton
// sequence, which cover the ranges more evenly than chance would. So do the first few of them.
func Draw(key engine.Key, inputs, n int) []Case {
	points := mat.NewDense(n, inputs, nil)
	sequence := samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(inputs, nil), Src: key.Named("points").Stream()}
	sequence.Sample(points)
	seeds := key.Named("seeds").Stream()
	all := make([]Case, n)
	for i := range all {
		all[i] = Case{points.RawRowView(i), seeds.Uint64() >> 32}
	}
	return all
}

// Steps is the number of values at which Scan tries an input.
const Steps = 9

// Scan returns the cases that take one input through its range in even steps, and leave the others as they are written.
func Scan(input, inputs int, seed uint64) []Case {
	all := make([]Case, Steps)
	for step := range all {
		all[step] = Case{make([]float64, inputs), seed}
		for i := range inputs {
			all[step].Shares[i] = AsWritten
		}
		all[step].Shares[input] = float64(step) / (Steps - 1)
	}
	return all
}
