package result

import (
	"reflect"
	"slices"
	"strings"

	"treverse/internal/figure"
	"treverse/internal/stats"
)

// Subject is what a figure is of: a whole run, or one of its fleets.
type Subject struct {
	Figures   *Figures
	Estimates *Estimates
	Security  *Security

	run   *Run
	fleet *Fleet // nil for the whole run
}

// SubjectOf returns the fleet with some name or, if there is none, the whole run.
func SubjectOf(r *Run, fleet string) Subject {
	i := slices.IndexFunc(r.Fleets, func(f Fleet) bool { return f.Name == fleet })
	if i < 0 {
		return Subject{Figures: &r.Figures, Estimates: &r.Estimates, Security: r.Security, run: r}
	}
	f := &r.Fleets[i]
	return Subject{Figures: &f.Figures, Estimates: &f.Estimates, Security: f.Security, run: r, fleet: f}
}

// radio returns nil if the subject shares none.
func (s Subject) radio() *Radio {
	if s.fleet != nil {
		return s.fleet.Radio
	}
	return s.run.Radio
}

// Form is how a report holds a figure.
type Form uint8

// The forms.
const (
	Plain     Form = iota // a number
	Counted               // a stats.Rate
	Estimated             // an Estimate
)

// Reading is a figure as one subject has it.
type Reading struct {
	Form Form
	// Value is missing if the subject lacks the figure, and Low and High if it has no interval.
	Value, Low, High Number
	// Count or Estimate is what the interval comes from. Either may be nil.
	Count    *stats.Rate
	Estimate *Estimate
}

// Absent returns the reading of a figure that a subject lacks.
func Absent(form Form) Reading {
	return Reading{Form: form, Value: figure.Missing, Low: figure.Missing, High: figure.Missing}
}

// OfCount returns the reading of a counted rate.
func OfCount(r stats.Rate) Reading {
	return Reading{Form: Counted, Value: r.Rate, Low: Number(r.Low), High: Number(r.High), Count: &r}
}

// Read gets the figure that a row of the table describes.
func (s Subject) Read(row figure.Row) Reading {
	holder := reflect.ValueOf(s.run)
	if s.fleet != nil && row.Scope == figure.OfFleets {
		holder = reflect.ValueOf(s.fleet)
	}
	reading := readAt(holder, row.Field)
	if row.Range != "" {
		interval := readAt(holder, row.Range)
		interval.Form, interval.Value = reading.Form, reading.Value
		return interval
	}
	return reading
}

// readAt reads what has some dotted key in the JSON of a run or a fleet.
func readAt(holder reflect.Value, key string) Reading {
	v, present := follow(holder, key)
	r := Absent(Plain)
	switch x := v.Interface().(type) {
	case stats.Rate:
		r = OfCount(x)
	case Estimate:
		r = Reading{Form: Estimated, Value: Number(x.Rate), Low: Number(x.Low), High: Number(x.High), Estimate: &x}
	case [2]Number:
		r.Low, r.High = x[0], x[1]
	default:
		r.Value = Number(v.Convert(reflect.TypeFor[float64]()).Float())
	}
	if !present {
		return Absent(r.Form)
	}
	return r
}

// follow walks along a dotted key. Where a nil or a missing entry lies on the way, it goes on
// through zero values, so that the type at the end is still known.
func follow(v reflect.Value, key string) (end reflect.Value, present bool) {
	present = true
	through := func(v reflect.Value) reflect.Value {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			present = false
			return reflect.Zero(v.Type().Elem())
		}
		return reflect.Indirect(v)
	}
	v = through(v)
	for name := range strings.SplitSeq(key, ".") {
		if v.Kind() == reflect.Struct {
			v = through(v.FieldByIndex(indexOf(v.Type(), name)))
		} else if entry := v.MapIndex(reflect.ValueOf(name).Convert(v.Type().Key())); entry.IsValid() {
			v = through(entry)
		} else {
			v, present = reflect.Zero(v.Type().Elem()), false
		}
	}
	return v, present
}

// indexOf finds the field with some name in JSON. A test reads every row of the table, so only a wrong row can make it panic.
func indexOf(t reflect.Type, name string) []int {
	for _, field := range reflect.VisibleFields(t) {
		if tag, _, _ := strings.Cut(field.Tag.Get("json"), ","); tag == name {
			return field.Index
		}
	}
	panic("the table of figures names " + name + ", which " + t.Name() + " lacks")
}
