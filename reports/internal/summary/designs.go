package summary

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/internal/document"
	"treverse/internal/setting"
	"treverse/internal/text"
)

// variantKey is the swept key whose values are the names of variants.
const variantKey = "variant"

// changes is what one swept value sets, as sorted lines of key=value for each role.
type changes map[setting.Role]string

// changesOf returns those of each of a run's swept values. The overrides are all that make the run out of its
// scenario. Without them nothing is known of a variant but its name, and it is taken for a choice.
func changesOf(run *point, overrides []string) (all []changes) {
	for _, p := range run.swept {
		written := map[string]string{p.Key: string(run.Params[p.Key])}
		if p.Key == variantKey && overrides != nil {
			written = setByVariant(run, overrides)
		}
		leaves := map[string]string{}
		for key, flow := range written {
			var value any
			if yaml.Unmarshal([]byte(flow), &value) != nil {
				value = flow
			}
			addLeaves(leaves, key, value)
		}
		c := changes{}
		for _, key := range slices.Sorted(maps.Keys(leaves)) {
			c[setting.RoleOf(key)] += key + "=" + leaves[key] + "\n"
		}
		all = append(all, c)
	}
	return all
}

// setByVariant returns the overrides that do not come from the sweep, by their keys.
func setByVariant(run *point, overrides []string) map[string]string {
	written := map[string]string{}
	for _, override := range overrides {
		key, value, _ := strings.Cut(override, "=")
		if _, swept := run.Params[key]; !swept && key != "sweep" && key != "variants" {
			written[key] = value
		}
	}
	return written
}

// addLeaves takes a section apart, as a whole fleet holds both choices and conditions.
func addLeaves(leaves map[string]string, key string, value any) {
	section, _ := value.(map[string]any)
	for name, inner := range section {
		addLeaves(leaves, key+"."+text.Fold(name), inner)
	}
	list, _ := value.([]any)
	for i, item := range list {
		addLeaves(leaves, key+"."+strconv.Itoa(i), item)
	}
	if len(section) == 0 && len(list) == 0 {
		leaves[key] = fmt.Sprint(value)
	}
}

// settings is equal for the runs that agree on all the settings of a role.
func (r *point) settings(role setting.Role) (lines string) {
	for _, c := range r.sets {
		lines += c[role]
	}
	return lines
}

// design is the runs that agree on all that a designer can choose. Once it is ranked, the worst comes first.
type design struct {
	study
	name string
	// standing is, in each respect that a ranking weighs, the worst of any of its runs.
	standing []float64
}

func (d *design) worst() *point { return d.Runs[0] }

func (d *design) met() bool { return d.count((*point).Met) == len(d.Runs) }

// faced reports whether the design was run under the conditions of some run.
func (d *design) faced(other *point) bool {
	return d.some(func(run *point) bool { return run.settings(setting.Condition) == other.settings(setting.Condition) })
}

// conditionOf names one of the design's runs by what sets it apart from the others.
func (d *design) conditionOf(run *point) string {
	var parts []string
	for i, p := range run.swept {
		switch {
		case !d.some(func(other *point) bool { return other.swept[i] != p }):
		case p.Key == variantKey || p.Key == "adversaries":
			parts = append(parts, run.shown(i))
		case strings.HasPrefix(p.Value, "{"):
			parts = append(parts, document.Named(p.Key, p.Value))
		default:
			parts = append(parts, d.keyName(p.Key)+" "+p.Value)
		}
	}
	return strings.Join(parts, ", ")
}

// designs groups the runs, in the order of the sweep. Variants that set just the same stay apart, as each was asked for by name.
func (r *study) designs() (all []*design) {
	type identity struct {
		choices string
		repeat  int
	}
	byIdentity, repeats := map[identity]*design{}, map[[3]string]int{}
	for _, run := range r.Runs {
		whole := [3]string{run.settings(setting.Choice), run.settings(setting.Condition), run.settings(setting.Method)}
		id := identity{run.settings(setting.Choice), repeats[whole]}
		repeats[whole]++
		if byIdentity[id] == nil {
			byIdentity[id] = &design{}
			all = append(all, byIdentity[id])
		}
		byIdentity[id].Runs = append(byIdentity[id].Runs, run)
	}
	return all
}

// unchosenKeys returns the swept keys that have several values, of which none makes another design.
func (r *study) unchosenKeys() (keys []string) {
	first := r.Runs[0]
	for i, p := range first.swept {
		differs := func(role setting.Role) bool {
			return r.some(func(run *point) bool { return run.sets[i][role] != first.sets[i][role] })
		}
		if !differs(setting.Choice) && (differs(setting.Condition) || differs(setting.Method)) {
			keys = append(keys, p.Key)
		}
	}
	return keys
}
