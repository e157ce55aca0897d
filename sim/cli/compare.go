package cli

import (
	"context"

	"treverse/sim/internal/compare"
)

func compareResults(_ context.Context, in *invocation) error {
	a, err := compare.Read(in.operands[0])
	if err != nil {
		return badInput{err}
	}
	b, err := compare.Read(in.operands[1])
	if err != nil {
		return badInput{err}
	}
	c, err := compare.Of(a, b)
	if err != nil {
		return badInput{err}
	}
	if in.json {
		return c.WriteJSON(in.stdout)
	}
	return c.WriteText(in.stdout)
}
