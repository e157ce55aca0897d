package scenarios

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"treverse/adversary"
	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/text"
	"treverse/internal/units"
	"treverse/protocol"
	"treverse/server"
)

// quantities gives the dimension of each type that has one, and what is
// plausible for it anywhere.
var quantities = map[reflect.Type]struct {
	dimension *units.Dimension
	limits    string
}{
	reflect.TypeFor[engine.Time]():      {units.Time, "0s.." + units.Time.Format(maxTime.Seconds())},
	reflect.TypeFor[protocol.Volts]():   {units.Voltage, "0.01 V..20 V"},
	reflect.TypeFor[protocol.Celsius](): {units.Temperature, "-270 C..500 C"},
	reflect.TypeFor[server.HashRate]():  {units.HashRate, ""},
	reflect.TypeFor[devices.Hertz]():    {units.Frequency, ""},
	reflect.TypeFor[channel.BitRate]():  {units.BitRate, ""},
}

// dimension returns that of a numeric field whose values are of type t.
func (f field) dimension(t reflect.Type) *units.Dimension {
	q, ok := quantities[t]
	switch unit := f.Tag.Get("unit"); {
	case unit == "share":
		return units.Share
	case unit == "difference":
		return q.dimension.Difference()
	case ok:
		return q.dimension
	}
	return units.Number
}

// limits returns a numeric field's bounds as they are written, "" for none.
func (f field) limits(t reflect.Type) (low, high string) {
	low, high, _ = strings.Cut(f.Tag.Get("range"), "..")
	anyLow, anyHigh, _ := strings.Cut(quantities[t].limits, "..")
	if low == "" {
		low = anyLow
	}
	if high == "" {
		high = anyHigh
	}
	return low, high
}

func builtinChoices(f field) []string {
	switch f.Tag.Get("choices") {
	case "models":
		return devices.Kinds()
	case "attacks":
		return builtinAttacks
	}
	return strings.Fields(f.Tag.Get("oneof"))
}

var builtinAttacks = slices.Sorted(maps.Keys(adversary.Builtin()))

// setScalar reads s into v, which it leaves alone on an error.
func setScalar(v reflect.Value, f field, s string, options *Options) error {
	switch v.Kind() {
	case reflect.Bool:
		word, ok := text.Match(s, []string{"true", "yes", "on", "false", "no", "off"})
		if !ok {
			return fmt.Errorf("%s is neither true nor false", text.Quote(s))
		}
		v.SetBool(word == "true" || word == "yes" || word == "on")
	case reflect.String:
		choices := builtinChoices(f)
		switch f.Tag.Get("choices") {
		case "models":
			choices = slices.Concat(choices, slices.Sorted(maps.Keys(options.Models)))
		case "attacks":
			choices = slices.Concat(choices, slices.Sorted(maps.Keys(options.Attacks)))
		}
		if name, ok := text.Match(s, choices); ok {
			s = name
		} else if len(choices) > 0 {
			return fmt.Errorf("%s is not known; %s", text.Quote(s), text.Suggest(s, choices))
		}
		if s = strings.TrimSpace(s); f.key == "description" {
			s = strings.Join(strings.Fields(s), " ")
		}
		if strings.ContainsFunc(s, unicode.IsControl) || len(s) > 1000 || f.key == "name" && len(s) > 100 {
			return fmt.Errorf("%s is too long, or is not one line of text", text.Quote(s))
		}
		v.SetString(s)
	default:
		return setNumber(v, f, s)
	}
	return nil
}

func setNumber(v reflect.Value, f field, s string) error {
	d := f.dimension(v.Type())
	x, err := d.Parse(s)
	if d == units.HashRate && err != nil && s != "" && unicode.IsLetter(rune(s[0])) {
		rate, ok := server.Profile(s)
		if !ok {
			return fmt.Errorf("%s is neither a rate like %s nor a profile; %s", text.Quote(s), d.Example, text.Suggest(s, server.Profiles()))
		}
		x, err = float64(rate), nil
	}
	if err != nil {
		return err
	}
	low, high := f.limits(v.Type())
	if least, err := d.Parse(low); err == nil && x < least {
		return fmt.Errorf("%s is too small; the least is %s", s, low)
	}
	if most, err := d.Parse(high); err == nil && x > most {
		if d == units.Share && !strings.Contains(s, "%") {
			return fmt.Errorf("%s is too large, as a share without a sign is a fraction; did you mean %s%%?", s, s)
		}
		return fmt.Errorf("%s is too large; the limit is %s", s, high)
	}
	switch exact, err := strconv.ParseUint(strings.ReplaceAll(s, "_", ""), 10, 64); {
	case d == units.Time:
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
func formatScalar(v reflect.Value, f field) string {
	d := f.dimension(v.Type())
	switch {
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.Kind() == reflect.String:
		return v.String()
	case d == units.Time:
		return d.Format(engine.Time(v.Int()).Seconds())
	case v.CanFloat():
		return d.Format(v.Float())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case f.key == "budget":
		return units.Count(float64(v.Uint()))
	}
	return strconv.FormatUint(v.Uint(), 10)
}
