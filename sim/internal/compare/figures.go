package compare

import (
	"cmp"
	"slices"

	"treverse/internal/figure"
)

// changes returns one for each figure that either run has: its own, its price's parts, its fleets' and its attacks'.
func changes(a, b *run) (all []*Change) {
	for _, row := range figure.Table {
		if row.Scope != figure.OfAttack {
			all = append(all, ofRun(row, a, b))
		}
	}
	partsA, partsB := a.under("costs.parts"), b.under("costs.parts")
	for _, name := range keysOf(partsA, partsB) {
		part := figure.Row{Key: figure.Key("costs.parts." + name), Name: "price of " + name}
		all = append(all, newChange(part, partsA.number(name), partsB.number(name)).exact())
	}
	met := figure.Row{Key: "sensitivity.met_share", Name: "uncertain cases met", Unit: figure.AsShare, Field: "sensitivity.met"}
	metA, metB := read(a.values, met), read(b.values, met)
	luck := fromIntervals(metA, metB, float64(a.number("sensitivity.cases")), float64(b.number("sensitivity.cases")))
	all = append(all, newChange(met, metA.value, metB.value).against(luck))
	all = slices.Concat(all, ofFleets(a, b), ofAttacks(a, b))
	return slices.DeleteFunc(all, func(c *Change) bool { return !c.A.Known() && !c.B.Known() })
}

// newChange returns one that is not shown, unless there is nothing to weigh.
func newChange(row figure.Row, a, b figure.Number) *Change {
	c := &Change{Key: string(row.Key), Label: row.Heading(), A: a, B: b, Margin: figure.Missing, unit: row.Unit}
	switch {
	case !a.Known() || !b.Known():
		c.Verdict = OnlyOne
	case a == b:
		c.Verdict = Same
	default:
		c.Verdict, c.Reason = NotShown, noInterval
	}
	return c
}

// exact marks the change of a figure that is worked out, and not counted.
func (c *Change) exact() *Change {
	if c.Verdict == NotShown {
		c.Verdict, c.Reason = Differs, ""
	}
	return c
}

// against sets what the change is to be weighed against, which may be nil.
func (c *Change) against(luck *chance) *Change {
	if c.Verdict == NotShown {
		c.chance = luck
	}
	return c
}

// of says whose figure it is.
func (c *Change) of(list, name string) *Change {
	c.Key, c.Label = list+"."+name+"."+c.Key, name+": "+c.Label
	return c
}

// isWorkedOut reports whether a figure is a formula, a size or a price. A range of such a figure is not one of chance.
func isWorkedOut(row figure.Row) bool {
	rules := []figure.Rule{figure.ByFormula, figure.ByWeakestPoint, figure.ByWeakestOfAll}
	keys := []figure.Key{figure.TheoryFRR, figure.TheoryFAR, figure.TotalPrice, figure.StoredBytes, figure.Readouts, figure.MaskBytes}
	return slices.Contains(rules, row.Rule) || slices.Contains(keys, row.Key)
}

// read returns a figure, which may be a number, a rate or an estimate, with any interval.
func read(from values, row figure.Row) reading {
	interval := cmp.Or(row.Range, row.Field)
	either := func(first, second string) figure.Number {
		if n := from.number(first); n.Known() {
			return n
		}
		return from.number(second)
	}
	return reading{
		value: either(row.Field, join(row.Field, "rate")),
		low:   either(join(interval, "low"), join(interval, "0")),
		high:  either(join(interval, "high"), join(interval, "1")),
	}
}

func ofRun(row figure.Row, a, b *run) *Change {
	inA, inB := read(a.values, row), read(b.values, row)
	c := newChange(row, inA.value, inB.value)
	// Fewer replications than this say too little of their own spread.
	const enough = 5
	switch {
	case c.Verdict != NotShown:
		return c
	case isWorkedOut(row):
		return c.exact()
	case row.Key == figure.LatencyMax || row.Key == figure.TrialsMax:
		c.Reason = anExtreme
		return c
	case row.Topic != figure.OnLatency && inA.hasInterval() && inB.hasInterval():
		return c.against(fromIntervals(inA, inB, a.chips(), b.chips()))
	case inA.hasInterval() && inB.hasInterval() && min(a.replications(), b.replications()) >= enough:
		c.against(fromIntervals(inA, inB, a.replications(), b.replications()))
	default:
		c.against(fromPeriods(row, a, b))
	}
	if c.chance != nil && row.Topic == figure.OnLatency {
		c.chance.allowForSketch(c.A, c.B)
	}
	return c
}

// ofFleets returns the counts and estimates of each fleet, if there are several, as changes that cancel would not show in the whole.
func ofFleets(a, b *run) (all []*Change) {
	if len(a.fleets) < 2 && len(b.fleets) < 2 {
		return nil
	}
	fleetsA, fleetsB, names := byName(a, b, "fleets")
	for _, name := range names {
		for _, key := range []figure.Key{figure.FRR, figure.FRREstimate, figure.Unserved} {
			row := figure.RowOf(key)
			inA, inB := read(fleetsA[name], row), read(fleetsB[name], row)
			luck := fromIntervals(inA, inB, a.chipsOf(fleetsA[name]), b.chipsOf(fleetsB[name]))
			all = append(all, newChange(row, inA.value, inB.value).against(luck).of("fleets", name))
		}
	}
	return all
}

func ofAttacks(a, b *run) (all []*Change) {
	attacksA, attacksB, names := byName(a, b, "attacks")
	for _, name := range names {
		attackA, attackB := attacksA[name], attacksB[name]
		victimsA, victimsB := a.victimsOf(attackA), b.victimsOf(attackB)
		for _, key := range []figure.Key{figure.AttackRate, figure.ModelAccuracy} {
			inA, inB := readAttack(attackA, key), readAttack(attackB, key)
			c := newChange(figure.RowOf(key), inA.value, inB.value).against(fromIntervals(inA, inB, victimsA, victimsB))
			all = append(all, c.of("attacks", name))
		}
	}
	return all
}

func readAttack(attack values, key figure.Key) reading {
	if key == figure.AttackRate {
		return reading{attack.number("rate"), attack.number("low"), attack.number("high")}
	}
	accuracy := reading{attack.number("model_accuracy"), figure.Missing, figure.Missing}
	if curve := attack.list("learning_curve"); curve != nil {
		if last := curve[len(curve)-1]; last.number("accuracy") == accuracy.value {
			accuracy.low, accuracy.high = last.number("low"), last.number("high")
		}
	}
	return accuracy
}

// byName returns the items of a list in each run, and the names that either has.
func byName(a, b *run, list string) (inA, inB map[string]values, names []string) {
	index := func(r *run) map[string]values {
		items := map[string]values{}
		for _, item := range r.list(list) {
			items[item["name"]] = item
			if !slices.Contains(names, item["name"]) {
				names = append(names, item["name"])
			}
		}
		return items
	}
	inA, inB = index(a), index(b)
	return inA, inB, names
}
