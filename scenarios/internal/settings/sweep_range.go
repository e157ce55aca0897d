package settings

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"treverse/internal/text"
)

// A swept key takes a list of values, or a range that stands for one: {from: 10%, to: 30%, step: 5%}, or
// {from: 2^10, to: 2^20, times: 4}. A range is written out as text, and that is read as the list would be.

var rangeKeys = []string{"from", "to", "step", "times"}

const rangeForms = "{from: 10, to: 30, step: 5} or {from: 2^10, to: 2^20, times: 4}"

// sweptValues returns the values that a sweep gives to a resolved key. It adds to problems if there are none.
func (l *Language) sweptValues(e Entry, problems *Log) []*Node {
	key := JoinKeys("sweep", e.Key)
	n, notNumeric := l.numberAt(e.Key)
	switch v := e.Value; {
	case v.Shape == Mapping && notNumeric == nil:
		r := sweptRange{Language: l, number: n, at: e.Origin}
		values, err := r.values(v)
		if err != nil {
			problems.Add(r.at, key, "%v", err)
		}
		return values
	case v.Shape == Mapping && v.Get("from") != nil:
		problems.Add(e.Origin, key, "only a key that takes one number can have a range; list the values to try in [ ], or name such a key within it")
	case len(v.Items) == 0 && notNumeric != nil:
		problems.Add(e.Origin, key, "must be a list of the values to try, as in [12, 16]")
	case len(v.Items) == 0:
		problems.Add(e.Origin, key, "must be a list of the values to try, as in [12, 16], or a range, as in %s", l.meantRange(n, v.Text))
	default:
		for _, item := range v.Items {
			if notNumeric == nil && l.looksLikeRange(e.Key, n, item) {
				problems.Add(item.Origin, key, "%s is not one value; write a range in place of the whole list, as in %s",
					text.Quote(item.String()), l.meantRange(n, item.Text))
				return nil
			}
		}
		return v.Items
	}
	return nil
}

// otherNotation matches the ways in which other tools write a range: 10..30, 1-5, 1:5 and 1 to 5.
var otherNotation = regexp.MustCompile(`^([-+−]?[\d.].*?)\s*(?:\.\.[.=]?|…|:|\bto\b|[-–—])\s*([-+−]?[\d.].*)$`)

// looksLikeRange reports whether an item of a list is no value of its key, but was meant as a range.
func (l *Language) looksLikeRange(key string, n number, item *Node) bool {
	if item.Shape == Mapping {
		_, _, noSuchKey := l.ResolveKey(key + ".from")
		return noSuchKey != nil && item.Get("from") != nil && item.Get("to") != nil
	}
	_, unreadable := l.Dimension(n.field, n.of).Parse(item.Text)
	return unreadable != nil && otherNotation.MatchString(item.Text)
}

// meantRange returns the form for what was typed in another notation, or else examples.
func (l *Language) meantRange(n number, typed string) string {
	ends := otherNotation.FindStringSubmatch(typed)
	if ends == nil {
		return rangeForms
	}
	from, badFrom := l.value(n, ends[1])
	to, badTo := l.value(n, ends[2])
	if badFrom != nil || badTo != nil || from == to {
		return rangeForms
	}
	_, unit := cutUnit(ends[2])
	return fmt.Sprintf("{from: %s, to: %s, step: %s}", ends[1], ends[2], l.likelyStep(n, to-from, unit))
}

// likelyStep returns a round step that cuts a span into a few parts, in a unit if it has one.
func (l *Language) likelyStep(n number, span float64, unit string) string {
	size, err := l.stepDimension(n).Parse("1" + unit)
	if err != nil {
		return "..."
	}
	step := math.Pow10(int(math.Floor(math.Log10(math.Abs(span/size) / 1.5))))
	if l.isWhole(n) {
		step = max(1, step)
	}
	return text.Number.Format(math.Copysign(step, span)) + unit
}

func (l *Language) isWhole(n number) bool {
	return l.Dimension(n.field, n.of) != text.Time && !reflect.Zero(n.of).CanFloat()
}

// stepDimension returns that of a difference between two of a setting's values.
func (l *Language) stepDimension(n number) *text.Dimension {
	d := l.Dimension(n.field, n.of)
	if d == text.Temperature {
		return d.Difference()
	}
	return d
}

// cutUnit splits a quantity after its last digit.
func cutUnit(written string) (digits, unit string) {
	digits = strings.TrimRightFunc(written, func(r rune) bool { return r < '0' || r > '9' })
	return digits, written[len(digits):]
}

// sweptRange is one that is being read.
type sweptRange struct {
	*Language
	number
	at Origin // of what is being read, and so of an error

	first, last string // the ends, as they are written
	// The ends are counted in a unit of some size: that in which both are written if there is one, or else the base unit.
	from, to, size float64
	format         func(float64) string
}

