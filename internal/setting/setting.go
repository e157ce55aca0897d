// Package setting is for the packages that declare settings. It fills in those that a user
// has left out, and ties an error to the key that caused it, so that a package which checks
// a setting need not know about files and lines.
package setting

import (
	"errors"
	"maps"
	"math"
	"slices"

	"treverse/internal/text"
)

// Or returns what a setting points to, or its default.
func Or[T comparable](setting *T, fallback T) T {
	if setting != nil {
		return *setting
	}
	return fallback
}

// Params returns a plug-in's defaults with a user's numbers in their place. A
// name that the plug-in does not declare is an error about the key params.
func Params[M ~map[string]float64](defaults M, given *M) (M, error) {
	all := maps.Clone(defaults)
	if given == nil {
		return all, nil
	}
	var problems []error
	set := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(*given)) {
		switch usual, declared := text.Match(name, slices.Sorted(maps.Keys(defaults))); {
		case len(defaults) == 0:
			problems = append(problems, Errorf("params."+name, "this plug-in takes no params; remove it"))
		case !declared:
			problems = append(problems, Errorf("params."+name, "unknown key; %s", text.Suggest(name, slices.Sorted(maps.Keys(defaults)))))
		case set[usual]:
			problems = append(problems, Errorf("params."+name, "is set twice; keep one"))
		case math.IsNaN((*given)[name]):
			problems = append(problems, Errorf("params."+name, "is not a number"))
		default:
			all[usual], set[usual] = (*given)[name], true
		}
	}
	return all, errors.Join(problems...)
}
