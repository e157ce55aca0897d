package settings

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/doubt"
	"treverse/internal/text"
)

// Uncertain is one entry of `uncertain`.
type Uncertain struct {
	doubt.Range
	Origin Origin
	Nodes  []*Node // of its ends
	number number
}

// number is a setting that holds one.
type number struct {
	key   string
	field Field
	of    reflect.Type
}

// mostUncertain is the limit on ranges. More could not be ranked from the cases that a study can afford.
const mostUncertain = 20

// numberAt resolves the key of a numeric setting, or of a section for which a lone number stands.
func (l *Language) numberAt(written string) (n number, err error) {
	if n.key, n.of, err = l.ResolveKey(written); err != nil {
		return n, err
	}
	t := l.Root
	for part := range strings.SplitSeq(n.key, ".") {
		if t = Elem(t); t.Kind() == reflect.Struct {
			n.field, _ = FieldsOf(t).named(part)
			t = n.field.Type
		} else {
			t = t.Elem()
		}
	}
	if n.of = Elem(n.of); n.of.Kind() == reflect.Struct {
		if short, ok := FieldsOf(n.of).Shorthand(); ok {
			return l.numberAt(JoinKeys(n.key, short.Key))
		}
	}
	if zero := reflect.Zero(n.of); !zero.CanFloat() && !zero.CanInt() && !zero.CanUint() {
		return n, errors.New("only a key that takes one number can have a range; name such a key within it, or sweep its values")
	}
	return n, nil
}

// value reads one end of a range, in the setting's base unit.
func (l *Language) value(n number, written string) (float64, error) {
	if word, ok := text.Match(written, slices.Sorted(maps.Keys(l.Quantities[n.of].Words))); ok {
		return 0, fmt.Errorf("%s is no end of a range; give a number", word)
	}
	v := reflect.New(n.of).Elem()
	switch err := l.setNumber(v, n.field, written); {
	case err != nil:
		return 0, err
	case l.Dimension(n.field, n.of) == text.Time:
		return float64(v.Int()) / 1e9, nil
	}
	return v.Convert(reflect.TypeFor[float64]()).Float(), nil
}

// ReadUncertain returns the ranges under `uncertain`.
func ReadUncertain(l *Language, ranges *Node, axes []Axis, problems *Log) (all []Uncertain) {
	switch {
	case ranges.Absent():
		return nil
	case ranges.Shape != Mapping:
		problems.Add(ranges.Origin, "uncertain", "must be a mapping, as in {fleets.0.puf.scale.noise: [0.9, 1.3]}")
	case len(ranges.Entries) > mostUncertain:
		problems.Add(ranges.Origin, "uncertain", "%d ranges are more than the limit of %d; keep those that may matter",
			len(ranges.Entries), mostUncertain)
		return nil
	}
	for _, e := range ranges.Entries {
		u, err := l.readRange(e)
		if err == nil {
			err = l.clash(u.Key, all, axes)
		}
		if err != nil {
			problems.Add(e.Origin, JoinKeys("uncertain", e.Key), "%v", err)
			continue
		}
		all = append(all, u)
	}
	return all
}

func (l *Language) readRange(e Entry) (u Uncertain, err error) {
	if u.number, err = l.numberAt(e.Key); err != nil {
		return u, err
	}
	u.Key, u.Origin, u.Nodes = u.number.key, e.Origin, e.Value.Items
	if len(u.Nodes) != 2 || u.Nodes[0].Shape != Scalar || u.Nodes[1].Shape != Scalar {
		return u, errors.New("must be a list of the least and the greatest value, as in [0.9, 1.3]; to try single values, use sweep")
	}
	if u.Low, err = l.value(u.number, u.Nodes[0].Text); err != nil {
		return u, err
	}
	if u.High, err = l.value(u.number, u.Nodes[1].Text); err != nil {
		return u, err
	}
	if u.Low >= u.High {
		return u, fmt.Errorf("%s is not less than %s; put the least value first, and set a value that is certain in the "+
			"scenario itself", u.Nodes[0].Text, u.Nodes[1].Text)
	}
	u.Ends = [2]string{u.Nodes[0].Text, u.Nodes[1].Text}
	dimension := l.Dimension(u.number.field, u.number.of)
	u.Whole = l.isWhole(u.number)
	// Values are written in the unit that suits the larger end.
	larger := max(math.Abs(u.Low), math.Abs(u.High))
	_, u.Unit = cutUnit(dimension.Format(larger))
	u.Size, err = dimension.Parse("1" + u.Unit)
	return u, err
}

