// Package shortcut keeps a shortcut from giving a figure under a setting that it does not know.
//
// A shortcut is a formula, an estimate, or a stage of the planner: anything that stands in for
// plain simulation. settings.txt has a row for each setting, and a column for each shortcut. A
// setting without a row is unknown to all of them, and a test demands that it be given one.
package shortcut

import (
	_ "embed"
	"reflect"
	"slices"
	"strings"
)

// Shortcut names a column of settings.txt.
type Shortcut string

// The shortcuts.
const (
	Precompute  Shortcut = "precompute" // first rounds, played before their time
	BudgetCurve Shortcut = "curve"      // what other budgets and rounds would have done
	RareFRR     Shortcut = "estimate"   // frr_estimate and device_frr
	FRRFormula  Shortcut = "frr"        // theory.frr
	FARFormula  Shortcut = "far"        // theory.far and far_estimate
	Security    Shortcut = "security"   // security_bits and the leaks

	// These are the planner's own. Its other stages use those above.
	Replay   Shortcut = "replay"   // recorded rounds, sent through the channel and the server
	Unserved Shortcut = "unserved" // the formulas for what the link loses and the queue turns away
	Lasts    Shortcut = "lasts"    // package life: the worst moments, and what limits come to
)

// All lists them in the order of their columns.
var All = []Shortcut{Precompute, BudgetCurve, RareFRR, FRRFormula, FARFormula, Security, Replay, Unserved, Lasts}

// Mark says what a shortcut makes of a setting.
type Mark string

// The marks. settings.txt explains them.
const (
	AllowsFor  Mark = "+"
	Unaffected Mark = "."
	LeavesOut  Mark = "-"
	Inspects   Mark = "?"
	StepsAside Mark = "x"
)

// Row holds the marks of one setting.
type Row map[Shortcut]Mark

//go:embed settings.txt
var written string

// Table holds the row of each setting, by its key. Only a test may change it.
var Table = parse(written)

// parse takes the names of the columns from the heading above each block of rows.
func parse(text string) map[string]Row {
	table := map[string]Row{}
	rows := map[string]Row{} // settings with the same marks share one
	var columns []string
	for line := range strings.Lines(text) {
		cells := strings.Fields(line)
		switch {
		case len(cells) == 0 || cells[0] == "#":
		case cells[0] == "setting":
			columns = cells[1:]
		case len(cells) != 1+len(columns) || table[cells[0]] != nil:
			panic("settings.txt must have one row for " + cells[0] + ", with a mark in each column")
		default:
			marks := strings.Join(slices.Concat(columns, cells[1:]), " ")
			if rows[marks] == nil {
				rows[marks] = Row{}
				for i, column := range columns {
					rows[marks][Shortcut(column)] = Mark(cells[1+i])
				}
			}
			table[cells[0]] = rows[marks]
		}
	}
	return table
}

// Declines reports whether a shortcut must step aside in a scenario, and gives the key of the
// first setting that makes it. Scenario is a type parameter only because package scenarios asks this too.
func Declines[Scenario any](s Shortcut, scenario *Scenario) (key string, declines bool) {
	for setting := range settingsIn(reflect.ValueOf(scenario)) {
		switch Table[setting.key][s] {
		case AllowsFor, Unaffected, LeavesOut, Inspects:
		default:
			if !setting.isDefault() {
				return setting.key, true
			}
		}
	}
	return "", false
}

// Allows reports whether a shortcut may be used in a scenario, as far as the table can tell.
func Allows[Scenario any](s Shortcut, scenario *Scenario) bool {
	_, declines := Declines(s, scenario)
	return !declines
}
