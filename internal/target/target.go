// Package target presents an expectation beside its result, for a run and for a plan.
package target

import (
	"math"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/scenarios"
)

var names = map[string]string{
	"frr": "FRR", "frr_estimate": "estimated FRR", "far": "FAR", "far_estimate": "estimated FAR", "ber": "BER", "unserved": "the unserved share", "security_bits": "security in bits",
	"device_frr.p50": "FRR of the usual token", "device_frr.p99": "FRR of the worst token in 100", "device_frr.p999": "FRR of the worst token in 1,000",
	"latency.mean": "mean latency", "latency.p50": "median latency", "latency.p95": "p95 latency", "latency.p99": "p99 latency", "latency.max": "the longest latency",
	"trials.mean": "the mean of trials", "trials.max": "the most trials", "trials.total": "the total of trials",
	"server.utilization": "the share of workers busy", "server.mean_wait": "the mean wait", "rate": "the accepted share", "model_accuracy": "the model's accuracy",
}

// Name returns what a sentence calls an expectation's figure.
func Name(e scenarios.Expectation) string {
	switch name := names[e.Figure]; {
	case name == "":
		return e.Text
	case e.Attack != "":
		return name + " of " + e.Attack
	case e.Fleet != "":
		return name + " in " + e.Fleet
	default:
		return name
	}
}

// Title is Name for a heading.
func Title(e scenarios.Expectation) string { return strings.TrimPrefix(Name(e), "the ") }

// Section returns the first part of an expectation's figure, such as latency.
func Section(e scenarios.Expectation) string {
	section, _, _ := strings.Cut(e.Figure, ".")
	return section
}

// Limit returns an expectation's as it was written.
func Limit(e scenarios.Expectation) string {
	_, limit, _ := strings.Cut(e.Text, " "+e.Operator+" ")
	return limit
}

func isTime(e scenarios.Expectation) bool {
	return Section(e) == "latency" || e.Figure == "server.mean_wait"
}

func isAmount(e scenarios.Expectation) bool {
	return e.Figure == "" || Section(e) == "trials" || e.Figure == "security_bits"
}

// Format returns how to write an expectation's figure: in the unit of its limit.
func Format(e scenarios.Expectation) figure.Format {
	switch {
	case isTime(e):
		return figure.SecondsLike(Limit(e))
	case e.Figure == "security_bits":
		return func(n figure.Number) string { return figure.Amount(figure.Number(math.Floor(float64(n)))) }
	case isAmount(e):
		return figure.Amount
	}
	return figure.ShareLike(Limit(e))
}

// Excess returns the logarithm of the factor by which a value misses an expectation. It is negative for one that has room to spare.
func Excess(e scenarios.Expectation, value float64) float64 {
	const most = 700 // about that of the largest float
	excess := math.Log(value / e.Limit)
	if e.Figure == "security_bits" {
		excess = math.Ln2 * (value - e.Limit)
	}
	if math.IsNaN(excess) {
		return 0
	} else if !e.Ceiling() {
		excess = -excess
	}
	return max(-most, min(most, excess))
}

// Result is a verdict on an expectation.
type Result struct {
	scenarios.Expectation
	Outcome, Reason  string // as a report has them
	Value, Low, High figure.Number
	Estimated        bool
}

// Label writes an outcome so that bad news stands out.
func Label(outcome string) document.Cell {
	switch outcome {
	case "met":
		return document.Cell{Text: outcome, Tone: document.Good, Value: new(0.0)}
	case "not shown":
		return document.Cell{Text: strings.ToUpper(outcome), Tone: document.Doubtful, Value: new(1.0)}
	}
	return document.Cell{Text: strings.ToUpper(outcome), Tone: document.Bad, Value: new(2.0)}
}

// Cell gives the figure, with its range beneath. Only a miss has a tone.
func (r Result) Cell() document.Cell {
	format := Format(r.Expectation)
	c := document.Figured(r.Value, format)
	switch {
	case r.Value == 0 && r.High > 0 && r.Estimated && !isAmount(r.Expectation):
		c.Text = "below " + format(r.High)
	case r.Value == 0 && r.High > 0 && !isAmount(r.Expectation):
		c.Text, c.Note = "none seen", "below "+format(r.High)
	case r.Low < r.High && format(r.Low) != format(r.High):
		c.Note = format(r.Low) + " to " + format(r.High)
	}
	if r.Estimated && r.Figure == "frr" {
		c.Text = "est. " + c.Text
	}
	if label := Label(r.Outcome); label.Tone != document.Good {
		c.Tone = label.Tone
	}
	return c
}

// Row is the result in a table of a run's.
func (r Result) Row() []document.Cell {
	return []document.Cell{Label(r.Outcome), document.Text(r.Text), document.Text(r.Reason)}
}

// Card is the result at the top of a page.
func (r Result) Card() document.Card {
	label := Label(r.Outcome)
	c := document.Card{Title: Title(r.Expectation), Value: r.Cell().Text, Note: r.Reason, Outcome: label.Text, Tone: label.Tone}
	if c.Note == c.Value {
		c.Note = ""
	}
	if r.Figure != "" {
		c.Target, c.Gauge = r.Operator+" "+Limit(r.Expectation), r.gauge()
	}
	return c
}

// gauge lays shares out by their logarithms, and the rest from 0.
func (r Result) gauge() *document.Gauge {
	if !r.Value.Known() || !r.Low.Known() || !r.High.Known() || r.Limit <= 0 {
		return nil
	}
	value, low, high := float64(r.Value), float64(r.Low), float64(r.High)
	left, right := 0.0, 1.25*max(r.Limit, high)
	place := func(x float64) float64 { return 100 * x / right }
	if !isTime(r.Expectation) && !isAmount(r.Expectation) {
		least := min(r.Limit, high)
		if value > 0 {
			least = min(least, max(low, value/1e4))
		}
		left, right = math.Pow(10, math.Floor(math.Log10(max(1e-300, least))-0.3)), min(1, math.Pow(10, math.Ceil(math.Log10(max(r.Limit, high))+0.3)))
		place = func(x float64) float64 { return 100 * math.Log(max(left, x)/left) / math.Log(right/left) }
	}
	format := Format(r.Expectation)
	return &document.Gauge{Low: place(low), Value: place(value), High: place(high), Limit: place(r.Limit), Ceiling: r.Ceiling(), Left: format(figure.Number(left)), Right: format(figure.Number(right))}
}
