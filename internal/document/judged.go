package document

import (
	"math"
	"strings"

	"treverse/internal/figure"
)

// Judged is an expectation beside its verdict, in a run or in a plan.
type Judged struct {
	figure.Expectation
	figure.Verdict
}

// OutcomeCell writes an outcome so that bad news stands out.
func OutcomeCell(outcome figure.Outcome) Cell {
	switch outcome {
	case figure.Met:
		return Cell{Text: string(outcome), Tone: Good, Value: new(0.0)}
	case figure.NotShown:
		return Cell{Text: strings.ToUpper(string(outcome)), Tone: Doubtful, Value: new(1.0)}
	}
	return Cell{Text: strings.ToUpper(string(outcome)), Tone: Bad, Value: new(2.0)}
}

// Cell gives the figure, with its range beneath. Only a miss has a tone.
func (j Judged) Cell() Cell {
	format, unit := figure.FormatOf(j.Expectation), figure.Of(j.Expectation).Unit
	onlyBounded := j.Value == 0 && j.High > 0 && (unit == figure.AsShare || unit == figure.AsTime)
	c := Figured(j.Value, format)
	switch {
	case onlyBounded && j.Estimated:
		c.Text = "below " + format(j.High)
	case onlyBounded:
		c.Text, c.Note = "none seen", "below "+format(j.High)
	case j.Low < j.High && format(j.Low) != format(j.High):
		c.Note = format.Range(j.Low, j.High)
	}
	if j.Estimated && figure.Is(j.Expectation, figure.FRR) {
		c.Text = "est. " + c.Text
	}
	if j.Outcome != figure.Met {
		c.Tone = OutcomeCell(j.Outcome).Tone
	}
	return c
}

// Row is the verdict in a table.
func (j Judged) Row() []Cell { return []Cell{OutcomeCell(j.Outcome), Text(j.Text), Text(j.Reason)} }

// Card is the verdict at the top of a page.
func (j Judged) Card() Card {
	outcome := OutcomeCell(j.Outcome)
	c := Card{Title: figure.Title(j.Expectation), Value: j.Cell().Text, Note: j.Reason, Outcome: outcome.Text, Tone: outcome.Tone}
	if c.Note == c.Value {
		c.Note = ""
	}
	if j.Figure != "" {
		c.Target = j.Operator + " " + figure.Limit(j.Expectation)
		c.Gauge = j.gauge()
	}
	return c
}

// gauge lays shares out by their logarithms, and the rest from 0.
func (j Judged) gauge() *Gauge {
	if !j.Value.Known() || !j.Low.Known() || !j.High.Known() || j.Limit <= 0 {
		return nil
	}
	value, low, high := float64(j.Value), float64(j.Low), float64(j.High)
	left, right := 0.0, 1.25*max(j.Limit, high)
	place := func(x float64) float64 { return 100 * x / right }
	if figure.Of(j.Expectation).Unit == figure.AsShare {
		least := min(j.Limit, high)
		if value > 0 {
			least = min(least, max(low, value/1e4))
		}
		// Each end is the next power of ten that leaves some room.
		left = math.Pow(10, math.Floor(math.Log10(max(1e-300, least))-0.3))
		right = min(1, math.Pow(10, math.Ceil(math.Log10(max(j.Limit, high))+0.3)))
		place = func(x float64) float64 { return 100 * math.Log(max(left, x)/left) / math.Log(right/left) }
	}
	format := figure.FormatOf(j.Expectation)
	return &Gauge{
		Low: place(low), Value: place(value), High: place(high), Limit: place(j.Limit), Ceiling: j.Ceiling(),
		Left: format(figure.Number(left)), Right: format(figure.Number(right)),
	}
}
