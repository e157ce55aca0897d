package summary

import (
	"fmt"
	"math"

	"treverse/internal/figure"
)

// service says how many tokens are in service, and how old they are, in each fleet with a rollout or failures.
// Each sentence begins with a space.
func (r *point) service() (text string) {
	count := func(n int) string { return figure.Amount(Number(n)) }
	for _, f := range r.Fleets {
		s, whose := f.Service, "The fleet"
		if s == nil {
			continue
		}
		if len(r.Fleets) > 1 {
			whose = "Fleet " + f.Name
		}
		text += fmt.Sprintf(" %s had %s in service at the end", whose, figure.Plural(s.AtEnd, "token"))
		if s.AtStart < s.AtEnd {
			text += ", up from " + count(s.AtStart)
		}
		text += fmt.Sprintf(", aged between %s and %s.", figure.Seconds(Number(s.Youngest)), figure.Seconds(Number(s.Oldest)))
		if replaced := int(math.Round(s.Replaced)); replaced > 1 {
			text += fmt.Sprintf(" About %s failed during the run, and were replaced.", count(replaced))
		}
	}
	return text
}
