package plugin

import (
	"context"
	"errors"
	"slices"

	"treverse/internal/pufmodel"
)

// checkFeatures tries those of a model that has some, and notes whether they are its own.
func (e *Examined) checkFeatures(ctx context.Context) error {
	design, featured := e.Model.(pufmodel.Design)
	if !featured {
		return nil
	}
	l, subs := e.Traits.Layout, e.sample.few()
	if l.Stages == 0 || pufmodel.Nested(l) {
		return errors.New("the model has Features, which need a layout of stages with no upper chains and no loops")
	}
	usual := pufmodel.Transform(l, subs)
	for chain := range l.Chains {
		features, err := pufmodel.Ask(design, l, chain, subs)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return err
		}
		if again, _ := pufmodel.Ask(design, l, chain, subs); !slices.Equal(features, again) {
			return errors.New("the model's Features differ from one call to the next; they must follow from the chain and the sub-challenge alone")
		}
		e.OwnFeatures = e.OwnFeatures || !slices.Equal(features, usual)
	}
	if e.OwnFeatures {
		e.warn("its chains have features of their own, but the formulas behind security_bits take the usual ones " +
			"for the best guess, for weak seeds and for the leak; those parts are only a guide")
	}
	return nil
}
