package cli

import (
	"context"
	"fmt"
	"runtime"

	"treverse/internal/document"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/export"
)

func list(ctx context.Context, in *invocation) error {
	var table document.Table
	for _, name := range scenarios.Names() {
		file, err := scenarios.Builtin(name)
		if err != nil {
			return err
		}
		s, err := scenarios.Parse(ctx, name, file, scenarios.Options{})
		if err != nil {
			return err
		}
		table.Add(name, s.Points[0].Description)
	}
	_, err := fmt.Fprint(in.stdout, table.Lines(""))
	return err
}

func show(_ context.Context, in *invocation) error {
	file, err := scenarios.Builtin(in.operands[0])
	if err != nil {
		return badInput{err}
	}
	_, err = in.stdout.Write(file)
	return err
}

func schema(_ context.Context, in *invocation) error {
	_, err := in.stdout.Write(in.extensions.Schema())
	return err
}

func printVectors(_ context.Context, in *invocation) error { return export.WriteVectors(in.stdout) }

func version(_ context.Context, in *invocation) error {
	_, err := fmt.Fprintf(in.stdout, "treverse %s (%s, %s/%s, kernel %s)\n", reports.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH, search.Kernel())
	return err
}
