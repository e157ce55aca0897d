package summary

import (
	"slices"

	"treverse/internal/chart"
	"treverse/internal/document"
	"treverse/reports/internal/result"
)

// mostBars is how many runs fit one chart, with their names.
const mostBars = 16

// costFigures draws two columns of the comparison, with a bar for each run.
func (r *study) costFigures() []document.Figure {
	if !r.compares() || len(r.Runs) > mostBars {
		return nil
	}
	bars := func(label string, pick func(*result.Costs) Number) chart.Chart {
		c, s := chart.Chart{Stacked: true, X: chart.Axis{Label: label, FromZero: true}}, chart.Series{}
		for _, run := range slices.Backward(r.Runs) {
			if x := pick(run.spent()); x.Known() {
				s.Points = append(s.Points, chart.Point{X: float64(x), Y: float64(len(s.Points))})
				c.Y.Names = append(c.Y.Names, run.caption())
			}
		}
		if s.Points != nil {
			c.Series = []chart.Series{s}
		}
		return c
	}
	const caption = "The mean for one genuine authentication."
	return []document.Figure{
		{File: "token-time", Title: "The token's time", Caption: caption, Chart: bars("time that the token computes (s)", func(c *result.Costs) Number { return c.TokenTime })},
		{File: "radio-bytes", Title: "Bytes on the radio", Caption: caption, Chart: bars("bytes sent and received", func(c *result.Costs) Number { return c.RadioBytes })},
	}
}