// sameStep is the share of a step by which a range may miss its end, and still be taken to reach it.
const sameStep = 1e-9

func (r *sweptRange) values(written *Node) (items []*Node, _ error) {
	whole := r.at
	if err := r.checkKeys(written); err != nil {
		return nil, err
	}
	if err := r.readEnds(written.Get("from"), written.Get("to")); err != nil {
		return nil, err
	}
	var values []float64
	var err error
	switch step, times := written.Get("step"), written.Get("times"); {
	case step != nil && times != nil:
		r.at, err = times.Origin, errors.New("has both step and times; keep step to add, or times to multiply")
	case step != nil:
		r.at = step.Origin
		values, err = r.bySteps(step.Text)
	case times != nil:
		r.at = times.Origin
		values, err = r.byFactor(times.Text)
	default:
		_, unit := cutUnit(r.last)
		r.at, err = whole, fmt.Errorf("needs a step to add, as in step: %s, or a factor, as in times: 2", r.likelyStep(r.number, r.span(), unit))
	}
	if err != nil {
		return nil, err
	}
	before := math.NaN()
	for _, x := range values {
		item := &Node{Origin: whole, Text: r.label(x)}
		if r.isWhole(r.number) && x != math.Trunc(x) {
			return nil, fmt.Errorf("takes only whole numbers, but the range has %s; choose a step or a factor that gives those, or list them", item.Text)
		}
		value, err := r.value(r.number, item.Text)
		if err != nil {
			return nil, err
		}
		if value == before {
			return nil, fmt.Errorf("the values near %s are too close to tell apart; take larger steps", item.Text)
		}
		items, before = append(items, item), value
	}
	return items, nil
}

// span returns the difference between the ends in the base unit, or 1 if there is none.
func (r *sweptRange) span() float64 {
	if r.from == r.to {
		return 1
	}
	return (r.to - r.from) * r.size
}

func (r *sweptRange) checkKeys(written *Node) error {
	for _, e := range written.Entries {
		var err error
		switch _, known := text.Match(e.Key, rangeKeys); {
		case !known && strings.Contains(e.Key, ":"):
			err = fmt.Errorf("%s needs a space after its colon", text.Quote(e.Key))
		case !known && e.Value.Shape == Blank:
			err = fmt.Errorf("%s is no key of a range; a list stands in [ ], and a number has no comma, as in 1.5 or 1_500", text.Quote(e.Key))
		case !known:
			err = fmt.Errorf("%s is no key of a range; write it like %s", text.Quote(e.Key), rangeForms)
		case e.Value.Shape != Scalar:
			err = fmt.Errorf("%s must be one number, as in %s", e.Key, rangeForms)
		}
		if err != nil {
			r.at = e.Origin
			return err
		}
	}
	if written.Get("from") == nil || written.Get("to") == nil {
		return errors.New("a range needs both from and to, as in " + rangeForms)
	}
	return nil
}

func (r *sweptRange) readEnds(from, to *Node) (err error) {
	read := func(name string, end *Node) (float64, error) {
		r.at = end.Origin
		x, err := r.value(r.number, end.Text)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", name, err)
		}
		if r.isWhole(r.number) && x >= 1<<53 {
			return 0, fmt.Errorf("%s: a range of whole numbers must stay below 2^53; list larger ones", name)
		}
		return x, nil
	}
	if r.from, err = read("from", from); err != nil {
		return err
	}
	if r.to, err = read("to", to); err != nil {
		return err
	}
	r.first, r.last = from.Text, to.Text
	r.size, r.format = 1, r.Dimension(r.field, r.of).Format

	firstDigits, unit := cutUnit(r.first)
	lastDigits, lastUnit := cutUnit(r.last)
	first, badFirst := text.Number.Parse(firstDigits)
	last, badLast := text.Number.Parse(lastDigits)
	size, badUnit := r.stepDimension(r.number).Parse("1" + unit)
	if errors.Join(badFirst, badLast, badUnit) == nil && strings.TrimSpace(unit) == strings.TrimSpace(lastUnit) {
		r.from, r.to, r.size = first, last, size
		r.format = func(x float64) string { return text.Number.Format(x) + unit }
	}
	return nil
}

// label writes a value as the ends are written.
func (r *sweptRange) label(x float64) string {
	exponent := math.Log2(x)
	switch {
	case x == r.from:
		return r.first
	case x == r.to:
		return r.last
	case strings.HasPrefix(r.first, "2^") && r.size == 1 && r.format(x) == text.Number.Format(x) && math.Exp2(math.Round(exponent)) == x:
		return fmt.Sprintf("2^%d", int(math.Round(exponent)))
	}
	return r.format(x)
}

