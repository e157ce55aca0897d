package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/number"
	"treverse/reports/internal/result"
)

// headline is the verdict in plain words: on the expectations if there are any,
// then on whatever else a reader must not miss.
func (r *study) headline() string {
	sentences := []string{r.onExpectations()}
	if sentences[0] == "" {
		sentences[0] = r.onRejections()
	}
	var successful, lucky []string
	for _, name := range r.attackNames() {
		if r.count(func(run *point) bool { return run.attack(name) != nil && result.Succeeded(run.attack(name)) }) > 0 {
			successful = append(successful, name)
		} else if r.count(func(run *point) bool {
			a := run.attack(name)
			return a != nil && a.Count > 0 && a.Attack != "impostor"
		}) > 0 {
			lucky = append(lucky, name)
		}
	}
	where := map[bool]string{true: " in some configuration"}[len(r.Runs) > 1]
	if successful != nil {
		sentences = append(sentences, fmt.Sprintf("Attacks that succeeded%s: %s.", where, strings.Join(successful, ", ")))
	}
	if r.count(func(run *point) bool { return run.FAR != nil && run.FAR.Count > 0 }) > 0 {
		sentences = append(sentences, fmt.Sprintf("Impostors were accepted%s.", where))
	}
	if lucky != nil {
		sentences = append(sentences, fmt.Sprintf("Accepted at times, but not shown to beat an impostor: %s.", strings.Join(lucky, ", ")))
	}
	if worst := slices.MaxFunc(r.Runs, func(a, b *point) int { return cmp.Compare(a.Unserved.Rate, b.Unserved.Rate) }); worst.Unserved.Rate >= 0.01 {
		sentences = append(sentences, fmt.Sprintf("%s of genuine authentications went unserved%s.", number.Share(worst.Unserved.Rate), where))
	}
	if n := r.count(func(run *point) bool { return run.Server.Overloaded }); n > 0 && where != "" {
		sentences = append(sentences, fmt.Sprintf("The server is overloaded in %s.", number.Plural(n, "configuration")))
	} else if n > 0 {
		sentences = append(sentences, "The server is overloaded.")
	}
	return strings.Join(sentences, " ")
}

func (r *study) count(is func(*point) bool) (n int) {
	for _, run := range r.Runs {
		if is(run) {
			n++
		}
	}
	return n
}

func (r *study) onRejections() string {
	runs := slices.DeleteFunc(slices.Clone(r.Runs), func(run *point) bool { return result.Served(&run.Figures) == 0 })
	if len(runs) == 0 {
		return "No genuine authentication got a verdict."
	}
	byFRR := func(a, b *point) int { return cmp.Compare(a.FRR.Rate, b.FRR.Rate) }
	best, worst := slices.MinFunc(runs, byFRR), slices.MaxFunc(runs, byFRR)
	switch {
	case worst.FRR.Count == 0 && len(r.Runs) == 1 && worst.FRREstimate != nil:
		return "No genuine token was rejected; FRR is estimated at " + described(worst.FRREstimate) + "."
	case worst.FRR.Count == 0:
		return "No genuine token was rejected."
	case len(r.Runs) == 1:
		return number.Share(worst.FRR.Rate) + " of genuine authentications were rejected."
	case best.FRR.Count == 0:
		return fmt.Sprintf("Up to %s of genuine authentications were rejected (%s).", number.Share(worst.FRR.Rate), worst.caption())
	}
	return fmt.Sprintf("From %s (%s) to %s (%s) of genuine authentications were rejected.", number.Share(best.FRR.Rate), best.caption(), number.Share(worst.FRR.Rate), worst.caption())
}
