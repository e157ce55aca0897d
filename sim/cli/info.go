package cli

import (
	"context"
	"fmt"
	"runtime"
	"text/tabwriter"

	"treverse/protocol/search"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/export"
)

func list(ctx context.Context, in *invocation) error {
	w := tabwriter.NewWriter(in.stdout, 0, 0, 2, ' ', 0)
	for _, name := range scenarios.Names() {
		document, err := scenarios.Builtin(name)
		if err != nil {
			return err
		}
		s, err := scenarios.Parse(ctx, name, document, scenarios.Options{})
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\t%s\n", name, s.Points[0].Description)
	}
	return w.Flush()
}

func show(_ context.Context, in *invocation) error {
	document, err := scenarios.Builtin(in.operand)
	if err != nil {
		return badInput{err}
	}
	_, err = in.stdout.Write(document)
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
