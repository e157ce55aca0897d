package plan

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/internal/text"
	"treverse/reports"
	"treverse/scenarios"
)

// WriteText writes the result for a terminal.
func (r *Result) WriteText(w io.Writer) error {
	d := r.document()
	d.Name = "" // scripts look for the plan at the start of the first line
	return d.WriteText(w)
}

func (r *Result) document() *document.Document {
	s := r.shown()
	d := &document.Document{Name: r.name, Description: r.description, Tone: document.Good, Version: reports.Version,
		Headline: "Plan: " + s.design() + ".", Reason: r.reason(),
		Setting: fmt.Sprintf("The planner screened %s. This design's figures come from a simulation at full size, on seed %d.", figure.Plural(len(r.Choices), "choice"), s.Seed)}
	if r.Plan == nil {
		d.Tone, d.Headline = document.Bad, "No plan meets every target. What binds: "+strings.Join(r.Binding, "; ")+"."
		if r.Safety != nil {
			d.Headline = "No plan was found that holds in 95% of the uncertain cases. The nearest try does not pass: " + strings.Join(r.Binding, "; ") + "."
		} else if r.cut {
			d.Headline = "No plan was found before the search stopped. The nearest try does not pass: " + strings.Join(r.Binding, "; ") + "."
		} else if !slices.ContainsFunc(s.Checks, func(c Check) bool { return c.Outcome == reports.NotMet }) {
			d.Headline = "No plan can be shown to meet every target. The evidence cannot decide: " + strings.Join(r.Binding, "; ") + "."
		}
	}
	targets := document.Table{Title: "Targets", File: "targets", Form: document.Carded}
	set := document.Table{Title: "To get this design, add to the command", File: "overrides"}
	for i, c := range s.Checks {
		result := document.Judged{Expectation: figure.TextOnly(c.Expect), Verdict: c.Verdict}
		if i < len(r.targets) {
			result.Expectation = r.targets[i]
		}
		if c.Moment != nil && s.Moment != nil && *c.Moment != *s.Moment && figure.Of(result.Expectation).ChangesWithTime() {
			result.Reason += "; that is " + when(*c.Moment)
		}
		card := result.Card()
		targets.AddCells(result.Row()...)
		if i >= len(r.targets) {
			card.Value = ""
		}
		d.Cards = append(d.Cards, card)
	}
	if !slices.ContainsFunc(r.targets, func(e scenarios.Expectation) bool { return figure.Is(e, figure.Unserved) }) {
		targets.Add("", "unserved", s.Unserved.String())
		d.Cards = append(d.Cards, document.Card{Title: "unserved", Value: figure.Amount(figure.Number(s.Unserved.Count)), Note: s.Unserved.String()})
	}
	for _, w := range r.warnings {
		d.Warnings = append(d.Warnings, document.Warning{About: w.Key, Text: w.Message})
	}
	for _, override := range s.Set {
		set.Add("-set " + quoted(override))
	}
	explored, attack := s.explored()
	d.Setting += r.hardCaseSentence() + r.furtherCasesSentence()
	d.Reason += r.safetySentences() + explored + r.Life.sentence(r.Plan != nil, r.hardCaseSentence() != "") + r.Mend.sentence(s)
	d.Lead, d.Rest = document.NonEmpty(targets, attack, r.trade(), r.edge(), r.standings()), []document.Table{set}
	d.Lead = slices.Insert(d.Lead, 1, r.safetyTables()...)
	d.Galleries = append(d.Galleries, sensitivity.Galleries(r.Sensitivity, "")...)
	r.addYears(d)
	if r.Life != nil {
		d.Galleries = append(d.Galleries, r.Life.gallery(r.targets))
	}
	if figures := r.figures(); figures != nil {
		d.Galleries = append(d.Galleries, document.Gallery{Title: "What more money buys", Caption: "Each point is a full simulation.", Figures: figures})
	}
	return d
}

