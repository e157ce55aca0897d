package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/figure"
)

// answerOnConditions is that of a sweep with only one design, where there is nothing to choose.
func (k ranking) answerOnConditions() string {
	d := k.designs[0]
	n, met, where := len(d.Runs), d.count((*point).Met), d.conditionOf(d.worst())
	switch {
	case d.worst().targets != nil && met == n:
		return fmt.Sprintf("Every expectation is met under all %d conditions.", n)
	case d.worst().targets != nil && met > 0:
		return fmt.Sprintf("Every expectation is met under only %d of %d conditions. Worst: %s.", met, n, where)
	case d.worst().outcome() == figure.NotShown:
		return fmt.Sprintf("Under none of the %d conditions can every expectation be shown to be met.", n)
	case d.worst().targets != nil:
		return fmt.Sprintf("Under none of the %d conditions is every expectation met. Worst: %s.", n, where)
	case k.hasWorst(d):
		return fmt.Sprintf("Worst of %d conditions: %s.", n, where)
	}
	return fmt.Sprintf("The evidence does not show that more authentications fail under one of the %d conditions than under another.", n)
}

func (k ranking) reasonOnConditions() string {
	d := k.designs[0]
	var sentences []string
	if !d.met() && k.hasWorst(d) {
		sentences = append(sentences, d.worst().reason())
	} else if !d.met() {
		sentences = append(sentences, fmt.Sprintf("Take %s. %s", d.conditionOf(d.worst()), d.worst().reason()))
	}
	sentences = append(sentences, d.failuresAcross())
	sentences = append(sentences, d.figuresAcross()...)
	return paragraph(append(sentences, d.retuned(), k.insecure(), k.misses())...)
}

// hasWorst reports whether a design does worse under one condition than under some other, beyond doubt.
func (k ranking) hasWorst(d *design) bool {
	worst := d.worst()
	return worst.outcome() == figure.NotMet || d.some(func(run *point) bool {
		return run.outcome() != worst.outcome() || k.trouble(run) < k.trouble(worst) || k.by.behind(worst, run) && worst != run || byFailures.behind(worst, run)
	})
}

// extremes returns the runs with the least and the most of a figure, of those that have it. They are nil if none has.
func (d *design) extremes(value func(*point) float64) (least, most *point) {
	known := slices.DeleteFunc(slices.Clone(d.Runs), func(run *point) bool { return math.IsNaN(value(run)) })
	if len(known) == 0 {
		return nil, nil
	}
	compare := func(a, b *point) int { return cmp.Compare(value(a), value(b)) }
	return slices.MinFunc(known, compare), slices.MaxFunc(known, compare)
}

// failuresAcross says how many genuine authentications fail under a design's conditions.
func (d *design) failuresAcross() string {
	least, most := d.extremes(func(run *point) float64 {
		if run.Unserved.Of == 0 {
			return math.NaN()
		}
		return run.failures()
	})
	switch {
	case most == nil:
		return ""
	case !byFailures.behind(most, least):
		return fmt.Sprintf("As far as the evidence goes, failures are as common under each as under %s: %s.", d.conditionOf(most), most.failuresText())
	}
	const span = "Failures are commonest under %s: %s. They are rarest under %s: %s."
	text := fmt.Sprintf(span, d.conditionOf(most), most.failuresText(), d.conditionOf(least), least.failuresText())
	if alike := d.count(func(run *point) bool { return run != most && run.Unserved.Of > 0 && !byFailures.behind(most, run) }); alike > 0 {
		text += fmt.Sprintf(" %s may be as bad.", figure.Plural(alike, "other condition"))
	}
	return text
}

// figuresAcross has a sentence for each other key figure that differs by over a tenth between a design's conditions.
func (d *design) figuresAcross() (sentences []string) {
	for _, key := range []figure.Key{figure.LatencyP99, figure.SecurityBits, figure.TotalPrice} {
		row := figure.RowOf(key)
		value := func(run *point) float64 { return float64(run.read(row).Value) }
		least, most := d.extremes(value)
		if most == nil || value(most) <= 1.1*value(least) {
			continue
		}
		shown := func(run *point) string {
			cell := cellOf(run.read(row), row.Unit)
			if own := ownCells[key]; own != nil {
				cell = own(run)
			}
			return cell.Text + " under " + d.conditionOf(run)
		}
		sentences = append(sentences, sentence(fmt.Sprintf("%s goes from %s to %s", row.Name, shown(least), shown(most))))
	}
	return sentences
}

// retuned warns that a design's runs have different codes, which no one product could have.
func (d *design) retuned() string {
	if !d.some(func(run *point) bool { return run.codeCell().Text != d.worst().codeCell().Text }) {
		return ""
	}
	return "The code was chosen anew for each condition, which no product can do; set protocol.code to judge one."
}

// onItsConditions says what the first design of a ranking was judged on.
func (k ranking) onItsConditions() string {
	best := k.designs[0]
	var sentences []string
	switch {
	case len(best.Runs) > 1 && k.hasWorst(best):
		sentences = append(sentences, fmt.Sprintf("Each is judged at its worst, which for this one is under %s.", best.conditionOf(best.worst())))
	case len(k.designs) < len(k.Runs):
		sentences = append(sentences, "Each is judged at its worst.")
	}
	if slices.ContainsFunc(k.designs, func(other *design) bool { return !best.faced(other.worst()) }) {
		sentences = append(sentences, "The configurations were not all run under the same conditions.")
	}
	return paragraph(append(sentences, best.retuned())...)
}

// paragraph joins the sentences that are not empty.
func paragraph(sentences ...string) string {
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}