// clash says why a key cannot have a range beside some others and a sweep, or returns nil.
func (l *Language) clash(key string, earlier []Uncertain, axes []Axis) error {
	for _, other := range earlier {
		if other.Key == key || other.Key == l.ReplacedBy(key) {
			return fmt.Errorf("would undo the range of %s; keep one", other.Key)
		}
	}
	for _, a := range axes {
		for _, o := range a.options {
			if slices.ContainsFunc(o.Sets, func(e Entry) bool { return l.pins(e.Key, e.Value, key) }) {
				if a.Name == variantAxis {
					return fmt.Errorf("would undo what variant %s sets; remove one", text.Quote(o.Shown.Text))
				}
				return fmt.Errorf("would undo the sweep of %s; remove one", a.Name)
			}
		}
	}
	return nil
}

// pins reports whether an override of a resolved key gives a value to some numeric setting, or to one that replaces it.
func (l *Language) pins(key string, value *Node, target string) bool {
	for _, target := range []string{target, l.ReplacedBy(target)} {
		if target != "" && Within(target, key) && l.holds(key, value, target) {
			return true
		}
	}
	return false
}

// holds reports whether the value of a key has one for a setting within it.
func (l *Language) holds(key string, value *Node, target string) bool {
	if value.Absent() || key == target {
		return !value.Absent()
	}
	part, _, _ := strings.Cut(target[len(key)+1:], ".")
	_, t, _ := l.ResolveKey(key) // it lies on the way to a key that was resolved
	switch t = Elem(t); t.Kind() {
	case reflect.Slice:
		i, _ := strconv.Atoi(part)
		return i < len(value.Items) && l.holds(JoinKeys(key, part), value.Items[i], target)
	case reflect.Struct:
		value = expand(value, FieldsOf(t))
	}
	return value != nil && l.holds(JoinKeys(key, part), value.Get(part), target)
}

// withoutPinned returns some ranges without those to which an override gives a value.
func (l *Language) withoutPinned(ranges *Node, key string, value *Node) *Node {
	for _, e := range ranges.Entries {
		if n, err := l.numberAt(e.Key); err == nil && l.pins(key, value, n.key) {
			ranges = ranges.With(e.Key, nil)
		}
	}
	if len(ranges.Entries) == 0 {
		return nil
	}
	return ranges
}

// Written returns the value that a struct of the Root type has for the setting, unless it has none or that is a word.
func (u Uncertain) Written(l *Language, root reflect.Value) (float64, bool) {
	v := root
	for part := range strings.SplitSeq(u.Key, ".") {
		switch v = reflect.Indirect(v); v.Kind() {
		case reflect.Struct:
			f, _ := FieldsOf(v.Type()).named(part)
			v = v.FieldByIndex(f.Index)
		case reflect.Slice:
			i, _ := strconv.Atoi(part)
			if i >= v.Len() {
				return 0, false
			}
			v = v.Index(i)
		case reflect.Map:
			v = v.MapIndex(reflect.ValueOf(part))
		}
	}
	if v = reflect.Indirect(v); !v.IsValid() {
		return 0, false
	}
	value, err := l.value(u.number, l.formatScalar(v, u.number.field))
	return value, err == nil
}
