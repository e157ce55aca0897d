package cli

import (
	"bytes"
	"context"

	"treverse/sim/internal/paper"
)

func reproducePaper(ctx context.Context, in *invocation) error {
	var tables bytes.Buffer
	bar := in.newProgress()
	err := paper.Reproduce(ctx, &tables, in.options(), in.jobs, bar.set)
	bar.finish()
	if err != nil {
		return err
	}
	_, err = tables.WriteTo(in.stdout)
	return err
}
