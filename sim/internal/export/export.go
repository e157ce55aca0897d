// Package export writes the CRPs of a scenario's chips as pypuf stores them, so that others can attack those chips with their own code.
package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"codeberg.org/sbinet/npyio/npz"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/sim/internal/disk"
	"treverse/sim/internal/rehearsal"
)

// Order says how much to write of each chip.
type Order struct{ CRPs, Repeats int }

// The limits, in values. One file must fit in memory, and all of them on a disk.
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
			switch values += each * float64(f.Count); {
			case f.Traits.Layout.Stages == 0:
				values -= each * float64(f.Count)
				notes = append(notes, fmt.Sprintf("fleet %s is left out: its PUF has no stages, so a challenge is no row of bits", f.Config.Name))
				continue
			case each > mostInFile:
				return nil, nil, fmt.Errorf("a chip of fleet %s would take %.3g values, and the limit is %.3g; lower -crps or -repeats", f.Config.Name, each, float64(mostInFile))
			case values > mostInAll || len(chips)+f.Count > mostFiles:
				return nil, nil, fmt.Errorf("that would be over the limit of %d files or %.3g values; export fewer chips, as with -set fleets.%d.count=5", mostFiles, float64(mostInAll), i)
			case f.Measured > 0:
				notes = append(notes, fmt.Sprintf("fleet %s: these CRPs are of the models that were fitted to its files, and are no measurements", f.Config.Name))
			}
			lot, key, _ := rehearsal.Manufacture(point, i, 0)
			// The index keeps apart names that differ only in what a path cannot hold.
			place = filepath.Join(place, fmt.Sprintf("%d-%s", i, disk.Slug(f.Config.Name)))
			for token := range f.Count {
				c := &Chip{Path: filepath.Join(place, fmt.Sprintf("chip%d.npz", token)), Fleet: f.Config.Name, Token: token, lot: lot, key: key.Named("export").At(token)}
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
	const block = 4096
	token, layout, random := c.wake(), c.lot.Traits.Layout, c.key.Named("challenges").Stream()
	challenges, readouts := make([]int8, 0, o.CRPs*layout.Stages), make([]int8, o.CRPs*o.Repeats)
	subs, margins := make([]protocol.Challenge, block), make([]float64, block)
	for first := 0; first < o.CRPs; first += block {
		n := min(block, o.CRPs-first)
		rehearsal.RandomSubChallenges(layout, random, subs[:n])
		for _, sub := range subs[:n] {
			for stage := range layout.Stages {
				challenges = append(challenges, 1-2*int8(sub[stage/64]>>(stage%64)&1))
			}
		}
		for repeat := range o.Repeats {
			if err := ctx.Err(); err != nil {
				return err
			}
			token.Measure(subs[:n], margins[:n])
			for i, margin := range margins[:n] {
				if readouts[(first+i)*o.Repeats+repeat] = 1; margin > 0 {
					readouts[(first+i)*o.Repeats+repeat] = -1
				}
			}
		}
	}
	return disk.Write(c.Path, func(w io.Writer) error {
		archive := npz.NewWriter(w)
		return errors.Join(archive.Write("challenges.npy", rows(challenges, layout.Stages)), archive.Write("information.npy", rows(rows(readouts, o.Repeats), 1)), archive.Close())
	})
}

func rows[T int8 | []int8](values []T, width int) [][]T {
	all := make([][]T, len(values)/width)
	for i := range all {
		all[i] = values[i*width:][:width]
	}
	return all
}
