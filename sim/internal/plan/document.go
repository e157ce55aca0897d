package plan

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"treverse/internal/chart"
	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/reports"
)

// WriteText writes the result for a terminal.
func (r *Result) WriteText(w io.Writer) error { return r.document().WriteText(w) }

func shareText(share float64) string { return number.Share(number.Number(share)) }

func (r *Result) document() *document.Document {
	s := r.shown()
	d := &document.Document{Name: r.name, Description: r.description, Tone: document.Good, Version: reports.Version, Seed: s.Seed,
		Headline: "Plan: " + s.design() + ".", Reason: r.reason(),
		Setting: fmt.Sprintf("%s screened; this one simulated at full size on seed %d", number.Plural(len(r.Choices), "choice"), s.Seed)}
	if r.Plan == nil {
		d.Tone, d.Headline = document.Bad, "No plan meets every target. What binds: "+strings.Join(r.Binding, "; ")+"."
		if !slices.ContainsFunc(s.Checks, func(c Check) bool { return c.Outcome == reports.NotMet }) {
			d.Headline = "No plan can be shown to meet every target. The evidence cannot decide: " + strings.Join(r.Binding, "; ") + "."
		}
	}
	targets, warnings, set := document.Table{Title: "Targets"}, document.Table{Title: "Warnings"}, document.Table{Title: "To run it, add to the scenario"}
	for _, c := range s.Checks {
		targets.Add(label(c.Outcome), c.Expect, c.Reason)
	}
	targets.Add("", "unserved", s.Unserved.String())
	for _, w := range r.Warnings {
		about, what, _ := strings.Cut(w, ": ")
		warnings.Add(about, what)
	}
	for _, override := range s.Set {
		set.Add("-set " + quoted(override))
	}
	d.Tables = slices.DeleteFunc([]document.Table{targets, warnings, r.edge(), r.trade(), r.standings(), set}, func(t document.Table) bool { return t.Rows == nil })
	d.Figures = r.figures()
	return d
}

