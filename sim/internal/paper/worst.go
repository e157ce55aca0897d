package paper

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"treverse/sim/world"
)

const fourReferences = "server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {temperature: 65 C}, {voltage: 1.44 V}]"

// surveys orders an estimate of FRR at each voltage, calibrated or between.
func surveys(l *lab, puf []string, strategy, budget string) (all []*experiment) {
	for step := range 13 {
		e := l.at(puf, corner{0.96 + 0.04*float64(step), 25}.set(), fourReferences, "protocol.response_bits=110", "duration=6m",
			"server.search.strategy="+strategy, "server.search.budget="+budget)
		e.options = world.Options{Shadows: 4000, ShadowRounds: 30}
		all = append(all, e)
	}
	return all
}

// leastWorst returns log2 of the least N_worst at which ten rounds keep the FRR
// at every voltage below a limit. It is infinite if no budget surveyed does.
func leastWorst(all []*experiment, limit float64, frr func(e *experiment, budget uint64) float64) (bits float64) {
	for _, e := range all {
		need := math.Inf(1)
		for _, at := range e.ByBudget {
			if frr(e, at.Budget) < limit {
				need = min(need, math.Log2(10*float64(at.Budget)))
			}
		}
		bits = max(bits, need)
	}
	return bits
}

// ofAverageChip takes the mean FRR of a round to the tenth power, as the paper does.
func ofAverageChip(e *experiment, budget uint64) float64 {
	frr, _ := e.EstimateFRR(budget, 1)
	return math.Pow(float64(frr), 10)
}

// ofFleet allows for chips that differ, and for the estimate's own error.
func ofFleet(e *experiment, budget uint64) float64 {
	frr, standardError := e.EstimateFRR(budget, 10)
	return float64(frr + 2*standardError)
}

func leastTrials(l *lab) func(io.Writer) {
	type line struct {
		kind, strategy string
		surveys        []*experiment
	}
	var lines []line
	for _, puf := range []struct {
		kind string
		set  []string
	}{{"ro", ro}, {"ksum", kSum}} {
		for _, s := range [][2]string{{"exhaustive", "2^44"}, {"ordered", "2^44"}, {"interpolated", "2^18"}} {
			lines = append(lines, line{puf.kind, s[0], surveys(l, puf.set, s[0], s[1])})
		}
	}
	return func(w io.Writer) {
		fmt.Fprint(w, "\nLeast N_worst, k = 110, d = 10, the paper's four references, at the worst voltage from 0.96 to 1.44 V\n",
			"Estimated from 30 rounds on each of some 400 chips at each voltage, for budgets that are powers of two.\n",
			"The paper's figure is for its exhaustive search on one chip. A fleet needs more, for its unluckiest chips.\n")
		out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(out, "  PUF\tstrategy\tFRR below\tpublished\tours, average chip\tdifference\tours, fleet")
		for _, line := range lines {
			for i, limit := range []float64{1e-3, 1e-6} {
				published, ours := worstTrials[line.kind][i], leastWorst(line.surveys, limit, ofAverageChip)
				fleet, budgets := leastWorst(line.surveys, limit, ofFleet), line.surveys[0].ByBudget
				shown := fmt.Sprintf("2^%.1f", fleet)
				if math.IsInf(fleet, 1) {
					shown = fmt.Sprintf("above 2^%.1f", math.Log2(10*float64(budgets[len(budgets)-1].Budget)))
				}
				fmt.Fprintf(out, "  %s\t%s\t%.0e\t2^%.0f\t2^%.1f\t%+.1f bits\t%s\n", line.kind, line.strategy, limit, published, ours, ours-published, shown)
			}
		}
		out.Flush()
	}
}
