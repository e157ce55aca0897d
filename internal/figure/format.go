package figure

import (
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"treverse/engine"
	"treverse/internal/text"
)

// Absent stands for a missing figure.
const Absent = "n/a"

// threeDigits writes a number to three significant digits, without an exponent.
func threeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func scientific(x float64) string {
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(strings.Replace(strconv.FormatFloat(x, 'e', 1, 64), ".0e", "e", 1))
}

// Share writes a fraction as a percentage or, if it is tiny, as a power of ten.
func Share(n Number) string {
	switch x := float64(n); {
	case !n.Known():
		return Absent
	case x != 0 && x < 1e-4:
		return scientific(x)
	case x > 0.999 && x < 1:
		return strconv.FormatFloat(math.Floor(x*1e5)/1e3, 'f', -1, 64) + "%"
	default:
		return threeDigits(100*x) + "%"
	}
}

// Seconds writes a time in the unit that suits it.
func Seconds(n Number) string {
	switch years := float64(n) / engine.Year.Seconds(); {
	case !n.Known():
		return Absent
	case years > 100:
		return Amount(Number(years)) + " y"
	}
	return engine.Seconds(float64(n)).String()
}

// Amount writes a count with its thousands grouped.
func Amount(n Number) string {
	switch x := float64(n); {
	case !n.Known():
		return Absent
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

// Count is Amount for a number of any type.
func Count[N ~int | ~uint64 | ~float64](n N) string { return Amount(Number(n)) }

// Plural writes a count and its noun.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Amount(Number(n)) + " " + noun
}

// Agreeing returns the form of a word that goes with a count.
func Agreeing(n int, one, several string) string {
	if n == 1 {
		return one
	}
	return several
}

// Budget writes a number of trials, as a power of two or a few times one, if it is that.
func Budget(trials uint64) string {
	if power := bits.TrailingZeros64(trials); power > 8 && trials>>power > 1 && trials>>power < 16 {
		return fmt.Sprintf("%d × 2^%d", trials>>power, power)
	}
	return text.Count(float64(trials))
}

// Exact writes every digit, or nothing for a missing figure.
func Exact(n Number) string {
	if !n.Known() {
		return ""
	}
	text, _ := n.MarshalJSON() // it is finite
	return string(text)
}
