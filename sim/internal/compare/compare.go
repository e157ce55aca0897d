// Package compare sets two stored results side by side, and says of each figure whether its
// change is more than chance. docs/compare.md gives the method.
package compare

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"treverse/internal/figure"
)

// falseAlarm is the most chance that any figure of a whole comparison is called real when only the seeds differ.
const falseAlarm = 0.05

// Comparison is of result B with result A.
type Comparison struct {
	Format int     `json:"format"`
	A      *Result `json:"a"`
	B      *Result `json:"b"`
	// Tested counts the changes that were weighed against chance, and Real those that were beyond it.
	Tested int      `json:"tested"`
	Real   int      `json:"real"`
	Notes  []string `json:"notes"`
	Pairs  []*Pair  `json:"pairs"`
}

// Pair is a point of A with a point of B.
type Pair struct {
	// PointA and PointB give the swept values, and are empty without a sweep.
	PointA    string    `json:"point_a"`
	PointB    string    `json:"point_b"`
	Settings  []Setting `json:"settings"`
	Inputs    []Inputs  `json:"inputs"`
	Figures   []*Change `json:"figures"`
	WarningsA []string  `json:"warnings_a"`
	WarningsB []string  `json:"warnings_b"`
}

// Verdict is what can be said of a change.
type Verdict string

// The verdicts.
const (
	Real         Verdict = "real"
	WithinChance Verdict = "within chance"
	NotShown     Verdict = "not shown" // the reports do not hold what it would take to tell
	Differs      Verdict = "differs"   // a formula or a price, which has no interval of chance
	Same         Verdict = "same"
	OnlyOne      Verdict = "only one has it"
)

// Change is one figure on both sides.
type Change struct {
	Key   string        `json:"key"`
	Label string        `json:"label"`
	A     figure.Number `json:"a"`
	B     figure.Number `json:"b"`
	// Margin is the largest change in this direction that chance could explain. It is missing unless the change was weighed.
	Margin  figure.Number `json:"margin"`
	Verdict Verdict       `json:"verdict"`
	Reason  string        `json:"reason,omitempty"` // why it is not shown

	unit   figure.Unit
	chance *chance // nil unless it is to be weighed
}

// Of compares two results. Its error says why their points cannot be paired.
func Of(a, b *Result) (*Comparison, error) {
	c := &Comparison{Format: 1, A: a, B: b, Notes: notesOn(a, b)}
	for _, runA := range a.runs {
		for _, runB := range b.runs {
			if len(a.runs) == 1 || len(b.runs) == 1 || maps.Equal(runA.params, runB.params) {
				c.Pairs = append(c.Pairs, &Pair{PointA: runA.label(), PointB: runB.label(), Settings: differingSettings(runA, runB),
					Inputs: differingInputs(runA, runB), Figures: changes(runA, runB), WarningsA: runA.warnings, WarningsB: runB.warnings})
			}
		}
	}
	if c.Pairs == nil {
		return nil, fmt.Errorf("both results are sweeps, and no point is in both: A begins with %s, and B with %s; "+
			"sweep the same values, or run one side as a single point", a.runs[0].label(), b.runs[0].label())
	}
	c.noteUnpaired("A", a, func(p *Pair) string { return p.PointA })
	c.noteUnpaired("B", b, func(p *Pair) string { return p.PointB })
	c.noteInputs()
	c.weigh()
	return c, nil
}

// weigh shares the chance of a false alarm evenly among the changes of all the pairs, which is Bonferroni's rule.
func (c *Comparison) weigh() {
	var tested []*Change
	for _, p := range c.Pairs {
		for _, change := range p.Figures {
			if change.chance != nil {
				tested = append(tested, change)
			}
		}
	}
	c.Tested = len(tested)
	for _, change := range tested {
		change.judge(falseAlarm / float64(c.Tested))
		if change.Verdict == Real {
			c.Real++
		}
	}
}

func (c *Comparison) noteUnpaired(side string, r *Result, point func(*Pair) string) {
	var alone []string
	for _, each := range r.runs {
		label := each.label()
		if !slices.ContainsFunc(c.Pairs, func(p *Pair) bool { return point(p) == label }) {
			alone = append(alone, label)
		}
	}
	if alone != nil {
		c.Notes = append(c.Notes, fmt.Sprintf("Only %s has these points, so they are left out: %s.", side, strings.Join(alone, "; ")))
	}
}

func notesOn(a, b *Result) []string {
	notes := []string{}
	if a.scenario == nil || b.scenario == nil {
		notes = append(notes, "A report has no scenario beside it, so only the few settings that reports hold are compared, "+
			"and others may differ too. Give the results' folders to compare them all.")
	}
	if a.Version != b.Version {
		notes = append(notes, fmt.Sprintf("A is from version %s and B from %s, so a figure or a setting may differ for that alone.",
			a.Version, b.Version))
	}
	return notes
}

func (r *run) label() string {
	var parts []string
	for _, key := range keysOf(r.params, nil) {
		parts = append(parts, key+"="+r.params[key])
	}
	return strings.Join(parts, ", ")
}
