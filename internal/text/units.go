package text

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Dimension is a kind of quantity. Values are in its base unit.
type Dimension struct {
	Name, Example string
	units         []unit // those that Format may choose, largest first, then other spellings
	written       int    // how many Format may choose
	bare          bool   // a number needs no unit
}

type unit struct {
	spellings     string // separated by spaces; the first is the usual one
	scale, offset float64
}

// The dimensions. Their base units are 1, the second, the volt, the degree
// Celsius, the watt, the joule, the decibel, and hashes, cycles or bits a second.
var (
	Number = &Dimension{"number", "0.5, 1e6 or 2^20", nil, 0, true}
	Share  = &Dimension{"share", "5% or 0.05", []unit{{"%", 0.01, 0}, {"ppm", 1e-6, 0}}, 1, true}
	Time   = &Dimension{"time", "20ms, 10m, 24h or 5y", []unit{
		{"y yr year years", 365 * 86400, 0}, {"d day days", 86400, 0}, {"h hr hour hours", 3600, 0}, {"m min mins minute minutes", 60, 0},
		{"s sec secs second seconds", 1, 0}, {"ms", 1e-3, 0}, {"us μs", 1e-6, 0}, {"ns", 1e-9, 0}, {"w week weeks", 7 * 86400, 0}}, 8, false}
	Voltage     = &Dimension{"voltage", "1.2 V or 1200 mV", []unit{{"V volt volts", 1, 0}, {"mV", 1e-3, 0}}, 1, false}
	Temperature = &Dimension{"temperature", "25 C or 298 K", []unit{
		{"C °C oC degC celsius", 1, 0}, {"K kelvin", 1, -273.15}, {"F °F degF", 5.0 / 9, -160.0 / 9}}, 1, false}
	// Celsius is for the terms of a sum, where 10 K could be a level or a difference.
	Celsius = &Dimension{"temperature in a sum, which must be in C", "25 C or -3 C", Temperature.units[:1], 1, false}

	HashRate  = &Dimension{"hash rate", "80 MH/s", prefixed("H/s"), 5, false}
	Frequency = &Dimension{"frequency", "1 MHz", prefixed("Hz"), 5, false}
	BitRate   = &Dimension{"bandwidth", "250 kbit/s", prefixed("bit/s", "bps"), 5, false}
	Power     = &Dimension{"power", "10 mW", fractions("W"), 4, false}
	Ratio     = &Dimension{"ratio of powers", "6 dB", []unit{{"dB", 1, 0}}, 1, false}
	Energy    = &Dimension{"energy", "0.2 mJ", fractions("J"), 4, false}
)

func fractions(name string) []unit {
	return []unit{{name, 1, 0}, {"m" + name, 1e-3, 0}, {"u" + name + " μ" + name, 1e-6, 0}, {"n" + name, 1e-9, 0}}
}

func prefixed(names ...string) (list []unit) {
	for i, prefix := range []string{"T", "G", "M", "k", ""} {
		list = append(list, unit{prefix + strings.Join(names, " "+prefix), math.Pow10(12 - 3*i), 0})
	}
	return list
}

// Difference returns the dimension of a difference between two values: 5 K is
// then 5 C.
func (d *Dimension) Difference() *Dimension {
	diff := *d
	diff.units = nil
	for _, u := range d.units {
		diff.units = append(diff.units, unit{u.spellings, u.scale, 0})
	}
	return &diff
}

const decimal = `(?:\d[\d_]*\.?[\d_]*|\.\d+)(?:[eE][-+]?\d+)?`

var term = regexp.MustCompile(`^([-+]?` + decimal + `)(?:\s*(?:\^|\*\*)\s*([-+]?` + decimal + `))?\s*([^\d.,+-]*)`)

// tidy undoes what word processors do to signs, spaces and symbols.
func tidy(s string) string {
	if strings.ContainsAny(s, "⁰¹²³⁴⁵⁶⁷⁸⁹") {
		return s // normalising would turn 2²⁰ into 220
	}
	return strings.TrimSpace(strings.NewReplacer("−", "-", "–", "-").Replace(norm.NFKC.String(s)))
}

