package cli

import (
	"cmp"
	"context"
	"io"

	"treverse/internal/external"
)

// runWithCommands lets a scenario start programs, and ends them afterwards. A program's fault explains whatever else went wrong.
func runWithCommands(ctx context.Context, c command, in *invocation) (err error) {
	ctx, stop := external.Allow(ctx, in.note)
	defer func() { err = cmp.Or(stop(), err) }()
	in.stdout = untilDone{ctx, in.stdout}
	return c.run(ctx, in)
}

// untilDone prints nothing once its context has ended, as after a program's fault no figure can be trusted.
type untilDone struct {
	ctx context.Context
	io.Writer
}

func (u untilDone) Write(data []byte) (int, error) {
	if err := u.ctx.Err(); err != nil {
		return 0, err
	}
	return u.Writer.Write(data)
}
