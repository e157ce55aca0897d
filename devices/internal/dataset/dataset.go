// Package dataset reads measurements of real chips: RO matrices, SRAM dumps,
// long tables and pypuf's CRP files. It also reads traces of their conditions.
package dataset

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"treverse/internal/table"
	"treverse/internal/text"
	"treverse/protocol"
)

// maxFile is the size of the largest data file, in bytes.
const maxFile = 1 << 30

// Source says where measurements are.
type Source struct {
	Pattern    string // a path, perhaps with {device}, {condition} and {readout}
	Binary     bool   // the cells are SRAM bits, not frequencies
	Conditions map[string]protocol.Conditions
	Nominal    protocol.Conditions // for what neither path nor table says
}

// Set is a fleet's measurements.
type Set struct {
	Devices []*Device
	Cells   int
	Digest  [sha256.Size]byte // of the files' contents and labels
}

// Device is one chip's readouts at each corner, in their files' order.
type Device struct {
	Name     string
	Readouts map[protocol.Conditions][]Readout
	CRPs     *CRPs
}

// Readout is one measurement of all of a chip's cells.
type Readout struct {
	values []float64
	bytes  []byte
	origin string
}

// At returns a cell's frequency or count, or for SRAM −1 or +1.
func (r *Readout) At(cell int) float64 {
	if r.values != nil {
		return r.values[cell]
	}
	return float64(r.bytes[cell/8]>>(cell%8)&1)*2 - 1
}

func (r *Readout) cells() int { return len(r.values) + 8*len(r.bytes) }

// Read loads all that the source names.
func Read(source Source) (*Set, error) {
	files, err := expand(source.Pattern)
	if err != nil {
		return nil, err
	}
	l, digest := &loader{Source: source, devices: map[string]*Device{}}, sha256.New()
	var problems []error
	for _, f := range files {
		data, err := text.ReadBytes(f.path, maxFile)
		if err == nil {
			fmt.Fprintf(digest, "%q %q %q %d\n", f.device, f.condition, f.readout, len(data))
			digest.Write(data)
			err = l.load(f, data)
		}
		if err != nil && len(problems) < 5 {
			problems = append(problems, err)
		}
	}
	if problems != nil {
		return nil, errors.Join(problems...)
	}
	set := &Set{Digest: [sha256.Size]byte(digest.Sum(nil))}
	for _, name := range slices.SortedFunc(maps.Keys(l.devices), natural) {
		set.Devices = append(set.Devices, l.devices[name])
	}
	return set, set.checkSizes()
}

type loader struct {
	Source
	devices map[string]*Device
}

func (l *loader) device(name string) *Device {
	if l.devices[name] == nil {
		l.devices[name] = &Device{Name: name, Readouts: map[protocol.Conditions][]Readout{}}
	}
	return l.devices[name]
}

func (l *loader) load(f file, data []byte) error {
	if len(data) == 0 {
		return fmt.Errorf("%s:1: the file is empty", f.path)
	}
	at, known := l.Conditions[f.condition]
	if f.condition == "" {
		at = l.Nominal
	} else if !known {
		return fmt.Errorf("%s: `conditions` does not say what %q means; add it, as in {%s: {temperature: 25 C}}", f.path, f.condition, f.condition)
	}
	var readouts []Readout
	var err error
	switch extension := strings.ToLower(filepath.Ext(f.path)); {
	case extension == ".npz":
		d := l.device(f.device)
		if d.CRPs != nil {
			return fmt.Errorf("%s: a second CRP file for one device; use one file for each", f.path)
		}
		d.CRPs, err = parseNPZ(f.path, data)
		return err
	case l.Binary && (extension == ".hex" || extension == ".txt"):
		readouts, err = parseHex(f.path, data, f.readout == "")
	case l.Binary && extension != ".csv" && extension != ".tsv":
		readouts, err = parseRaw(f.path, data)
	default:
		readouts, err = l.loadTable(f, at, data)
	}
	if len(readouts) > 0 {
		d := l.device(f.device)
		d.Readouts[at] = append(d.Readouts[at], readouts...)
	}
	return err
}

// loadTable returns a matrix's readouts. Those of a long table, which names its
// own devices and corners, it files itself.
func (l *loader) loadTable(f file, at protocol.Conditions, data []byte) ([]Readout, error) {
	t, err := table.Parse(f.path, data)
	if err != nil {
		return nil, err
	}
	columns, err := t.Header([]string{"cell", "value"}, []string{"device", "readout", "voltage", "temperature"})
	if errors.Is(err, table.ErrNoHeader) {
		return parseMatrix(t, l.Binary)
	}
	if err != nil {
		return nil, err
	}
	return nil, l.loadLong(t, columns, f.device, at)
}

// Corners returns the conditions at which the device was measured, in order.
func (d *Device) Corners() []protocol.Conditions {
	return slices.SortedFunc(maps.Keys(d.Readouts), func(a, b protocol.Conditions) int {
		return cmp.Or(cmp.Compare(a.Voltage, b.Voltage), cmp.Compare(a.Temperature, b.Temperature))
	})
}

// checkSizes takes the commonest size as right, so as to blame the odd file.
func (s *Set) checkSizes() error {
	var all []Readout
	count := map[int]int{}
	for _, d := range s.Devices {
		for _, corner := range d.Corners() {
			all = append(all, d.Readouts[corner]...)
		}
	}
	for _, r := range all {
		n := r.cells()
		if count[n]++; count[n] > count[s.Cells] || count[n] == count[s.Cells] && n > s.Cells {
			s.Cells = n
		}
	}
	for _, r := range all {
		if r.cells() != s.Cells {
			return fmt.Errorf("%s: %d cells, but other readouts have %d; is one cut off?", r.origin, r.cells(), s.Cells)
		}
	}
	return nil
}
