// Package export writes what other people's code works on: the CRPs of a scenario's chips as
// pypuf stores them, and test vectors for a token's firmware.
package export

import (
	"archive/zip"
	"cmp"
	"compress/flate"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/sim/internal/round"
	"treverse/sim/internal/study"
)

// Order says how much to write of each chip.
type Order struct{ CRPs, Repeats int }

// The limits, in values. One file must fit in the memory of its reader, and all of them on a disk.
const mostInFile, mostInAll, mostFiles = 1 << 30, 1 << 34, 10_000

// Chip is one file.
type Chip struct {
	Path string
	// Fleet is as the scenario names it, and Token counts from 0.
	Fleet string
	Token int
	// Conditions are those of all its readouts.
	protocol.Conditions

	crps          int
	lot           *devices.Lot
	key, fleetKey engine.Key
}

// Plan returns the files for a study's first replication, and notes on the fleets. Those of a sweep are in a folder for each run.
func (o Order) Plan(s *scenarios.Study, folder string) (chips []*Chip, notes []string, _ error) {
	values := 0.0
	for run, point := range s.Points {
		for i, f := range point.Built {
			place, crps := folder, o.crpsOf(f)
			if len(s.Points) > 1 {
				place = filepath.Join(folder, fmt.Sprintf("run-%d", run+1))
			}
			each := float64(crps) * float64(formOf(f.Traits.Layout).columns+o.Repeats)
			values += each * float64(f.Count)
			switch {
			case each > mostInFile:
				return nil, nil, fmt.Errorf("a chip of fleet %s would take %.3g values, and the limit is %.3g; lower -crps or -repeats", f.Config.Name, each, float64(mostInFile))
			case values > mostInAll || len(chips)+f.Count > mostFiles:
				return nil, nil, fmt.Errorf("that would be over the limit of %d files or %.3g values; export fewer chips, as with -set fleets.%d.count=5", mostFiles, float64(mostInAll), i)
			}
			notes = append(notes, o.notesOn(f)...)
			made := round.ManufactureOne(withOwnPowerUps(point, i), i, 0)
			// The index keeps apart names that differ only in what a path cannot hold.
			place = filepath.Join(place, fmt.Sprintf("%d-%s", i, study.Slug(f.Config.Name)))
			for token := range f.Count {
				c := &Chip{
					Path:     filepath.Join(place, fmt.Sprintf("chip%d.npz", token)),
					Fleet:    f.Config.Name,
					Token:    token,
					crps:     crps,
					lot:      made.Lot,
					fleetKey: made.Key.Named("export"),
					key:      made.Key.Named("export").At(token),
				}
				c.Conditions, chips = c.wake().State.Conditions, append(chips, c)
			}
		}
	}
	return chips, notes, nil
}

// crpsOf returns how many each of a fleet's chips gets. No cell or pair stands in a file twice.
func (o Order) crpsOf(f *devices.Fleet) int {
	if layout := f.Traits.Layout; layout.Stages == 0 {
		return min(o.CRPs, layout.Size())
	}
	return o.CRPs
}

// notesOn says where a fleet's files are not what one might take them for.
func (o Order) notesOn(f *devices.Fleet) (notes []string) {
	add := func(note string) { notes = append(notes, "fleet "+f.Config.Name+": "+note) }
	layout := f.Traits.Layout
	if crps := o.crpsOf(f); crps < o.CRPs {
		add(fmt.Sprintf("a chip has only %d distinct challenges, so its file holds each once; for further readouts, use -repeats", crps))
	}
	if distinct := math.Exp2(float64(formOf(layout).columns)); layout.Stages > 0 && float64(o.CRPs) > distinct {
		add(fmt.Sprintf("a chip has only %.0f distinct challenges, so they recur in its file", distinct))
	}
	if f.Measured > 0 && layout.Stages > 0 {
		add("these CRPs are of the models that were fitted to its files, and are no measurements")
	} else if f.Measured > 0 {
		add("the repeats are drawn from the readouts in its files, so some may be the same one")
	}
	return notes
}