// quoted makes a word safe for a POSIX shell.
func quoted(word string) string {
	if !strings.ContainsAny(word, " {}[]'\"$`\\*?<>|&;()#!~\t") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// design says what the planner has picked.
func (s *Setting) design() string {
	text := fmt.Sprintf("%s, budget %s, rounds %d", s.staffing(), figure.Budget(s.Budget), s.Rounds)
	if s.Budget == 0 {
		text = fmt.Sprintf("%s, rounds %d", s.staffing(), s.Rounds)
	}
	if s.Threshold > 0 {
		text += ", threshold " + thresholdCell(s.Threshold).Text
	}
	if s.Gateways > 0 {
		text += fmt.Sprint(", gateways ", s.Gateways)
	}
	if s.besides != "" {
		text += ", with " + s.besides
	}
	return text
}

func (r *Result) reason() string {
	s, price := r.shown(), ""
	if s.Costs.Total.Known() {
		price = ", at a total price of " + figure.Amount(s.Costs.Total)
		if r.pricedForHardCase() {
			price += " in a hard case"
		}
	}
	if r.Plan == nil {
		return strings.TrimSpace(fmt.Sprintf("%s Nearest: %s%s.", r.why, s.design(), price))
	}
	text := fmt.Sprintf("It is the cheapest design found that meets every target%s. Its workers are %.0f%% busy.", price, 100*s.Utilization)
	var breaks []string
	for _, c := range r.Edge {
		if c.Result != nil && !c.Met {
			breaks = append(breaks, c.Change)
		}
	}
	if breaks != nil {
		text += " It would not pass with " + strings.Join(breaks, ", or with ") + "."
	}
	return text
}

func (r *Result) edge() document.Table {
	t := document.Table{Title: "How near the edge it is", File: "edge"}
	for _, c := range r.Edge {
		switch {
		case c.Result == nil:
			t.Add(c.Change, "not tried", c.Untried)
		case c.Met:
			t.AddCells(document.Text(c.Change), document.OutcomeCell(reports.Met),
				document.Text(fmt.Sprintf("p99 latency is %s, and the workers are %.0f%% busy", figure.Seconds(c.Result.LatencyP99), 100*c.Result.Utilization)))
		default:
			outcome, missed := reports.NotShown, []string{}
			for _, check := range c.Result.failed() {
				missed = append(missed, missText(check.Expect, check.brief(), check.Outcome))
				if check.Outcome == reports.NotMet {
					outcome = reports.NotMet
				}
			}
			t.AddCells(document.Text(c.Change), document.OutcomeCell(outcome), document.Text(strings.Join(missed, "; ")))
		}
	}
	return t
}

func budgetCell(budget uint64) document.Cell {
	if budget == 0 {
		return document.Figured(figure.Missing, nil)
	}
	return document.Cell{Text: figure.Budget(budget), Value: new(float64(budget))}
}

func thresholdCell(share float64) document.Cell {
	if share == 0 {
		return document.Figured(figure.Missing, nil)
	}
	return document.Cell{Text: text.Share.Format(share), Value: &share}
}

func countCell(n int) document.Cell { return document.Figured(figure.Number(n), figure.Amount) }

// trade lists the plan and its alternatives.
func (r *Result) trade() document.Table {
	t := document.Table{Title: "Designs that meet every target", File: "designs", Form: document.Ranking, Keys: 1,
		Note: "The cheapest come first. One that is on the front is beaten by no other on cost, latency and security together, and one that ties is as good as such a one."}
	if len(r.Alternatives) == 0 {
		return t
	}
	all := append([]Setting{*r.Plan}, r.Alternatives...)
	column := func(name string, wanted bool, cell func(Setting) document.Cell) {
		if wanted {
			document.Column(&t, all, document.Text(name), cell)
		}
	}
	column("standing", true, func(s Setting) document.Cell {
		switch same := func(other Setting) bool { return slices.Equal(other.Set, s.Set) }; {
		case same(*r.Plan):
			return document.Cell{Text: "the plan", Tone: document.Good, Value: new(0.0)}
		case slices.ContainsFunc(r.Front, same):
			return document.Cell{Text: "front", Value: new(1.0)}
		case !slices.ContainsFunc(all, func(other Setting) bool { return outdoes(&other, &s) }):
			return document.Cell{Text: "ties", Value: new(1.5)}
		}
		return document.Cell{Text: "beaten", Tone: document.Faint, Value: new(2.0)}
	})
	column("choice", len(r.Choices) > 1, func(s Setting) document.Cell { return document.Text(s.Choice) })
	column("price", r.Plan.Costs.Total.Known(), func(s Setting) document.Cell { return document.Figured(s.Costs.Total, figure.Amount) })
	column("workers", true, workersCell)
	hasGateways := slices.ContainsFunc(all, func(s Setting) bool { return s.Gateways > 0 })
	column("gateways", hasGateways, func(s Setting) document.Cell { return countCell(s.Gateways) })
	column("budget", true, func(s Setting) document.Cell { return budgetCell(s.Budget) })
	column("rounds", true, func(s Setting) document.Cell { return countCell(s.Rounds) })
	hasThreshold := slices.ContainsFunc(all, func(s Setting) bool { return s.Threshold > 0 })
	column("threshold", hasThreshold, func(s Setting) document.Cell { return thresholdCell(s.Threshold) })
	column("busy", true, func(s Setting) document.Cell {
		return document.Figured(s.Utilization, func(n figure.Number) string { return fmt.Sprintf("%.0f%%", 100*n) })
	})
	column("p99 latency", true, func(s Setting) document.Cell { return document.Figured(s.LatencyP99, figure.Seconds) })
	column("security", true, func(s Setting) document.Cell {
		if s.Security == nil || s.Security.Ceiling {
			return document.Figured(figure.Missing, nil)
		}
		return document.Cell{
			Text:  figure.Plural(int(s.Security.Bits), "bit"),
			Note:  fmt.Sprintf("%.0f to %.0f", math.Floor(s.Security.Low), math.Ceil(s.Security.High)),
			Value: &s.Security.Bits,
		}
	})
	return t
}

func (r *Result) standings() document.Table {
	t := document.Table{Title: "Each choice, the best first", File: "choices", Keys: 1}
	if len(r.Choices) < 2 {
		return t
	}
	column := func(name string, cell func(Standing) document.Cell) {
		document.Column(&t, r.Choices, document.Text(name), cell)
	}
	column("choice", func(s Standing) document.Cell { return document.Text(s.Choice) })
	column("budget", func(s Standing) document.Cell { return budgetCell(s.Budget) })
	column("rounds", func(s Standing) document.Cell { return countCell(s.Rounds) })
	if slices.ContainsFunc(r.Choices, func(s Standing) bool { return s.Threshold > 0 }) {
		column("threshold", func(s Standing) document.Cell { return thresholdCell(s.Threshold) })
	}
	cost := "workers"
	if r.Choices[0].Total.Known() {
		cost = "price"
	}
	column(cost, func(s Standing) document.Cell {
		c := countCell(s.Workers)
		if s.Total.Known() {
			c = document.Figured(s.Total, figure.Amount)
		}
		if !s.Simulated {
			c.Text = "≥ " + c.Text
		}
		return c
	})
	column("why it lost", func(s Standing) document.Cell {
		if s.Chosen {
			return document.Cell{Text: "chosen", Tone: document.Good}
		}
		return document.Text(s.Reason)
	})
	return t
}

// figures draws what more money buys.
func (r *Result) figures() (all []document.Figure) {
	if len(r.Alternatives) == 0 {
		return nil
	}
	x, cost := document.Axis{Label: "workers", Whole: true}, func(s *Setting) float64 { return float64(s.Workers) }
	if r.Plan.Costs.Total.Known() {
		x, cost = document.Axis{Label: "total price"}, func(s *Setting) float64 { return float64(s.Costs.Total) }
	}
	draw := func(file, title string, y document.Axis, value func(*Setting) float64) {
		series := []document.Series{{Name: "the plan", Apart: true}, {Name: "others that meet every target", Apart: true, Colour: 1}}
		for i, s := range append([]Setting{*r.Plan}, r.Alternatives...) {
			series[min(1, i)].Points = append(series[min(1, i)].Points, document.Point{X: cost(&s), Y: value(&s)})
		}
		all = append(all, document.Figure{File: file, Title: title, Chart: document.Chart{X: x, Y: y, Series: series}})
	}
	if r.Plan.LatencyP99.Known() {
		draw("cost-latency", "Latency against cost", document.Axis{Label: "p99 latency (s)", FromZero: true}, func(s *Setting) float64 { return s.latency() })
	}
	draw("cost-security", "Security against cost", document.Axis{Label: "security (bits, estimated)", FromZero: true}, (*Setting).bits)
	return all
}