// quoted makes a word safe for a POSIX shell.
func quoted(word string) string {
	if !strings.ContainsAny(word, " {}[]'\"$`\\*?<>|&;()#!~\t") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func label(o reports.Outcome) string {
	if o == reports.Met {
		return string(o)
	}
	return strings.ToUpper(string(o))
}

// design says what the planner has picked.
func (s *Setting) design() string {
	text := fmt.Sprintf("workers %d, budget %s, rounds %d", s.Workers, number.Budget(s.Budget), s.Rounds)
	if s.Budget == 0 {
		text = fmt.Sprintf("workers %d, rounds %d", s.Workers, s.Rounds)
	}
	if s.Choice != "" {
		text += ", with " + s.Choice
	}
	return text
}

func (r *Result) reason() string {
	s, price := r.shown(), ""
	if s.Costs.Total.Known() {
		price = ", at a total price of " + number.Amount(s.Costs.Total)
	}
	if r.Plan == nil {
		return strings.TrimSpace(fmt.Sprintf("%s Nearest: %s%s.", r.floor, s.design(), price))
	}
	text := fmt.Sprintf("It is the cheapest design found that meets every target%s. Its workers are %.0f%% busy.", price, 100*s.Utilization)
	var breaks []string
	for _, c := range r.Edge {
		if c.Result != nil && !c.Met {
			breaks = append(breaks, c.Change)
		}
	}
	if breaks != nil {
		text += " It misses a target with " + strings.Join(breaks, ", or with ") + "."
	}
	return text
}

func (r *Result) edge() document.Table {
	t := document.Table{Title: "How near the edge it is"}
	for _, c := range r.Edge {
		switch {
		case c.Result == nil:
			t.Add(c.Change, "not tried", c.Untried)
		case c.Met:
			t.Add(c.Change, label(reports.Met), fmt.Sprintf("every target; p99 latency is %s, and the workers are %.0f%% busy", number.Seconds(c.Result.LatencyP99), 100*c.Result.Utilization))
		default:
			for i, check := range c.Result.failed() {
				t.Add(map[bool]string{true: c.Change}[i == 0], label(check.Outcome), check.Expect+": "+check.Reason)
			}
		}
	}
	return t
}

func budgetText(budget uint64) string {
	if budget == 0 {
		return number.Absent
	}
	return number.Budget(budget)
}

// trade lists the plan and its alternatives.
func (r *Result) trade() document.Table {
	t := document.Table{Title: "Designs that meet every target (on the front, none is beaten on cost, latency and security together)"}
	if len(r.Alternatives) == 0 {
		return t
	}
	all := append([]Setting{*r.Plan}, r.Alternatives...)
	t.Rows = make([][]string, len(all))
	column := func(name string, wanted bool, cell func(*Setting) string) {
		for i := 0; wanted && i < len(all); i++ {
			t.Rows[i] = append(t.Rows[i], cell(&all[i]))
		}
		if wanted {
			t.Header = append(t.Header, name)
		}
	}
	column("", true, func(s *Setting) string {
		switch same := func(other Setting) bool { return slices.Equal(other.Set, s.Set) }; {
		case same(*r.Plan):
			return "plan"
		case slices.ContainsFunc(r.Front, same):
			return "front"
		}
		return ""
	})
	column("choice", len(r.Choices) > 1, func(s *Setting) string { return s.Choice })
	column("price", r.Plan.Costs.Total.Known(), func(s *Setting) string { return number.Amount(s.Costs.Total) })
	column("workers", true, func(s *Setting) string { return number.Amount(number.Number(s.Workers)) })
	column("budget", true, func(s *Setting) string { return budgetText(s.Budget) })
	column("rounds", true, func(s *Setting) string { return fmt.Sprint(s.Rounds) })
	column("busy", true, func(s *Setting) string { return fmt.Sprintf("%.0f%%", 100*s.Utilization) })
	column("p99 latency", true, func(s *Setting) string { return number.Seconds(s.LatencyP99) })
	column("security bits", true, func(s *Setting) string {
		if s.Security == nil || s.Security.Ceiling {
			return number.Absent
		}
		return fmt.Sprint(int(s.Security.Bits))
	})
	return t
}

func (r *Result) standings() document.Table {
	t := document.Table{Title: "Each choice, the best first", Header: []string{"choice", "budget", "rounds", "price", "why it lost"}}
	for _, s := range r.Choices {
		if s.Chosen {
			s.Reason = "chosen"
		}
		if len(r.Choices) > 1 {
			t.Add(s.Choice, budgetText(s.Budget), fmt.Sprint(s.Rounds), map[bool]string{false: "≥ "}[s.Simulated]+number.Amount(s.Total), s.Reason)
		}
	}
	if !r.Choices[0].Total.Known() {
		t.Header[3] = "workers"
		for i, row := range t.Rows {
			row[3] = strings.TrimSuffix(row[3], number.Absent) + number.Amount(number.Number(r.Choices[i].Workers))
		}
	}
	return t
}

// figures draws what more money buys.
func (r *Result) figures() (all []document.Figure) {
	if len(r.Alternatives) == 0 {
		return nil
	}
	x, cost := chart.Axis{Label: "workers"}, func(s *Setting) float64 { return float64(s.Workers) }
	if r.Plan.Costs.Total.Known() {
		x, cost = chart.Axis{Label: "total price"}, func(s *Setting) float64 { return float64(s.Costs.Total) }
	}
	draw := func(file, title string, y chart.Axis, value func(*Setting) float64) {
		series := []chart.Series{{Name: "the plan", Apart: true}, {Name: "others that meet every target", Apart: true, Colour: 1}}
		for i, s := range append([]Setting{*r.Plan}, r.Alternatives...) {
			series[min(1, i)].Points = append(series[min(1, i)].Points, chart.Point{X: cost(&s), Y: value(&s)})
		}
		all = append(all, document.Figure{File: file, Title: title, Caption: "Each point is a full simulation.", Chart: chart.Chart{X: x, Y: y, Series: series}})
	}
	if r.Plan.LatencyP99.Known() {
		draw("cost-latency", "Latency against cost", chart.Axis{Label: "p99 latency (s)", FromZero: true}, func(s *Setting) float64 { return latencyOf(s.run) })
	}
	draw("cost-security", "Security against cost", chart.Axis{Label: "security (bits, estimated)", FromZero: true}, (*Setting).bits)
	return all
}
