package plan

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"treverse/engine"
	"treverse/reports"
)

// WriteText writes the result for a terminal.
func (r *Result) WriteText(w io.Writer) error {
	var b bytes.Buffer
	shown := r.Plan
	if shown == nil {
		shown = r.Nearest
		verdict := "No plan meets every target. What binds"
		if !slices.ContainsFunc(shown.Checks, func(c Check) bool { return c.Outcome == reports.NotMet }) {
			verdict = "No plan can be shown to meet every target. The evidence cannot decide"
		}
		fmt.Fprintf(&b, "%s: %s.\n\nNearest: budget %s, rounds %d, with workers to spare\n",
			verdict, strings.Join(r.Binding, "; "), power(shown.Budget), shown.Rounds)
	} else {
		fmt.Fprintf(&b, "Plan: workers %d, budget %s, rounds %d\n  -set %s\n\nConfirmed on the fresh seed %d, with the workers %.1f%% busy\n",
			shown.Workers, power(shown.Budget), shown.Rounds, strings.Join(shown.Set, " -set "), shown.Seed, 100*shown.Utilization)
	}
	shown.writeChecks(&b, true)
	fmt.Fprintf(&b, "  Genuine authentications that got no verdict: %v\n", shown.Unserved)
	for _, w := range r.Warnings {
		fmt.Fprintf(&b, "  Warning: %s\n", w)
	}
	if fewer := r.OneFewer; fewer != nil {
		fmt.Fprintf(&b, "\nWith one worker fewer, on seed %d\n", fewer.Seed)
		fewer.writeChecks(&b, fewer.met())
	}
	if len(r.Alternatives) > 0 {
		fmt.Fprint(&b, "\nAlternatives, confirmed likewise\n")
		out := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
		fmt.Fprintln(out, "  workers\tbudget\trounds\tbusy\tp99 latency")
		for _, s := range r.Alternatives {
			fmt.Fprintf(out, "  %d\t%s\t%d\t%.1f%%\t%v\n", s.Workers, power(s.Budget), s.Rounds, 100*s.Utilization, engine.Seconds(float64(s.LatencyP99)))
		}
		out.Flush()
	}
	_, err := b.WriteTo(w)
	return err
}

// writeChecks writes those that failed, or all.
func (s *Setting) writeChecks(w io.Writer, all bool) {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, c := range s.Checks {
		if all || !c.Met {
			fmt.Fprintf(out, "  %s\t%s\t%s\n", map[reports.Outcome]string{reports.Met: "met", reports.NotMet: "NOT MET", reports.NotShown: "NOT SHOWN"}[c.Outcome], c.Expect, c.Reason)
		}
	}
	out.Flush()
}
