package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"treverse/internal/parallel"
	"treverse/sim/internal/export"
	"treverse/sim/internal/study"
)

func exportCRPs(ctx context.Context, in *invocation) error {
	switch {
	case in.crps < 1:
		return badInputf("say how many challenges each chip gets, as in -crps 10000")
	case in.repeats < 1 || in.repeats > 1000:
		return badInputf("-repeats must be from 1 to 1000")
	}
	s, err := in.load(ctx)
	if err != nil {
		return err
	}
	order := export.Order{CRPs: in.crps, Repeats: in.repeats}
	chips, notes, err := order.Plan(s, filepath.Join(study.Folder(s, in.out), fmt.Sprintf("crps-%dx%d", in.crps, in.repeats)))
	if err != nil {
		return badInput{err}
	}
	slices.Sort(notes)
	for _, note := range slices.Compact(notes) {
		in.note("warning: " + note)
	}
	return parallel.Run(ctx, "exporting", len(chips), func(i int) error { return order.Write(ctx, chips[i]) }, func(i int, err error) error {
		if err == nil {
			_, err = fmt.Fprintf(in.stdout, "%s\t%.4g V\t%.4g C\n", chips[i].Path, chips[i].Voltage, chips[i].Temperature)
		}
		return err
	})
}
