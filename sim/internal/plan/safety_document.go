package plan

import (
	"fmt"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/internal/warning"
)

// safetySentences say how a plan fares in the uncertain cases, and what that costs.
func (r *Result) safetySentences() string {
	switch s := r.Safety; {
	case s == nil:
		return ""
	case r.Plan == nil:
		return fmt.Sprintf(" The values as written have a plan, with %s, but that fails in %d of %d uncertain cases.",
			s.AsWritten.design(), s.Failed, s.Tried)
	}
	said := " It meets every target in " + sensitivity.Counted(r.Sensitivity.Met) + " that were drawn afresh from the uncertain ranges."
	switch s := r.Safety; {
	case r.Plan.design() == s.AsWritten.design():
		said += " The values as written need the same design, so that safety is free."
	case s.Price > 0 && !r.pricedForHardCase():
		said += fmt.Sprintf(" That safety makes up %s of its price.", figure.Amount(s.Price))
	case s.Price > 0:
		said += fmt.Sprintf(" With the values as written it costs %s, of which %s is the price of that safety.", figure.Amount(s.Total),
			figure.Amount(s.Price))
	case s.Price.Known():
		said += fmt.Sprintf(" With the values as written it costs %s, so that safety adds nothing to the price.", figure.Amount(s.Total))
	}
	return strings.TrimRight(said+" "+sensitivity.Weightiest(r.Sensitivity), " ")
}

// pricedForHardCase reports whether the price that is shown is other than that with the values as written.
func (r *Result) pricedForHardCase() bool {
	return r.hardCaseSentence() != "" && figure.Amount(r.Safety.Total) != figure.Amount(r.shown().Costs.Total)
}

// hardCaseSentence says which values the figures are for, if they are not those that were written.
func (r *Result) hardCaseSentence() string {
	if r.Safety == nil || len(r.Safety.HardCase) == 0 {
		return ""
	}
	return " Those, and every price but the price of safety, are for a hard case: " + strings.Join(r.Safety.HardCase, ", ") + "."
}

// furtherCasesSentence names the other cases that shaped a design.
func (r *Result) furtherCasesSentence() string {
	if r.Safety == nil || len(r.Safety.FurtherCases) == 0 {
		return ""
	}
	var each []string
	for _, values := range r.Safety.FurtherCases {
		each = append(each, strings.Join(values, ", "))
	}
	return " It also had to pass with " + strings.Join(each, "; and with ") + "."
}

// safetyTables sets the plan beside the design that ignores all doubt, and then gives the cases.
func (r *Result) safetyTables() []document.Table {
	s := r.Safety
	if s == nil || r.Plan == nil || r.Plan.design() == s.AsWritten.design() {
		return sensitivity.Tables(r.Sensitivity)
	}
	t := document.Table{Title: "The price of safety", File: "safety", Keys: 1, Header: document.Texts("planned for", "design",
		"fails in", "price as written")}
	met := r.Sensitivity.Met
	t.AddCells(document.Text("the values as written"), document.Text(s.AsWritten.design()),
		document.Text(fmt.Sprintf("at least %d of %d cases", s.Failed, s.Tried)), document.Figured(s.AsWritten.Costs.Total, figure.Amount))
	t.AddCells(document.Text("95% of cases"), document.Text(r.Plan.design()),
		document.Text(fmt.Sprintf("%d of %d cases", met.Of-met.Count, met.Of)), document.Figured(s.Total, figure.Amount))
	return append([]document.Table{t}, sensitivity.Tables(r.Sensitivity)...)
}

// doubtWarnings returns those on what the uncertain cases show, or leave open.
func (r *Result) doubtWarnings(c *choice) (all []warning.Warning) {
	if c.point.Uncertain != nil && r.Safety == nil {
		all = append(all, warning.Warning{Key: "uncertain", Message: "the values as written have no plan, so the ranges were not tried"})
	}
	for _, check := range r.missedAsWritten {
		message := "the values as written are unlike the cases, and with them the plan " + missText(check.Expect, check.brief(),
			check.Outcome)
		all = append(all, warning.Warning{Key: "uncertain", Message: message})
	}
	return all
}
