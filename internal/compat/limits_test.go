package compat

import (
	"errors"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// extremes returns an override for each end of the range of every setting inside
// a type, and for the longest that each list may be. The schema has neither for
// a list, nor for a quantity with a unit.
func extremes(key string, t types.Type, tag reflect.StructTag) (overrides []string) {
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		return extremes(key, u.Elem(), tag)
	case *types.Map:
		return extremes(key+".name", u.Elem(), tag)
	case *types.Slice:
		if most, err := strconv.Atoi(tag.Get("most")); err == nil {
			overrides = append(overrides, key+"=["+strings.Repeat("{}, ", most)+"]")
		}
		return append(overrides, extremes(key+".0", u.Elem(), tag)...)
	case *types.Struct:
		for i := range u.NumFields() {
			inner := reflect.StructTag(u.Tag(i))
			if name, _, _ := strings.Cut(inner.Get("key"), ","); name != "" {
				overrides = append(overrides, extremes(strings.TrimPrefix(key+"."+name, "."), u.Field(i).Type(), inner)...)
			}
		}
		return overrides
	}
	for end := range strings.SplitSeq(tag.Get("range"), "..") {
		if end != "" {
			overrides = append(overrides, key+"="+end)
		}
	}
	return overrides
}

var beyondLimit = regexp.MustCompile(`is too (large|small)|items are more than the limit`)

// checkLimits tries each extreme in a scenario that is wrong in another way, so
// that it is read but never run.
func checkLimits(t *testing.T, old, new tree) error {
	packages, err := old.publicPackages()
	must(t, err)
	scenarios := packages[slices.IndexFunc(packages, func(p *types.Package) bool { return p.Name() == "scenarios" })]
	overrides, dir := extremes("", scenarios.Scope().Lookup("Scenario").Type(), ""), t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "x.yaml"), []byte("{fleets: [{puf: {preset: none}}], nonsense: 1}"), 0o666))
	if len(overrides) < 100 {
		t.Fatalf("only %d limits were found", len(overrides))
	}
	var problems []error
	for _, set := range overrides {
		if code, _, err := new.run(dir, "-scenario", "x.yaml", "-set", set); code != 2 || beyondLimit.MatchString(err.Error()) {
			problems = append(problems, fmt.Errorf("%.60s is no longer taken: %v", set, err))
		}
	}
	return errors.Join(problems...)
}

func TestEverySettingKeepsItsRange(t *testing.T) {
	t.Parallel()
	must(t, checkLimits(t, latest(), current))
}
