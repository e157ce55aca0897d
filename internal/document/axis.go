package document

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// Axis describes a scale.
type Axis struct {
	Label string // with its unit
	Log   bool
	// Floor is where a log axis stops following a formula down.
	Floor float64
	// Binary puts a log axis's ticks at powers of two.
	Binary bool
	// Share shows fractions as percentages, and stops at 100%.
	Share bool
	// Fractions leaves shares as fractions all the same.
	Fractions bool
	// FromZero makes a linear axis include 0.
	FromZero bool
	// Names, if any, label the values 0, 1, 2 and so on.
	Names []string
	// Whole keeps ticks to whole numbers.
	Whole bool
	// Ticks, if any, are the only values that a linear axis marks.
	Ticks []float64
	// Covers holds values that the axis must reach besides its own, as when panels share it.
	Covers []float64
}

// slants reports whether the names are too long to stand side by side.
func (a Axis) slants() bool {
	return slices.ContainsFunc(a.Names, func(name string) bool { return len(name)*len(a.Names) > 48 })
}

// SpansDecades reports whether the positive values call for a log axis.
func SpansDecades(values []float64) bool {
	values = positive(values)
	return len(values) > 0 && slices.Max(values) > 30*slices.Min(values)
}

func positive(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v <= 0 })
}

// place returns where on the axis a value stands.
func (a Axis) place(v float64) float64 {
	if a.Log {
		return math.Log10(v)
	}
	return v
}

// placeOf returns the place of a value, or nothing if there is none or the axis cannot show it.
func (a Axis) placeOf(v *float64) []float64 {
	if v == nil || a.Log && *v <= 0 {
		return nil
	}
	return []float64{a.place(*v)}
}

// apply fits an axis to some places.
func (a Axis) apply(to *plot.Axis, values []float64) {
	to.Label.Text, to.Label.TextStyle.Font, to.Tick.Label.Font = a.Label, sans, sans
	to.Tick.Label.Font.Size, to.Label.Padding = 10, 4
	for _, v := range a.Covers {
		values = append(values, a.placeOf(&v)...)
	}
	if len(values) == 0 {
		values = []float64{0}
	}
	low, high := slices.Min(values), slices.Max(values)
	var ticks []plot.Tick
	switch {
	case a.Names != nil:
		low, high = -0.5, float64(len(a.Names))-0.5
		for i, name := range a.Names {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(name, 26)})
		}
	case a.Log:
		low, high = low-0.12, high+0.12
		ticks = a.logTicks(math.Pow(10, low), math.Pow(10, high))
	default:
		if a.FromZero {
			low = 0
		}
		margin := max(0.04*(high-low), 0.005*math.Abs(high), 1e-12)
		if a.Whole && high-low < 2 {
			margin = 0.6
		}
		high += margin
		if !a.FromZero {
			low -= margin
		}
		ticks = a.linearTicks(low, high)
	}
	to.Min, to.Max, to.Tick.Marker = low, high, plot.ConstantTicks(ticks)
}

func (a Axis) linearTicks(low, high float64) (ticks []plot.Tick) {
	for _, v := range a.Ticks {
		ticks = append(ticks, plot.Tick{Value: v, Label: a.text(v)})
	}
	if ticks != nil {
		return ticks
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	if a.Whole {
		step = max(1, step)
	}
	for i := math.Ceil(low / step); i*step <= high && len(ticks) < 20; i++ {
		if !a.Share || i*step < 1.0001 {
			ticks = append(ticks, plot.Tick{Value: i * step, Label: a.text(i * step)})
		}
	}
	return ticks
}

func (a Axis) logTicks(low, high float64) (ticks []plot.Tick) {
	base, isShare := 10.0, a.Share
	a.Share = a.Share && low > 9e-7 // below that, powers of ten read better
	if a.Binary {
		base = 2
	}
	first, last := math.Floor(math.Log(low)/math.Log(base)), math.Floor(math.Log(high)/math.Log(base))
	every := math.Ceil((last - first + 1) / 8)
	for power := first; power <= last; power++ {
		for digit := 1.0; digit < base; digit++ {
			tick := plot.Tick{Value: digit * math.Pow(base, power)}
			switch {
			case tick.Value < low || tick.Value > high || isShare && tick.Value > 1.0001 || digit > 1 && every > 1 || every > 3 && math.Mod(power, every) != 0:
				continue
			case a.Binary && math.Mod(power, every) == 0:
				tick.Label = fmt.Sprintf("2^%.0f", power)
			case a.Whole && tick.Value < 1:
			case digit == 1 && math.Mod(power, every) == 0, high/low < 150 && (digit == 2 || digit == 5):
				tick.Label = a.text(tick.Value)
			}
			tick.Value = a.place(tick.Value)
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

func (a Axis) text(v float64) string {
	suffix := ""
	if a.Share && !a.Fractions {
		v, suffix = 100*v, "%"
	}
	if v == 0 {
		return "0" + suffix
	}
	if size := math.Abs(v); size < 9e-5 || a.Fractions && size < 9e-3 || size >= 1e6 {
		exponent := math.Floor(math.Log10(size) + 1e-9)
		return fmt.Sprintf("%.3ge%.0f%s", v/math.Pow(10, exponent), exponent, suffix)
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return strconv.FormatFloat(v, 'f', -1, 64) + suffix
}
