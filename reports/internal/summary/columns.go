package summary

import (
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
)

// column is a figure of a sweep's table, or of a run's cards.
type column struct {
	name string
	key  figure.Key // empty if it is no figure of figure.Table
	// wanted is true if some run gives a reason to show it.
	wanted func(*point) bool
	cell   func(*point) document.Cell
}

// ownCells holds the cells that say more than the figure does.
var ownCells = map[figure.Key]func(*point) document.Cell{
	figure.FRR:          (*point).frrCell,
	figure.FAREstimate:  (*point).farCell,
	figure.SecurityBits: (*point).securityCell,
	figure.Utilization:  (*point).busyCell,
	figure.TotalPrice:   (*point).totalCell,
	figure.TokenEnergy:  (*point).energyCell,
}

// notable holds, for the figures that are often of no interest, whether a run's is of any.
var notable = map[figure.Key]func(*point) bool{
	figure.FAR:         func(r *point) bool { return r.FAR != nil },
	figure.Unserved:    func(r *point) bool { return r.Unserved.Count > 0 },
	figure.Utilization: func(r *point) bool { return r.Server.Utilization >= 0.05 || r.Server.Overloaded },
}

// columnsIn returns those of the figures that figure.Table shows in some place.
func columnsIn(place figure.Shown) (all []column) {
	for _, row := range figure.Table {
		if row.Shown != place {
			continue
		}
		c := column{name: row.Heading(), key: row.Key, wanted: notable[row.Key], cell: ownCells[row.Key]}
		if c.wanted == nil {
			c.wanted = func(r *point) bool { return !row.Optional || r.read(row).Value.Known() }
		}
		if c.cell == nil {
			c.cell = func(r *point) document.Cell { return cellOf(r.read(row), row.Unit) }
		}
		all = append(all, c)
	}
	return all
}

// columns returns those of a sweep's table.
func (r *study) columns() []column {
	weakest := column{
		name:   "weakest",
		wanted: func(run *point) bool { return run.weakest() != r.Runs[0].weakest() },
		cell:   func(run *point) document.Cell { return document.Text(run.weakest()) },
	}
	lifetime := column{
		name:   "lifetime",
		wanted: func(run *point) bool { return r.compares() || run.leak() != nil && r.isAudit() },
		cell:   (*point).lifetime,
	}
	code := column{
		name:   "code",
		wanted: func(run *point) bool { return run.Settings.Code != nil },
		cell:   (*point).codeCell,
	}
	upkeep := column{
		name:   "upkeep trials",
		wanted: func(run *point) bool { return run.Upkeep.Trials > 0 },
		cell:   func(run *point) document.Cell { return document.Figured(Number(run.Upkeep.Trials), figure.Amount) },
	}

	limit := column{
		name:   "limit",
		wanted: func(run *point) bool { return run.Radio != nil },
		cell:   (*point).limitCell,
	}

	all := append(columnsIn(figure.Everywhere), limit, weakest)
	for i := range all {
		if all[i].key == figure.TotalPrice {
			all[i].cell = (*point).briefTotalCell
		}
	}
	for _, c := range columnsIn(figure.InComparisons) {
		if r.compares() || c.key == figure.TokenEnergy {
			all = append(all, c)
		}
	}
	all = append(all, lifetime, code)
	if !r.compares() && !r.isAudit() && r.Runs[0].targets == nil {
		all = append(all, columnsIn(figure.InTuning)...)
	}
	return append(all, upkeep)
}

// cards gives each target, and then the key figures that have none.
func (r *point) cards() (all []document.Card) {
	for _, t := range r.targets {
		all = append(all, t.Card())
	}
	for _, f := range columnsIn(figure.Everywhere) {
		if r.expects(f.key) || !f.wanted(r) {
			continue
		}
		c := f.cell(r)
		if f.key == figure.SecurityBits {
			c.Note = strings.TrimPrefix(c.Note+"; the weakest point is "+r.weakest(), "; ")
		}
		all = append(all, document.Card{Title: f.name, Value: c.Text, Note: c.Note, Tone: c.Tone})
	}
	return all
}
