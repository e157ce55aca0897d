package paper

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"sort"

	"treverse/internal/document"
	"treverse/protocol/search"
	"treverse/reports"
	"treverse/sim/internal/rare"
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

// ofAverageChip returns the voltage that needs the largest budget to keep the FRR
// of ten rounds below a limit, and that budget, which is 0 if none surveyed does.
// It takes the mean FRR of a round to the tenth power, as the paper does.
func ofAverageChip(all []*experiment, limit float64) (worst *experiment, budget uint64) {
	highest := 0.0
	for _, e := range all {
		i := slices.IndexFunc(e.ByBudget, func(at reports.AtBudget) bool { return tenth(e, at.Budget) < limit })
		if i < 0 {
			return e, 0
		}
		if need := e.ByBudget[i].Budget; need > budget || need == budget && tenth(e, need) > highest {
			worst, budget, highest = e, need, tenth(e, need)
		}
	}
	return worst, budget
}

func tenth(e *experiment, budget uint64) float64 {
	frr, _ := e.EstimateFRR(budget, 1)
	return math.Pow(float64(frr), 10)
}

// ofFleet returns the least budget, from some upwards, that does the same for a
// fleet with all its rare chips, or 0 if none does.
func ofFleet(ctx context.Context, e *experiment, from uint64, limit float64) (_ uint64, failure error) {
	if from == 0 {
		return 0, nil
	}
	doublings := bits.Len64(search.MaxBudget / from)
	n := sort.Search(doublings, func(n int) bool {
		s := *e.point
		s.Protocol.Rounds, s.Server.Search.Budget, s.Server.Search.UnreliableBits = 10, new(from<<n), nil
		fleets, err := rare.Estimate(ctx, &s, rare.Rough, 1)
		failure = cmp.Or(failure, err)
		return err != nil || fleets[0].Obstacle == "" && fleets[0].FRR.Rate < limit
	})
	if n == doublings {
		return 0, failure
	}
	return from << n, failure
}

// worstBits returns log2 of N_worst for ten rounds.
func worstBits(budget uint64) float64 { return math.Log2(10 * float64(budget)) }

func leastTrials(l *lab) func(io.Writer) {
	type line struct {
		kind, strategy   string
		limit, published float64
		average, fleet   uint64
	}
	var lines []*line
	for _, puf := range []struct {
		kind string
		set  []string
	}{{"ro", ro}, {"ksum", kSum}} {
		for _, s := range [][2]string{{"exhaustive", "2^44"}, {"ordered", "2^44"}, {"interpolated", "2^18"}} {
			all := surveys(l, puf.set, s[0], s[1])
			for i, limit := range []float64{1e-3, 1e-6} {
				row := &line{kind: puf.kind, strategy: s[0], limit: limit, published: worstTrials[puf.kind][i]}
				lines, l.sequels = append(lines, row), append(l.sequels, func(ctx context.Context) (err error) {
					var worst *experiment
					worst, row.average = ofAverageChip(all, limit)
					row.fleet, err = ofFleet(ctx, worst, row.average, limit)
					return err
				})
			}
		}
	}
	return func(w io.Writer) {
		fmt.Fprint(w, "\nLeast N_worst, k = 110, d = 10, the paper's four references, at the worst voltage from 0.96 to 1.44 V\n",
			"The average chip is estimated from 30 rounds on each of some 400 chips at each voltage, for budgets that are powers of two.\n",
			"The paper's figure is for its exhaustive search on one chip. A fleet needs more, for its rare bad chips; that is estimated to about a bit.\n")
		out := document.Table{Header: document.Texts("PUF", "strategy", "FRR below", "published", "ours, average chip", "difference", "ours, fleet")}
		for _, row := range lines {
			average, difference, fleet := "none found", "", "none found"
			if row.average > 0 {
				average = fmt.Sprintf("2^%.1f", worstBits(row.average))
				difference = fmt.Sprintf("%+.1f bits", worstBits(row.average)-row.published)
			}
			if row.fleet > 0 {
				fleet = fmt.Sprintf("2^%.1f", worstBits(row.fleet))
			}
			out.Add(row.kind, row.strategy, fmt.Sprintf("%.0e", row.limit), fmt.Sprintf("2^%.0f", row.published), average, difference, fleet)
		}
		fmt.Fprint(w, out.Lines("  "))
	}
}