func (r *sweptRange) bySteps(written string) (values []float64, _ error) {
	step, err := r.stepDimension(r.number).Parse(written)
	if err != nil {
		return nil, fmt.Errorf("step: %w", err)
	}
	_, unit := cutUnit(r.last)
	inPercent := strings.Contains(r.first+r.last, "%")
	if inPercent && math.Abs(step) >= 1 && !strings.Contains(written, "%") {
		return nil, fmt.Errorf("step: a share without a sign is a fraction; did you mean %s%%?", written)
	}
	if r.size != 1 {
		step = rounded(min(math.MaxFloat32, max(-math.MaxFloat32, step/r.size)))
	}
	// Decimals add up exactly as fractions, where 0.1 + 0.2 would not.
	from, by := decimal(r.from), decimal(step)
	steps := 0.0
	if step != 0 {
		span := new(big.Rat).Sub(decimal(r.to), from)
		steps, _ = span.Quo(span, by).Float64()
	}
	switch {
	case step == 0:
		return nil, fmt.Errorf("a step of 0 never reaches %s; try step: %s", r.last, r.likelyStep(r.number, r.span(), unit))
	case steps < 0 && step > 0:
		return nil, fmt.Errorf("a step of %s leads away from %s; to go down write step: -%s, or swap from and to", written, r.last, strings.TrimPrefix(written, "+"))
	case steps < 0:
		return nil, fmt.Errorf("a step of %s leads away from %s; leave out its sign, or swap from and to", written, r.last)
	}
	return r.walk(steps, func(i int) float64 {
		x := new(big.Rat).Mul(by, big.NewRat(int64(i), 1))
		value, _ := x.Add(x, from).Float64()
		return value
	})
}

func (r *sweptRange) byFactor(written string) (values []float64, _ error) {
	above, below, isFraction := strings.Cut(written, "/")
	factor, err := text.Number.Parse(above)
	if isFraction && err == nil {
		var divisor float64
		divisor, err = text.Number.Parse(below)
		factor /= divisor
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("times: %w", err)
	case !(factor > 0) || factor == 1 || math.IsInf(factor, 0):
		return nil, fmt.Errorf("times: %s never reaches %s; use a factor above 1 to go up, or one such as 1/2 to go down", written, r.last)
	case r.from == 0 || r.to == 0 || r.from < 0 != (r.to < 0):
		return nil, fmt.Errorf("no factor leads from %s to %s; use step, or ends on one side of 0", r.first, r.last)
	}
	steps := math.Log(r.to/r.from) / math.Log(factor)
	if steps < 0 {
		inverse := "1/" + written
		if factor < 1 {
			inverse = text.Number.Format(rounded(1 / factor))
		}
		return nil, fmt.Errorf("times: %s leads away from %s; write times: %s, or swap from and to", written, r.last, inverse)
	}
	return r.walk(steps, func(i int) float64 {
		x := r.from * math.Pow(factor, float64(i))
		if whole := math.Round(x); math.Abs(x-whole) < 1e-14*math.Abs(x) {
			return whole // which may have more digits than rounding keeps
		}
		return rounded(x)
	})
}

// walk returns the values of a range whose end is so many steps from its start. That need not be a whole number.
func (r *sweptRange) walk(steps float64, after func(steps int) float64) ([]float64, error) {
	whole := math.Floor(steps + sameStep)
	switch {
	case whole >= mostPoints:
		return nil, fmt.Errorf("%.6g points are more than the limit of %d; take larger steps, or multiply, as in times: 2", whole+1, mostPoints)
	case whole == 0 && r.from != r.to:
		return nil, fmt.Errorf("the first step from %s already passes %s; take a smaller one, or list the values", r.first, r.last)
	}
	values := []float64{r.from}
	for i := 1; i <= int(whole); i++ {
		values = append(values, after(i))
	}
	if steps-whole < sameStep && !r.isWhole(r.number) {
		values[len(values)-1] = r.to
	}
	return values, nil
}

// decimal returns the shortest decimal that reads as a finite number.
func decimal(x float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return exact
}

// rounded keeps the 12 digits that a change of unit or a power leaves sound.
func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64)
	return x
}

// SweptSchema returns that of what a sweep gives to one key.
func SweptSchema() *Schema {
	byKey := func(key, description string) *Schema {
		quantity := func(description string) *Schema {
			return &Schema{Description: description, AnyOf: []*Schema{{Type: "number"}, {Type: "string"}}}
		}
		return &Schema{Type: "object", Required: []string{"from", "to", key}, Others: new(false), Properties: map[string]*Schema{
			"from": quantity("The first value."),
			"to":   quantity("The last value, if a step lands on it."),
			key:    quantity(description),
		}}
	}
	return &Schema{AnyOf: []*Schema{
		{Type: "array"},
		byKey("step", "What is added each time; negative to go down."),
		byKey("times", "The factor from each value to the next; below 1 to go down."),
	}}
}
