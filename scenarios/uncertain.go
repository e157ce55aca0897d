package scenarios

import (
	"errors"
	"reflect"
	"slices"

	"treverse/internal/doubt"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// Range is one entry of `uncertain`: the dotted Key of a numeric setting, and the Low and High ends
// of its range in the setting's base unit. Its method Set returns the override for a place within it.
type Range = doubt.Range

// ofTheMethod are the keys that say how a study is made, and so cannot be in doubt.
var ofTheMethod = []string{"seed", "replications", "periods", "cases"}

// rangesFor returns those of one point, whose tree is root, once it has checked that the point can take both ends of each.
func (r *reader) rangesFor(s *Scenario, root *settings.Node, d *settings.Decoder) (all []Range) {
	if s.Cases != nil && r.study.extras.Get("uncertain").Absent() {
		d.WarnOf(warning.Warning{Key: "cases", Message: "has no effect without ranges under uncertain"})
	}
	for _, u := range r.uncertain {
		key := "uncertain." + u.Key
		if slices.Contains(ofTheMethod, u.Key) {
			d.Complain(u.Origin, key, errors.New("says how the study is made, and is nothing that could turn out otherwise; remove it"))
			continue
		}
		for _, end := range u.Nodes {
			if changed, err := r.language.Override(root, r.language.Root, u.Key, end); err != nil {
				d.Complain(u.Origin, key, err)
			} else if d.Sound() {
				r.checkEnd(u, s, changed, d)
			}
		}
		if value, known := u.Written(r.language, reflect.ValueOf(s)); known && (value < u.Low || value > u.High) {
			message := "the scenario itself has " + u.Text(value) + ", which is outside this range, so no case is like its own figures"
			d.WarnAt(u.Origin, warning.Warning{Key: key, Message: message})
		}
		all = append(all, u.Range)
	}
	return all
}

// checkEnd reads the tree of a point with one end of a range in it. An override may add an item to a list, which a range may not.
func (r *reader) checkEnd(u settings.Uncertain, s *Scenario, root *settings.Node, d *settings.Decoder) {
	at, _ := r.decode(root, &r.problems, new(settings.Log))
	if len(at.Fleets) > len(s.Fleets) || len(at.Adversaries) > len(s.Adversaries) {
		d.Complain(u.Origin, "uncertain."+u.Key, errors.New("the scenario has no such item; indices start at 0"))
	}
}
