package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

var partNames = map[result.Part]string{
	result.ForWorkers:  "workers",
	result.ForFactory:  "factory",
	result.ForStorage:  "storage",
	result.ForRadio:    "radio",
	result.ForGateways: "gateways",
	result.ForScrapped: "scrapped chips",
	result.ForVisits:   "visits",
}

// partsOf returns those that any of some costs has, in order.
func partsOf(costs ...*result.Costs) []result.Part {
	return slices.DeleteFunc(slices.Clone(result.AllParts), func(part result.Part) bool {
		return !slices.ContainsFunc(costs, func(c *result.Costs) bool {
			_, priced := c.Parts[part]
			return priced
		})
	})
}

// addParts adds to a table of costs the parts of the total, and what no key prices.
func addParts(t *document.Table, c *result.Costs) {
	var parts []string
	for _, part := range partsOf(c) {
		parts = append(parts, figure.Amount(c.Parts[part])+" for "+partNames[part])
	}
	if parts != nil {
		t.Add("its parts", document.Listed(parts))
	}
	if c.NotPriced != nil {
		t.Add("never priced", strings.Join(c.NotPriced, "; "))
	}
}

// PriceTable gives a total, its parts, and all that it leaves out. It is empty without a total.
func PriceTable(c *result.Costs) document.Table {
	t := document.Table{Title: "Price", File: "price"}
	if c.Total.Known() {
		t.AddCells(document.Text("total price"), (&point{Run: &result.Run{Costs: c}}).totalCell())
		addParts(&t, c)
	}
	return t
}

// YearsTable has a row for each year of a life. It is empty if there is only one.
func YearsTable(c *result.Costs) document.Table {
	t := document.Table{Title: "Price, year by year", File: "years", Keys: 1, Form: document.Grid}
	if len(c.Years) < 2 {
		return t
	}
	column := func(name string, pick func(result.Year) Number) {
		document.Column(&t, c.Years, document.Text(name), func(y result.Year) document.Cell {
			return document.Figured(pick(y),
				figure.Amount)
		})
	}
	column("year", func(y result.Year) Number { return Number(y.Year) })
	column("tokens", func(y result.Year) Number { return Number(math.Round(y.Tokens)) })
	column("workers", func(y result.Year) Number { return Number(y.Workers) })
	for _, part := range partsOf(c) {
		name := partNames[part]
		if part == result.ForWorkers {
			name = "their price"
		}
		column(name, func(y result.Year) Number { return y.Parts[part] })
	}
	if c.Total.Known() {
		column("total", func(y result.Year) Number { return y.Total })
	}
	return t
}

// years is YearsTable, unless there is no price, or each year after the first is like the next.
func (r *point) years() document.Table {
	c := r.spent()
	for i := 2; i < len(c.Years) && c.Total.Known(); i++ {
		if c.Years[i].Tokens != c.Years[0].Tokens || math.Abs(float64(c.Years[i].Total/c.Years[1].Total)-1) > 0.01 {
			return YearsTable(c)
		}
	}
	return document.Table{}
}

// PriceFigures draws the parts of some prices, each under a name. If there is only one, it draws its years too.
func PriceFigures(names []string, costs []*result.Costs) []document.Figure {
	parts := partsOf(costs...)
	if len(parts) == 0 || len(costs) > mostBars {
		return nil
	}
	var each []map[result.Part]Number
	for _, c := range costs {
		each = append(each, c.Parts)
	}
	whole := document.Figure{File: "price-parts", Title: "The parts of the price", Caption: "Over the whole life."}
	if len(costs) > 1 {
		whole.Chart = stacked(parts, names, each)
		return []document.Figure{whole}
	}
	// One price has a bar for each part.
	names, each = nil, nil
	for _, part := range parts {
		names, each = append(names, partNames[part]), append(each, map[result.Part]Number{part: costs[0].Parts[part]})
	}
	whole.Chart = stacked(parts, names, each)
	for i := range whole.Chart.Series {
		whole.Chart.Series[i].Name = ""
	}
	const mostYears = 30
	years := costs[0].Years
	if len(years) < 2 || len(years) > mostYears {
		return []document.Figure{whole}
	}
	names, each = nil, nil
	for _, y := range years {
		names, each = append(names, fmt.Sprint("year ", y.Year)), append(each, y.Parts)
	}
	byYear := document.Figure{File: "price-years", Title: "The price, year by year", Chart: stacked(parts, names, each),
		Caption: "From the day on which the first token enters service."}
	return []document.Figure{whole, byYear}
}

// stacked draws a bar for each of some prices, the first at the top.
func stacked(parts []result.Part, names []string, prices []map[result.Part]Number) document.Chart {
	c := document.Chart{Stacked: true, X: document.Axis{Label: "price", FromZero: true}, Y: document.Axis{Names: slices.Clone(names)}}
	slices.Reverse(c.Y.Names)
	for _, part := range parts {
		s := document.Series{Name: partNames[part], Colour: slices.Index(result.AllParts, part)}
		for _, price := range slices.Backward(prices) {
			s.Points = append(s.Points, document.Point{X: float64(price[part]), Y: float64(len(s.Points))})
		}
		c.Series = append(c.Series, s)
	}
	return c
}

func (r *study) priceFigures() []document.Figure {
	var names []string
	var costs []*result.Costs
	for _, run := range r.Runs {
		if priced(run) {
			names, costs = append(names, run.caption()), append(costs, run.Costs)
		}
	}
	return PriceFigures(names, costs)
}
