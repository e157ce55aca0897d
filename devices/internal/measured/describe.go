package measured

import (
	"fmt"
	"slices"
	"strings"

	"treverse/devices/internal/dataset"
)

func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// spanOf gives the least and the most that the chips have of something.
func spanOf(devices []*dataset.Device, thing string, count func(*dataset.Device) int) string {
	var counts []int
	for _, d := range devices {
		counts = append(counts, count(d))
	}
	if least, most := slices.Min(counts), slices.Max(counts); least < most {
		return fmt.Sprintf("%d to %s", least, counted(most, thing))
	}
	return counted(counts[0], thing)
}

func describeFiles(set *dataset.Set) string {
	return fmt.Sprintf("%s: %s", counted(set.Files, "file"), strings.Join(set.Formats, "; "))
}

// describeReadouts says what the files held, in a few lines.
func describeReadouts(set *dataset.Set) []string {
	lines := []string{describeFiles(set), fmt.Sprintf("%s of %s", counted(len(set.Devices), "chip"), counted(set.Cells, "cell"))}
	all := &dataset.Device{Readouts: cornersOf(set)}
	corners := all.Corners()
	for i, at := range corners {
		if i == 20 {
			return append(lines, fmt.Sprintf("and %d more corners", len(corners)-i))
		}
		lines = append(lines, fmt.Sprintf("%s of each at %v", spanOf(set.Devices, "readout", func(d *dataset.Device) int { return len(d.Readouts[at]) }), at))
	}
	return lines
}

func (m *measuredModel) Describe() []string {
	return slices.Concat(describeReadouts(m.data), []string{"enrolment takes the first " + counted(m.readouts, "readout") + " at each reference"}, m.data.Remarks.Notes())
}

func (m *fittedModel) Describe() []string {
	devices := m.data.Devices
	lines := []string{describeFiles(m.data), fmt.Sprintf("%s of %s", counted(len(devices), "chip"), counted(m.Layout.Stages, "stage")),
		fmt.Sprintf("%s of each at %v, with %s for a challenge", spanOf(devices, "CRP", func(d *dataset.Device) int { return len(d.CRPs.Ones) }), m.nominal, spanOf(devices, "readout", usualReadouts))}
	if m.reversed {
		lines = append(lines, "the last bit of each challenge is taken for the first stage, as only so does the model fit")
	}
	return append(lines, m.data.Remarks.Notes()...)
}

// usualReadouts returns the median number of readouts of a challenge.
func usualReadouts(d *dataset.Device) int {
	return int(slices.Sorted(slices.Values(d.CRPs.Readouts))[len(d.CRPs.Readouts)/2])
}
