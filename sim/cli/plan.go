package cli

import (
	"context"
	"encoding/json"
	"errors"

	"treverse/scenarios"
	"treverse/sim/internal/plan"
)

func planCapacity(ctx context.Context, in *invocation) error {
	s, err := in.load(ctx)
	if err != nil {
		return err
	}
	if err := checkMemory(s, in.jobs, memoryLimit()); err != nil {
		return err
	}
	load := func(ctx context.Context, set ...string) (*scenarios.Study, error) {
		return scenarios.Load(ctx, in.scenario, in.options(set...))
	}
	result, err := plan.Make(ctx, s, load, in.jobs, in.note)
	if _, refused := errors.AsType[plan.Refusal](err); refused {
		return badInput{err}
	} else if err != nil {
		return err
	}
	if in.json {
		e := json.NewEncoder(in.stdout)
		e.SetEscapeHTML(false)
		e.SetIndent("", " ")
		err = e.Encode(result)
	} else {
		err = result.WriteText(in.stdout)
	}
	if err == nil && result.Plan == nil {
		return errNotMet
	}
	return err
}
