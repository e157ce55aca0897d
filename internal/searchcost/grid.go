package searchcost

// MostSteps caps the steps between two enrolled levels, and MostPoints the
// virtual references in all, unless the enrolled levels alone make more.
const MostSteps, MostPoints = 6, 64

// MostVirtualReferences bounds the virtual references for so many enrolled levels of voltage and of temperature.
func MostVirtualReferences(voltages, temperatures int) int {
	finest := func(levels int) int { return (levels-1)*MostSteps + 1 }
	return max(voltages*temperatures, min(MostPoints, finest(voltages)*finest(temperatures)))
}
