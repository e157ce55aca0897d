package devices

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"treverse/devices/internal/plugin"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/setting"
)

// WithParams returns a Maker that declares its params. It hands maker the defaults, with a scenario's
// numbers in their place. Any other name under `puf.params` is an error.
func WithParams(defaults map[string]float64, maker Maker) Maker {
	defaults = maps.Clone(defaults)
	return func(given map[string]float64) (Model, error) {
		params, err := setting.Params(defaults, &given)
		if err != nil {
			return nil, err
		}
		return maker(params)
	}
}

// Design returns the features of a plug-in's chains, or nil if they are the usual ones of its layout.
//
// Deprecated: Only the simulator needs it. An attack has them in its Brief.
func (f *Fleet) Design() pufmodel.Design {
	if f.examined == nil || !f.examined.OwnFeatures {
		return nil
	}
	return f.Model.(pufmodel.Design)
}

// Irregular reports whether a plug-in's chips are of a kind that no formula for FAR or security allows for.
//
// Deprecated: Only the simulator needs it. A run's report then has a warning, and no far_estimate.
func (f *Fleet) Irregular() bool { return f.examined != nil && f.examined.Irregular }

func (s *Site) context() context.Context { return cmp.Or(s.Context, context.Background()) }

// examine builds a plug-in's model and measures it, once for each set of params.
func examine(c *PUF, site *Site) (*plugin.Examined, error) {
	cache := cmp.Or(site.Cache, &Cache{})
	return cache.plugIns.get(modelKey{PUF: &PUF{Kind: c.Kind, Params: c.Params}}, func() (*plugin.Examined, error) {
		return plugin.Examine(site.context(), site.Makers[c.Kind], c.Params)
	})
}

// examineInService completes the traits of a plug-in's fleet, once its conditions and its wear are known.
func (f *Fleet) examineInService() error {
	end := f.Config.Age.Plus(max(f.duration, setting.Or(f.site.Moment, 0)))
	service := plugin.Service{References: f.References, Ages: f.Ages(), Wear: f.wear.Of(engine.Key(0), 0, end)}
	service.Low, service.High = f.Span()
	traits, warnings, err := f.examined.InService(f.site.context(), service)
	f.Traits, f.Read = traits, slices.Concat(f.examined.Read, f.Read)
	f.Warnings = append(f.Warnings, warnings...)
	if doubts := setting.Under("puf", errors.Join(f.examined.Warnings...)); doubts != nil {
		f.Warnings = append(f.Warnings, doubts)
	}
	return setting.Under("puf.kind", err)
}
