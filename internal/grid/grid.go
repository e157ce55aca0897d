// Package grid holds the limits on the virtual references of an interpolated
// search, which the verifier keeps to and the server reckons with.
package grid

// MostSteps caps the steps between two enrolled levels, and MostPoints the
// virtual references in all, unless the enrolled levels alone make more.
const MostSteps, MostPoints = 6, 64

// AtMost bounds the virtual references for so many enrolled levels of voltage and of temperature.
func AtMost(voltages, temperatures int) int {
	finest := func(levels int) int { return (levels-1)*MostSteps + 1 }
	return max(voltages*temperatures, min(MostPoints, finest(voltages)*finest(temperatures)))
}
