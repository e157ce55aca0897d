package settings

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"treverse/engine"
	"treverse/internal/text"
)

// Dimension returns that of a numeric field whose values are of type t.
func (l *Language) Dimension(f Field, t reflect.Type) *text.Dimension {
	q, ok := l.Quantities[t]
	switch unit := f.Tag.Get("unit"); {
	case unit == "share":
		return text.Share
	case unit == "difference":
		return q.Dimension.Difference()
	case ok:
		return q.Dimension
	}
	return text.Number
}

// Limits returns a numeric field's bounds as they are written, "" for none.
func (l *Language) Limits(f Field, t reflect.Type) (low, high string) {
	low, high, _ = strings.Cut(f.Tag.Get("range"), "..")
	anyLow, anyHigh, _ := strings.Cut(l.Quantities[t].Limits, "..")
	if low == "" {
		low = anyLow
	}
	if high == "" {
		high = anyHigh
	}
	return low, high
}

// setScalar reads s into v, which it leaves alone on an error.
func (l *Language) setScalar(v reflect.Value, f Field, s string) error {
	switch v.Kind() {
	case reflect.Bool:
		word, ok := text.Match(s, []string{"true", "yes", "on", "false", "no", "off"})
		if !ok {
			return fmt.Errorf("%s is neither true nor false", text.Quote(s))
		}
		v.SetBool(word == "true" || word == "yes" || word == "on")
	case reflect.String:
		choices := l.choices(f)
		if name, ok := text.Match(s, choices); ok {
			s = name
		} else if len(choices) > 0 {
			return fmt.Errorf("%s is not known; %s", text.Quote(s), text.Suggest(s, choices))
		}
		s = strings.TrimSpace(s)
		if f.Key == "description" {
			s = strings.Join(strings.Fields(s), " ")
		}
		if strings.ContainsFunc(s, unicode.IsControl) || len(s) > 1000 || f.Key == "name" && len(s) > 100 {
			return fmt.Errorf("%s is too long, or is not one line of text", text.Quote(s))
		}
		v.SetString(s)
	default:
		return l.setNumber(v, f, s)
	}
	return nil
}

func (l *Language) setNumber(v reflect.Value, f Field, s string) error {
	d := l.Dimension(f, v.Type())
	x, err := d.Parse(s)
	if named := l.Quantities[v.Type()].Named; named != nil && err != nil && s != "" && unicode.IsLetter(rune(s[0])) {
		x, err = named(s)
	}
	low, high := l.Limits(f, v.Type())
	if words := l.Quantities[v.Type()].Words; words != nil {
		names := slices.Sorted(maps.Keys(words))
		if word, ok := text.Match(s, names); ok {
			x, err, low, high = words[word], nil, "", ""
		} else if err != nil {
			err = fmt.Errorf("%w; or use %s", err, strings.Join(names, " or "))
		} else if d == text.Share && x == 1 && !strings.Contains(s, "%") {
			err = fmt.Errorf("%s would be 100%%, as a share without a sign is a fraction; write 1%% or %s", s, strings.Join(names, " or "))
		}
	}
	if err != nil {
		return err
	}
	if least, err := d.Parse(low); err == nil && x < least {
		return fmt.Errorf("%s is too small; the least is %s", s, low)
	}
	if most, err := d.Parse(high); err == nil && x > most {
		if d == text.Share && !strings.Contains(s, "%") {
			return fmt.Errorf("%s is too large, as a share without a sign is a fraction; did you mean %s%%?", s, s)
		}
		return fmt.Errorf("%s is too large; the limit is %s", s, high)
	}
	switch exact, err := strconv.ParseUint(strings.ReplaceAll(s, "_", ""), 10, 64); {
	case d == text.Time:
		v.SetInt(int64(engine.Seconds(x)))
	case v.CanFloat():
		v.SetFloat(x)
	case v.CanUint() && err == nil:
		v.SetUint(exact)
	case x != math.Trunc(x) || x < 0 || x > 1<<53:
		return fmt.Errorf("%s must be a whole number from 0, and written in full above 2^53", s)
	case v.CanUint():
		v.SetUint(uint64(x))
	default:
		v.SetInt(int64(x))
	}
	return nil
}

// formatScalar writes v so that setScalar reads it back.
func (l *Language) formatScalar(v reflect.Value, f Field) string {
	d := l.Dimension(f, v.Type())
	for word, x := range l.Quantities[v.Type()].Words {
		if d == text.Time && engine.Seconds(x) == engine.Time(v.Int()) || v.CanFloat() && v.Float() == x {
			return word
		}
	}
	switch {
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.Kind() == reflect.String:
		return v.String()
	case d == text.Time:
		return d.Format(engine.Time(v.Int()).Seconds())
	case v.CanFloat():
		return d.Format(v.Float())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case f.Tag.Get("unit") == "trials":
		return text.Count(float64(v.Uint()))
	}
	return strconv.FormatUint(v.Uint(), 10)
}
