// Package figure has the table of a report's figures, the ways to write one, and the types of an
// expectation on a figure and of its verdict.
package figure

import (
	"encoding/json"
	"math"
	"strconv"
)

// Number is a figure that may be missing. It is then NaN, and null in JSON.
type Number float64

// Missing is the Number that is not there.
var Missing = Number(math.NaN())

// Known reports whether the figure is there.
func (n Number) Known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*n = Missing
		return nil
	}
	x, err := strconv.ParseFloat(string(data), 64)
	*n = Number(x)
	return err
}
