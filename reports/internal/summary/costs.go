package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/text"
	"treverse/reports/internal/result"
)

// spent gives missing figures for a run that has no costs.
func (r *point) spent() *result.Costs {
	none := figure.Missing
	return cmp.Or(r.Costs, &result.Costs{
		EnrolmentBytes:    none,
		EnrolmentReadouts: none,
		MaskBytes:         none,
		RadioBytes:        none,
		TokenTime:         none,
		TokenJoules:       none,
		WorkerTime:        none,
		Total:             none,
	})
}

// missingPrices returns the keys for want of which the total price lacks a part, and missingPowers those that the energy lacks.
func (r *point) missingPrices() []string {
	return slices.DeleteFunc(slices.Clone(r.spent().LeftOut), func(key string) bool { return !isPrice(key) })
}

func (r *point) missingPowers() []string {
	return slices.DeleteFunc(slices.Clone(r.spent().LeftOut), isPrice)
}

func isPrice(key string) bool { return strings.HasPrefix(key, "prices.") }

func leavesOut(keys []string) string {
	if len(keys) == 0 {
		return ""
	}
	return "leaves out what needs " + document.Listed(keys)
}

func joules(n Number) string {
	if n == 0 {
		return "0 J"
	}
	scale := math.Pow10(2 - int(math.Floor(math.Log10(float64(n)))))
	return text.Energy.Format(math.Round(float64(n)*scale) / scale)
}

// orWanting writes a sum or, if there is none, the keys that would give one.
func orWanting(sum document.Cell, keys []string) document.Cell {
	if sum.Value == nil && len(keys) > 0 {
		return document.Text("left out, for want of " + document.Listed(keys))
	}
	return sum
}

func (r *point) costs() document.Table {
	t, c := document.Table{Title: "Costs", File: "costs"}, r.Costs
	if c == nil {
		return t
	}
	t.Add("each token", fmt.Sprintf("takes %s bytes at the server, and %s readouts at the factory", figure.Amount(c.EnrolmentBytes), figure.Amount(c.EnrolmentReadouts)))
	if c.MaskBytes > 0 {
		t.Add("its steady cells", fmt.Sprintf("take %s bytes on the token, which the factory writes", figure.Amount(c.MaskBytes)))
	}
	for _, f := range r.Fleets {
		if f.Screen != nil {
			t.Add("the screen", r.screenCosts(&f))
		}
	}
	if c.RadioBytes.Known() {
		t.Add("each authentication", fmt.Sprintf("takes %s bytes on the radio, %s of the token, and %s of a worker", figure.Amount(c.RadioBytes), figure.Seconds(c.TokenTime), figure.Seconds(c.WorkerTime)))
		t.AddCells(document.Text("its energy"), orWanting(r.energyCell(), r.missingPowers()))
	}
	t.AddCells(document.Text("total price"), orWanting(r.totalCell(), r.missingPrices()))
	addParts(&t, c)
	return t
}

func (r *point) screenCosts(f *result.Fleet) string {
	line := fmt.Sprintf("has a yield of %s%s, so %s chips are scrapped", figure.Share(Number(f.Screen.Yield)), r.inFleet(f), figure.Amount(Number(math.Round(f.Screen.Scrapped))))
	if f.Screen.Price.Known() {
		line += ", at a price of " + figure.Amount(f.Screen.Price)
	}
	return line
}

// inFleet names a fleet, if the run has several.
func (r *point) inFleet(f *result.Fleet) string {
	if len(r.Fleets) == 1 {
		return ""
	}
	return " in fleet " + f.Name
}

func priced(run *point) bool  { return run.spent().Total.Known() }
func powered(run *point) bool { return run.spent().TokenJoules.Known() }

// compares reports whether there are several runs, which differ in protocol or have a price or an energy.
func (r *study) compares() bool {
	return len(r.Runs) > 1 && !r.isAudit() && (r.some(priced) || r.some(powered) || r.comparesProtocols())
}

func (r *study) comparesProtocols() bool {
	return r.some(func(run *point) bool { return run.Settings.Protocol != r.Runs[0].Settings.Protocol })
}
