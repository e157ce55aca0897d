package measured

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"treverse/devices/internal/dataset"
	"treverse/internal/parallel"
	"treverse/protocol"
)

// lanes spreads a byte's bits over the bytes of a word, so that one addition counts eight cells.
var lanes = func() (table [256]uint64) {
	for b := range table {
		for bit := range 8 {
			table[b] |= uint64(b>>bit&1) << (8 * bit)
		}
	}
	return table
}()

// countOnes returns in how many readouts each cell of SRAM is 1.
func countOnes(readouts []dataset.Readout, cells int) []int32 {
	sums := make([]uint64, (cells+7)/8)
	ones := make([]int32, 8*len(sums))
	for r := range readouts {
		for i, b := range readouts[r].Memory() {
			sums[i] += lanes[b]
		}
		if r%255 == 254 || r == len(readouts)-1 {
			for i, sum := range sums {
				for bit := range 8 {
					ones[8*i+bit] += int32(uint8(sum >> (8 * bit)))
				}
			}
			clear(sums)
		}
	}
	return ones[:cells]
}

// pattern returns a chip's bits as the mean of some readouts gives them.
func (m *measuredModel) pattern(readouts []dataset.Readout) []bool {
	bits := make([]bool, m.traits.Layout.Size())
	if m.binary {
		for i, ones := range countOnes(readouts, m.data.Cells) {
			bits[i] = 2*int(ones) > len(readouts)
		}
		return bits
	}
	mean := m.mean(readouts)
	for i := range bits {
		bits[i] = m.margin(mean, i) > 0
	}
	return bits
}

// eachChip works something out for each, on all cores.
func eachChip[T any](lab *Lab, task string, chips int, work func(chip int) T) ([]T, error) {
	results := make([]T, chips)
	return results, parallel.Run(lab.Context, task, chips, work, func(chip int, result T) error {
		results[chip] = result
		return nil
	})
}

// patterns returns each chip's enrolled bits at the first reference.
func (m *measuredModel) patterns() ([][]bool, error) {
	return eachChip(m.lab, "enrolling chips", len(m.data.Devices), func(chip int) []bool {
		return m.pattern(m.data.Devices[chip].Readouts[m.references[0]][:m.readouts])
	})
}

// change compares one chip's readouts with its enrolment.
type change struct {
	ber, berVariance float64 // the variance is from having only so many cells
	// These are for oscillators only.
	mean, inter float64 // of enrolled margins
	intra       float64
}

func (m *measuredModel) change(chip int, from, to protocol.Conditions) change {
	all := m.data.Devices[chip].Readouts
	enrolment, later := all[from][:min(m.readouts, len(all[from]))], all[to]
	if from == to {
		later = later[m.readouts:]
	}
	if m.binary {
		return changeOfCells(m.pattern(enrolment), later)
	}
	enrolled, size := m.mean(enrolment), m.traits.Layout.Size()
	margins, errorRates := make([]float64, size), make([]float64, size)
	var sum, squares float64
	for index := range size {
		margin, wrong := m.margin(enrolled, index), 0.0
		for r := range later {
			now := m.margin(later[r].At, index)
			sum, squares = sum+now-margin, squares+(now-margin)*(now-margin)
			if (now > 0) != (margin > 0) {
				wrong++
			}
		}
		margins[index], errorRates[index] = margin, wrong/float64(len(later))
	}
	var c change
	n := float64(size * len(later))
	c.ber, c.berVariance = stat.MeanVariance(errorRates, nil)
	c.berVariance /= float64(size)
	c.mean, c.inter = stat.MeanStdDev(margins, nil)
	c.intra = math.Sqrt(max(0, squares/n-sum*sum/n/n))
	return c
}

func changeOfCells(enrolled []bool, later []dataset.Readout) change {
	var sum, squares float64
	for cell, wrong := range countOnes(later, len(enrolled)) {
		if enrolled[cell] {
			wrong = int32(len(later)) - wrong
		}
		sum, squares = sum+float64(wrong), squares+float64(wrong)*float64(wrong)
	}
	cells, n := float64(len(enrolled)), float64(len(later))
	return change{ber: sum / cells / n, berVariance: (squares - sum*sum/cells) / (cells - 1) / cells / (n * n)}
}

// changes returns every chip's change, and their mean.
func (m *measuredModel) changes(from, to protocol.Conditions) (all []change, mean change, err error) {
	all, err = eachChip(m.lab, "comparing readouts at "+to.String(), len(m.data.Devices), func(chip int) change { return m.change(chip, from, to) })
	n := float64(len(all))
	for _, c := range all {
		mean = change{mean.ber + c.ber/n, mean.berVariance + c.berVariance/n, mean.mean + c.mean/n, mean.inter + c.inter/n, mean.intra + c.intra/n}
	}
	return all, mean, err
}
