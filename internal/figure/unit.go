package figure

import (
	"fmt"
	"math"
	"strings"

	"treverse/internal/text"
)

// Format writes a figure.
type Format func(Number) string

// Range writes the two ends of an interval.
func (f Format) Range(low, high Number) string { return f(low) + " to " + f(high) }

// Within writes a figure with its interval.
func (f Format) Within(value, low, high Number) string {
	return f(value) + " (" + f.Range(low, high) + ")"
}

// ShareLike returns the Format for shares that are compared with a limit: the notation in which that was written.
func ShareLike(limit string) Format {
	return func(n Number) string {
		switch x := float64(n); {
		case !n.Known():
			return Absent
		case strings.HasSuffix(limit, "ppm"):
			return Amount(1e6*n) + " ppm"
		case x == 0 && strings.Contains(limit, "%"):
			return "0%"
		case x == 0:
			return "0"
		case strings.Contains(limit, "%") && x < 1e-7:
			return scientific(100*x) + "%"
		case strings.Contains(limit, "%") && x < 1e-4:
			return threeDigits(100*x) + "%"
		case strings.Contains(limit, "%"):
			return Share(n)
		case strings.HasPrefix(limit, "2^"):
			return "2^" + strings.TrimSuffix(fmt.Sprintf("%.1f", math.Log2(x)), ".0")
		case x >= 0.01 || x >= 1e-4 && !strings.ContainsAny(limit, "eE^"):
			return threeDigits(x)
		default:
			return scientific(x)
		}
	}
}

// ShareNear returns the Format for a share and its range: percentages throughout, unless it is tiny.
func ShareNear(share, high float64) Format {
	if share == 0 {
		share = high
	}
	if share < 1e-4 {
		return ShareLike("1e-4")
	}
	return ShareLike("%")
}

// SecondsLike returns the Format for times that are compared with a limit: the unit in which that was written.
func SecondsLike(limit string) Format {
	unit := strings.TrimSpace(strings.TrimLeft(limit, "0123456789._"))
	size, err := text.Time.Parse("1" + unit)
	if err != nil || strings.ContainsAny(unit, "0123456789") {
		return Seconds
	}
	if unit == "m" {
		unit = "min"
	}
	return func(n Number) string {
		if !n.Known() {
			return Absent
		}
		return Amount(n/Number(size)) + " " + unit
	}
}