// withOwnPowerUps returns a scenario in which each waking of a fleet's SRAM is one power-up, whatever its power_up says.
func withOwnPowerUps(from *scenarios.Scenario, index int) *scenarios.Scenario {
	s, fleet, config := *from, *from.Built[index], *from.Built[index].Config
	config.PUF.PowerUp, fleet.Config = nil, &config
	s.Built = slices.Clone(s.Built)
	s.Built[index] = &fleet
	return &s
}

// wake returns the token as it is when the run starts.
func (c *Chip) wake() *devices.Token { return c.lot.Wake(c.Token, 0, c.key) }

// readers returns the token that gives each repeat. SRAM is powered up anew for each, under the same conditions.
func (c *Chip) readers(repeats int) []*devices.Token {
	first := c.wake()
	all := slices.Repeat([]*devices.Token{first}, repeats)
	for i := 1; i < repeats && c.lot.PowerUp() != devices.PowerUpEachRound; i++ {
		all[i] = c.lot.Wake(c.Token, 0, c.key.Named("power-ups").At(i))
		all[i].State = first.State
	}
	return all
}

// Write makes a chip's file, whole or not at all. Its bits are +1 for a 0 and −1 for a 1.
func (o Order) Write(ctx context.Context, c *Chip) error {
	const block = 1024
	form, readers := formOf(c.lot.Traits.Layout), c.readers(o.Repeats)
	// Each array goes through the same challenges, a block at a time.
	array := func(archive *zip.Writer, name string, header []byte, bytesOf func(subs []protocol.Challenge) []byte) error {
		w, err := archive.Create(name + ".npy")
		if err == nil {
			_, err = w.Write(header)
		}
		subs, draw := make([]protocol.Challenge, block), form.source(c)
		for left := c.crps; left > 0 && err == nil; left -= block {
			n := min(block, left)
			draw(subs[:n])
			_, err = w.Write(bytesOf(subs[:n]))
			err = cmp.Or(err, ctx.Err())
		}
		return err
	}
	buffer := make([]byte, block*max(form.size*form.columns, o.Repeats))
	challenges := func(subs []protocol.Challenge) []byte {
		rows := buffer[:0]
		for _, sub := range subs {
			rows = form.appendRow(rows, sub)
		}
		return rows
	}
	readouts := func(subs []protocol.Challenge) []byte {
		margins := make([]float64, len(subs))
		for repeat, token := range readers {
			token.Measure(subs, margins)
			for i, margin := range margins {
				buffer[i*o.Repeats+repeat] = signOf(margin > 0)
			}
		}
		return buffer[:len(subs)*o.Repeats]
	}
	return study.WriteFile(c.Path, func(w io.Writer) error {
		archive := zip.NewWriter(w)
		// Random bits pack no better for a search for matches, and that is slow.
		archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.HuffmanOnly) })
		if err := array(archive, "challenges", header(form.dtype, fmt.Sprintf("(%d, %d)", c.crps, form.columns)), challenges); err != nil {
			return err
		}
		return cmp.Or(array(archive, "information", header(int8Type, fmt.Sprintf("(%d, 1, %d)", c.crps, o.Repeats)), readouts), archive.Close())
	})
}

// NumPy's names for the types of bits and of indices.
const int8Type, int32Type = "|i1", "<i4"

// signOf returns a bit as an int8.
func signOf(one bool) byte {
	if one {
		return 0xff
	}
	return 1
}

// header starts a .npy file, in version 1.0. npyio writes such an array only from nested slices, which it
// must hold whole and walks value by value.
func header(dtype, shape string) []byte {
	const magic, length = "\x93NUMPY\x01\x00", 128
	text := fmt.Sprintf("%-*s\n", length-len(magic)-3, "{'descr': '"+dtype+"', 'fortran_order': False, 'shape': "+shape+", }")
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...)
}
