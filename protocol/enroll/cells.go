package enroll

import (
	"cmp"
	"errors"
	"fmt"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// PowerUps are the dumps of an SRAM at one corner, one for each power-up. Cell i
// is bit i%8 of byte i/8.
type PowerUps struct {
	At    protocol.Conditions
	Dumps [][]byte
}

// mostPowerUps keeps the chance of each count of ones within a float's range.
const mostPowerUps = 1000

// FromPowerUps enrols an SRAM PUF. A cell's confidence comes from how often it
// was 1, so it takes some dozens of power-ups at each corner to rank the cells.
func FromPowerUps(corners ...PowerUps) (*Record, error) {
	r := &Record{}
	for _, c := range corners {
		r.references = append(r.references, c.At)
	}
	if err := checkCorners(r.references); err != nil {
		return nil, err
	}
	r.measured = &pufmodel.Measured{CellOffsets: pufmodel.CellOffsets{Layout: &r.layout}}
	for reference, c := range corners {
		if len(c.Dumps) == 0 || len(c.Dumps) > mostPowerUps {
			return nil, fmt.Errorf("at %v: %d power-ups; give from 1 to %d", c.At, len(c.Dumps), mostPowerUps)
		}
		r.layout.Cells = 8 * len(corners[0].Dumps[0])
		for i, dump := range c.Dumps {
			switch {
			case 8*len(dump) != r.layout.Cells:
				return nil, fmt.Errorf("at %v: power-up %d has %d bytes, and the first has %d; is one cut off?", c.At, i+1, len(dump), r.layout.Cells/8)
			case len(dump) == 0 || 8*len(dump) > mostCells:
				return nil, fmt.Errorf("at %v: a power-up has %d bytes; give from 1 to %d", c.At, len(dump), mostCells/8)
			}
			if err := checkDump(dump); err != nil {
				return nil, fmt.Errorf("at %v: power-up %d: %w", c.At, i+1, err)
			}
		}
		bit := func(readout, cell int) bool { return c.Dumps[readout][cell/8]>>(cell%8)&1 == 1 }
		r.measured.Tables = append(r.measured.Tables, pufmodel.Count(pufmodel.Readouts{Count: len(c.Dumps), Cells: r.layout.Cells,
			At: func(readout, cell int) float64 { return float64(c.Dumps[readout][cell/8]>>(cell%8)&1)*2 - 1 }}))
		if err := r.checkReadouts(reference, len(c.Dumps), bit); err != nil {
			return nil, fmt.Errorf("at %v: %w", c.At, err)
		}
	}
	return r.sealed(spread(r.layout))
}

// Frequencies are the readouts of ring oscillators at one corner. Each readout
// has a frequency or a count for every oscillator, in any one unit.
type Frequencies struct {
	At       protocol.Conditions
	Readouts [][]float64
}

// Pairing says which oscillators are compared. A bit is 1 if the first is the faster.
type Pairing int

// The pairings.
const (
	Adjacent Pairing = iota + 1 // bit i compares oscillators 2i and 2i+1; an odd last one is not used
	AllPairs                    // bit i compares those that protocol.Layout.Pair gives
)

// FromFrequencies enrols a ring oscillator PUF. With one readout at a corner, or
// with readouts that mostly repeat exactly, the noise cannot be measured, and is
// taken to be 0.05.
func FromFrequencies(pairing Pairing, corners ...Frequencies) (*Record, error) {
	r := &Record{}
	for _, c := range corners {
		r.references = append(r.references, c.At)
	}
	if err := checkCorners(r.references); err != nil {
		return nil, err
	}
	for _, c := range corners {
		if err := c.check(corners[0]); err != nil {
			return nil, fmt.Errorf("at %v: %w", c.At, err)
		}
	}
	n := len(corners[0].Readouts[0])
	switch {
	case pairing != Adjacent && pairing != AllPairs:
		return nil, fmt.Errorf("%d is no pairing; use Adjacent or AllPairs", pairing)
	case pairing == Adjacent:
		r.layout.Cells = n / 2
	case n > pufmodel.MostOscillators:
		return nil, fmt.Errorf("all pairs of %d oscillators are too many; use Adjacent, or at most %d", n, pufmodel.MostOscillators)
	default:
		r.layout.Oscillators = n
	}
	r.measured = &pufmodel.Measured{CellOffsets: pufmodel.CellOffsets{Layout: &r.layout}}
	for reference, c := range corners {
		table := pufmodel.Average(&r.layout, pufmodel.Readouts{Count: len(c.Readouts), Cells: 2*r.layout.Cells + r.layout.Oscillators,
			At: func(readout, cell int) float64 { return c.Readouts[readout][cell] }})
		if table.Scale == pufmodel.LeastScale {
			return nil, fmt.Errorf("at %v: most pairs of oscillators tie, so anyone could guess their bits; measure them more finely", c.At)
		}
		table.Noise = cmp.Or(table.Noise, pufmodel.UnmeasuredNoise)
		r.measured.Tables = append(r.measured.Tables, table)
		if err := r.checkReadouts(reference, len(c.Readouts), func(readout, index int) bool {
			i, j := pufmodel.Pair(&r.layout, index)
			return c.Readouts[readout][i] > c.Readouts[readout][j]
		}); err != nil {
			return nil, fmt.Errorf("at %v: %w", c.At, err)
		}
	}
	return r.sealed(spread(r.layout))
}

func (f Frequencies) check(first Frequencies) error {
	if len(f.Readouts) == 0 {
		return errors.New("there is no readout")
	}
	for i, readout := range f.Readouts {
		switch n := len(first.Readouts[0]); {
		case len(readout) != n:
			return fmt.Errorf("readout %d has %d oscillators, and the first has %d; is one cut off?", i+1, len(readout), n)
		case n < 2 || n > mostCells:
			return fmt.Errorf("a readout has %d oscillators; give from 2 to %d", n, mostCells)
		case !finite(readout...):
			return fmt.Errorf("readout %d holds a value that is not a finite number", i+1)
		}
	}
	return nil
}
