// Package export writes what other people's code works on: the CRPs of a scenario's chips as
// pypuf stores them, and test vectors for a token's firmware.
package export

import (
	"archive/zip"
	"cmp"
	"compress/flate"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"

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

	lot *devices.Lot
	key engine.Key
}

// Plan returns the files for a study's first replication, and notes on the fleets. Those of a sweep are in a folder for each run.
func (o Order) Plan(s *scenarios.Study, folder string) (chips []*Chip, notes []string, _ error) {
	values := 0.0
	for run, point := range s.Points {
		for i, f := range point.Built {
			place, each := folder, float64(o.CRPs)*float64(f.Traits.Layout.Stages+o.Repeats)
			if len(s.Points) > 1 {
				place = filepath.Join(folder, fmt.Sprintf("run-%d", run+1))
			}
			if f.Traits.Layout.Stages == 0 {
				notes = append(notes, fmt.Sprintf("fleet %s is left out: its PUF has no stages, so a challenge is no row of bits", f.Config.Name))
				continue
			}
			values += each * float64(f.Count)
			switch {
			case each > mostInFile:
				return nil, nil, fmt.Errorf("a chip of fleet %s would take %.3g values, and the limit is %.3g; lower -crps or -repeats", f.Config.Name, each, float64(mostInFile))
			case values > mostInAll || len(chips)+f.Count > mostFiles:
				return nil, nil, fmt.Errorf("that would be over the limit of %d files or %.3g values; export fewer chips, as with -set fleets.%d.count=5", mostFiles, float64(mostInAll), i)
			case f.Measured > 0:
				notes = append(notes, fmt.Sprintf("fleet %s: these CRPs are of the models that were fitted to its files, and are no measurements", f.Config.Name))
			}
			made := round.ManufactureOne(point, i, 0)
			// The index keeps apart names that differ only in what a path cannot hold.
			place = filepath.Join(place, fmt.Sprintf("%d-%s", i, study.Slug(f.Config.Name)))
			for token := range f.Count {
				c := &Chip{
					Path:  filepath.Join(place, fmt.Sprintf("chip%d.npz", token)),
					Fleet: f.Config.Name,
					Token: token,
					lot:   made.Lot,
					key:   made.Key.Named("export").At(token),
				}
				c.Conditions, chips = c.wake().State.Conditions, append(chips, c)
			}
		}
	}
	if chips == nil {
		return nil, nil, errors.New("no fleet has a PUF of stages, such as ksum, arbiter, interpose or feed-forward; for others, a run with -overheard writes the rounds")
	}
	return chips, notes, nil
}

// wake returns the token as it is when the run starts.
func (c *Chip) wake() *devices.Token { return c.lot.Wake(c.Token, 0, c.key) }

// Write makes a chip's file, whole or not at all. It holds +1 for a 0 and −1 for a 1.
func (o Order) Write(ctx context.Context, c *Chip) error {
	token, layout := c.wake(), c.lot.Traits.Layout
	// Each array goes through the same challenges, a block at a time.
	array := func(archive *zip.Writer, name, shape string, width int, fill func(subs []protocol.Challenge, values []byte)) error {
		const block = 1024
		w, err := archive.Create(name + ".npy")
		if err == nil {
			_, err = w.Write(header(shape))
		}
		subs, values, random := make([]protocol.Challenge, block), make([]byte, block*width), c.key.Named("challenges").Stream()
		for left := o.CRPs; left > 0 && err == nil; left -= block {
			n := min(block, left)
			round.RandomSubChallenges(layout, random, subs[:n])
			fill(subs[:n], values)
			_, err = w.Write(values[:n*width])
			err = cmp.Or(err, ctx.Err())
		}
		return err
	}
	challenges := func(subs []protocol.Challenge, values []byte) {
		for i, sub := range subs {
			for stage := range layout.Stages {
				values[i*layout.Stages+stage] = signOf(sub[stage/64]>>(stage%64)&1 == 1)
			}
		}
	}
	readouts := func(subs []protocol.Challenge, values []byte) {
		margins := make([]float64, len(subs))
		for repeat := range o.Repeats {
			token.Measure(subs, margins)
			for i, margin := range margins {
				values[i*o.Repeats+repeat] = signOf(margin > 0)
			}
		}
	}
	return study.WriteFile(c.Path, func(w io.Writer) error {
		archive := zip.NewWriter(w)
		// Random bits pack no better for a search for matches, and that is slow.
		archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.HuffmanOnly) })
		if err := array(archive, "challenges", fmt.Sprintf("(%d, %d)", o.CRPs, layout.Stages), layout.Stages, challenges); err != nil {
			return err
		}
		return cmp.Or(array(archive, "information", fmt.Sprintf("(%d, 1, %d)", o.CRPs, o.Repeats), o.Repeats, readouts), archive.Close())
	})
}

// signOf returns a bit as an int8.
func signOf(one bool) byte {
	if one {
		return 0xff
	}
	return 1
}

// header starts a .npy file of int8, in version 1.0. npyio writes such an array only from nested slices, which it
// must hold whole and walks value by value.
func header(shape string) []byte {
	const magic, length = "\x93NUMPY\x01\x00", 128
	text := fmt.Sprintf("%-*s\n", length-len(magic)-3, "{'descr': '|i1', 'fortran_order': False, 'shape': "+shape+", }")
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...)
}
