// Package dataset reads measurements of real chips as labs save them: dumps of
// SRAM, matrices, long tables and CRPs. It also reads traces of their conditions.
// What it cannot read for certain is an error, and what it leaves out is mentioned.
package dataset

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"treverse/devices/internal/dump"
	"treverse/internal/parallel"
	"treverse/internal/text"
	"treverse/protocol"
)

// maxFile is the size of the largest data file, in bytes.
const maxFile = 1 << 30

// Type is what was measured.
type Type int

// The types.
const (
	Oscillators Type = iota
	SRAM
	Challenges
)

// Source says where measurements are, and what a scenario knows about them.
type Source struct {
	Pattern    string // a path, perhaps with {device}, {condition} and {readout}
	Type       Type
	Conditions map[string]protocol.Conditions
	Nominal    protocol.Conditions // for what neither path nor table says

	// The settings of the same names.
	Format, Rows string
	Columns      map[string]string
}

// Set is a fleet's measurements.
type Set struct {
	Devices []*Device
	Cells   int
	Digest  [sha256.Size]byte // of the files' contents and labels
	Files   int
	Formats []string // that the files were found to have
	Remarks text.Remarks

	first  *reader
	levels [len(gauges)][]level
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
	bits   dump.Bits
	gaps   []dump.Gap
	file   string
	line   int // the last, or 0
}

// At returns a cell's frequency or count, or for SRAM −1 or +1.
func (r *Readout) At(cell int) float64 {
	if r.values != nil {
		return r.values[cell]
	}
	return float64(r.bits.At(cell))*2 - 1
}

// Memory returns the cells of SRAM: cell i is bit i%8 of byte i/8.
func (r *Readout) Memory() []byte { return r.bits.Bytes }

// Origin names the file, and the line on which the readout ends.
func (r *Readout) Origin() string {
	if r.line == 0 {
		return r.file
	}
	return fmt.Sprintf("%s:%d", r.file, r.line)
}

func (r *Readout) cells() int { return len(r.values) + r.bits.Len }

// Read loads all that the source names.
func Read(ctx context.Context, source Source) (*Set, error) {
	files, err := expand(source.Pattern)
	if err != nil {
		return nil, err
	}
	type outcome struct {
		data []byte
		*reader
		err error
	}
	read := func(i int) (o outcome) {
		if o.data, o.err = text.ReadBytes(files[i].path, maxFile); o.err == nil {
			o.reader, o.err = readFile(&source, files[i], o.data)
		}
		return o
	}
	set, devices, digest := &Set{Files: len(files)}, map[string]*Device{}, sha256.New()
	var problems []error
	err = parallel.Run(ctx, "reading files", len(files), read, func(i int, o outcome) error {
		fmt.Fprintf(digest, "%q %q %q %d\n", files[i].device, files[i].condition, files[i].readout, len(o.data))
		digest.Write(o.data)
		if o.err == nil {
			o.err = set.add(devices, o.reader)
		}
		if o.err == nil {
			return nil
		}
		problems = append(problems, o.err)
		if len(problems) == 3 {
			return errors.Join(problems...)
		}
		return nil
	})
	if err = cmp.Or(err, errors.Join(problems...)); err != nil {
		return nil, err
	}
	set.Digest = [sha256.Size]byte(digest.Sum(nil))
	for _, name := range slices.SortedFunc(maps.Keys(devices), natural) {
		set.Devices = append(set.Devices, devices[name])
	}
	if err := set.checkShapes(); err != nil {
		return nil, err
	}
	set.dropCopies()
	return set, nil
}

// add files what one file held under its devices.
func (s *Set) add(devices map[string]*Device, r *reader) error {
	if len(s.Formats) == 0 {
		s.first = r
	} else if r.bitsAsHeader != s.first.bitsAsHeader {
		return fmt.Errorf("%s and %s differ by one row; is a row lost or repeated, or has only one of them a header?", r.path, s.first.path)
	}
	s.Remarks = append(s.Remarks, r.remarks...)
	if !slices.Contains(s.Formats, r.format) {
		s.Formats = append(s.Formats, r.format)
	}
	for _, f := range r.found {
		if devices[f.device] == nil {
			devices[f.device] = &Device{Name: f.device, Readouts: map[protocol.Conditions][]Readout{}}
		}
		if f.crps != nil {
			f.crps.At = s.settle(f.crps.At, r)
		}
		switch d := devices[f.device]; {
		case f.crps == nil:
			at := s.settle(f.at, r)
			d.Readouts[at] = append(d.Readouts[at], f.readout)
		case d.CRPs == nil:
			d.CRPs = f.crps
		default:
			if err := d.CRPs.join(f.crps); err != nil {
				return err
			}
		}
	}
	return nil
}

// Corners returns the conditions at which the device was measured, in order.
func (d *Device) Corners() []protocol.Conditions {
	return slices.SortedFunc(maps.Keys(d.Readouts), func(a, b protocol.Conditions) int {
		return cmp.Or(cmp.Compare(a.Voltage, b.Voltage), cmp.Compare(a.Temperature, b.Temperature))
	})
}

// checkShapes makes sure that all readouts are of the same cells. It takes the
// commonest size as right, so as to blame the odd file.
func (s *Set) checkShapes() error {
	var all []Readout
	for _, d := range s.Devices {
		for _, corner := range d.Corners() {
			all = append(all, d.Readouts[corner]...)
		}
	}
	var usual *Readout
	count := map[int]int{}
	for i := range all {
		n := all[i].cells()
		count[n]++
		if count[n] > count[s.Cells] || count[n] == count[s.Cells] && n > s.Cells {
			s.Cells = n
		}
	}
	for i := range all {
		if all[i].cells() == s.Cells && (usual == nil || len(all[i].gaps) < len(usual.gaps)) {
			usual = &all[i]
		}
	}
	sameGap := func(a, b dump.Gap) bool { return a.After == b.After && a.Cells == b.Cells }
	for _, r := range all {
		for _, gap := range r.gaps {
			if len(all) == 1 || !slices.ContainsFunc(usual.gaps, func(g dump.Gap) bool { return sameGap(g, gap) }) {
				return fmt.Errorf("%s:%d: addresses are missing before this line; is a line lost or garbled?", r.file, gap.Line)
			}
		}
		if r.cells() != s.Cells {
			return fmt.Errorf("%s: %d cells, but other readouts have %d; is one cut off, or a line lost or repeated?", r.Origin(), r.cells(), s.Cells)
		}
	}
	if usual != nil && usual.gaps != nil {
		s.Remarks.Warn(usual.file, usual.gaps[0].Line, "addresses are missing before this line, as in every readout; the cells on both sides are joined")
	}
	return nil
}