// Parse reads a quantity. Times may be sums, as in 1h30m.
func (d *Dimension) Parse(s string) (float64, error) {
	rest, total := tidy(s), 0.0
	for first := true; first || rest != ""; first = false {
		m := term.FindStringSubmatch(rest)
		if m == nil || !first && (d != Time || total < 0 || strings.ContainsAny(rest[:1], "+-")) {
			return 0, d.unreadable(s)
		}
		rest = rest[len(m[0]):]
		value, name := power(m[1], m[2]), strings.Join(strings.Fields(m[3]), "")
		switch {
		case name == "" && (rest != "" || !first), name != "" && d.units == nil:
			return 0, d.unreadable(s)
		case name == "" && !d.bare && (value != 0 || d == Temperature):
			return 0, fmt.Errorf("%s has no unit; write it like %s", Quote(s), d.Example)
		case name != "":
			var err error
			if value, err = d.Convert(value, name); err != nil {
				return 0, fmt.Errorf("%s: %w", Quote(s), err)
			}
		}
		total += value
	}
	if math.IsNaN(total) || math.IsInf(total, 0) {
		return 0, fmt.Errorf("%s is not a finite number", Quote(s))
	}
	return total, nil
}

func (d *Dimension) unreadable(s string) error {
	if strings.Contains(s, ",") {
		return fmt.Errorf("the comma in %s could mark decimals or thousands; write 1.5 or 1_500", Quote(s))
	}
	return fmt.Errorf("%s is not a %s; write it like %s", Quote(s), d.Name, d.Example)
}

// power returns base^exponent, or base alone. The sign applies last: −2^2 is −4.
func power(base, exponent string) float64 {
	parse := func(s string) float64 {
		// The pattern admits only valid numbers; one out of range comes back infinite.
		v, _ := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
		return v
	}
	if exponent == "" {
		return parse(base)
	}
	return math.Copysign(math.Pow(math.Abs(parse(base)), parse(exponent)), parse(base))
}

// Convert returns a value of the named unit in the base unit.
func (d *Dimension) Convert(value float64, name string) (float64, error) {
	name = tidy(name)
	var usual []string
	for _, u := range d.units {
		spellings := strings.Fields(u.spellings)
		usual = append(usual, spellings[0])
		for _, s := range spellings {
			if !strings.EqualFold(s, name) {
				continue
			}
			if (s[0] == 'm' || s[0] == 'M') && s[0] != name[0] && !strings.HasPrefix(s, "min") {
				return 0, fmt.Errorf("m and M differ in a unit; did you mean %s?", s)
			}
			if u.scale == 1 && u.offset == 0 {
				return value, nil
			}
			return round(value*u.scale + u.offset), nil
		}
	}
	return 0, fmt.Errorf("%s is no unit of %s; %s", Quote(name), d.Name, Suggest(name, usual))
}

// round keeps 13 digits, so that 1080 mV is the same number as 1.08 V.
func round(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 13, 64), 64)
	return v
}

// Format writes a value so that Parse reads it back exactly.
func (d *Dimension) Format(v float64) string {
	space := " "
	if d == Time || d == Share {
		space = ""
	}
	base := ""
	for i, u := range d.units[:d.written] {
		name, n := strings.Fields(u.spellings)[0], round(v/u.scale)
		if u.scale == 1 {
			base = space + name
		}
		fits := math.Abs(n) >= 1 && (d != Time || n == math.Trunc(n)) || i == d.written-1 && d != Time
		if back, _ := d.Convert(n, name); fits && back == v {
			return plainNumber(n) + space + name
		}
	}
	return plainNumber(v) + base
}

func plainNumber(v float64) string {
	if a := math.Abs(v); a == 0 || a >= 1e-4 && a < 1e16 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Count writes a number of trials, as a power of two if it is a large one.
func Count(n float64) string {
	if fraction, exponent := math.Frexp(n); fraction == 0.5 && exponent > 8 {
		return fmt.Sprintf("2^%d", exponent-1)
	}
	return plainNumber(n)
}
