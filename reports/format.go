package reports

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"treverse/engine"
	"treverse/internal/units"
)

const absent = "n/a"

// threeDigits writes a number to three significant digits, without an exponent.
func threeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func scientific(x float64) string {
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(strings.Replace(strconv.FormatFloat(x, 'e', 1, 64), ".0e", "e", 1))
}

// share writes a fraction as a percentage or, if it is tiny, as a power of ten.
func share(n Number) string {
	switch x := float64(n); {
	case !n.Known():
		return absent
	case x != 0 && x < 1e-4:
		return scientific(x)
	case x > 0.999 && x < 1:
		return strconv.FormatFloat(math.Floor(x*1e5)/1e3, 'f', -1, 64) + "%"
	default:
		return threeDigits(100*x) + "%"
	}
}

func seconds(n Number) string {
	switch years := float64(n) / engine.Year.Seconds(); {
	case !n.Known():
		return absent
	case years > 100:
		return amount(Number(years)) + " y"
	}
	return engine.Seconds(float64(n)).String()
}

// amount writes a count with its thousands grouped.
func amount(n Number) string {
	switch x := float64(n); {
	case !n.Known():
		return absent
	case x >= 1e10:
		return scientific(x)
	case x < 100:
		return threeDigits(x)
	}
	s := strconv.FormatFloat(float64(n), 'f', 0, 64)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// String gives the rate with its count and interval; zero, as a bound.
func (r Rate) String() string {
	count := amount(Number(r.Count)) + " of " + amount(Number(r.Of))
	switch {
	case r.Of == 0:
		return "nothing counted"
	case r.Count == 0:
		return fmt.Sprintf("below %s (%s)", share(Number(r.High)), count)
	}
	return fmt.Sprintf("%s (%s; %s to %s)", share(r.Rate), count, share(Number(r.Low)), share(Number(r.High)))
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return amount(Number(n)) + " " + noun
}

func budgetText(trials uint64) string { return units.Count(float64(trials)) }
