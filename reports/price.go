package reports

import (
	"treverse/internal/document"
	"treverse/reports/internal/summary"
)

// DescribePrice returns a table of a price's parts, one of its years, and their charts.
//
// Deprecated: Only the planner needs it. A Report's page has the same.
func DescribePrice(c *Costs) (parts, years document.Table, charts []document.Figure) {
	return summary.PriceTable(c), summary.YearsTable(c), summary.PriceFigures([]string{""}, []*Costs{c})
}
