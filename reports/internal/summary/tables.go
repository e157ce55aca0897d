package summary

import (
	"fmt"
	"maps"
	"slices"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
)

func (r *point) expectations() document.Table {
	t := document.Table{Title: "Expectations", File: "expectations", Form: document.Carded}
	for _, goal := range r.targets {
		t.AddCells(goal.Row()...)
	}
	return t
}

// tables returns a run's figures in full.
func (r *point) tables() []document.Table {
	rest := []document.Table{r.uncounted(), r.costs(), r.years(), r.defences(), r.fleets()}
	return slices.Concat([]document.Table{r.counted()}, r.radios(), rest)
}

func (r *point) fleets() document.Table {
	t := document.Table{Title: "Fleets", File: "fleets", Keys: 1}
	column := func(name string, cell func(f result.Fleet) document.Cell) {
		document.Column(&t, r.Fleets, document.Text(name), cell)
	}
	if len(r.Fleets) < 2 {
		return t
	}
	column("fleet", func(f result.Fleet) document.Cell { return document.Text(f.Name) })
	column("tokens", func(f result.Fleet) document.Cell { return document.Figured(Number(f.Tokens), figure.Amount) })
	column("FRR", func(f result.Fleet) document.Cell { return rateCell(&f.FRR) })
	column("BER", func(f result.Fleet) document.Cell { return document.Figured(f.BER, figure.Share) })
	column("p99 latency", func(f result.Fleet) document.Cell { return document.Figured(f.Latency.P99, figure.Seconds) })
	column("estimated FAR", func(f result.Fleet) document.Cell { return estimateCell(f.FAREstimateRange) })
	if slices.ContainsFunc(r.Fleets, func(f result.Fleet) bool { return f.FRREstimate != nil }) {
		column("estimated FRR", func(f result.Fleet) document.Cell { return estimateCell(f.FRREstimate) })
		column("FRR of the worst token in 1,000", func(f result.Fleet) document.Cell { return estimateCell(worstToken(&f.Estimates)) })
	}
	return t
}

// notation returns that of a share: the one of its target, if it has one.
func (r *point) notation(share, high float64, is func(figure.Row) bool) figure.Format {
	if i := slices.IndexFunc(r.targets, func(t document.Judged) bool { return is(figure.Of(t.Expectation)) }); i >= 0 {
		return figure.FormatOf(r.targets[i].Expectation)
	}
	return figure.ShareNear(share, high)
}

func (r *point) written(rate stats.Rate, key figure.Key) string {
	isIt := func(row figure.Row) bool { return row.Key == key }
	return stats.Written(rate, r.notation(float64(rate.Rate), rate.High, isIt))
}

// selectsAmongBits reports whether a token reads bits that the protocol then does not use.
func (r *point) selectsAmongBits() bool { return r.BERInUse != nil && r.BERInUse.Of < r.BitErrors.Of }

func onRejections(row figure.Row) bool { return row.Topic == figure.OnRejections }

func (r *point) counted() document.Table {
	t, l, p := document.Table{Title: "Counted, with 95% intervals", File: "counted"}, r.Latency, r.Parts
	t.Add("FRR", r.written(r.FRR, figure.FRR))
	if r.FAR != nil {
		t.Add("FAR", r.written(*r.FAR, figure.FAR))
	}
	unserved := r.written(r.Unserved, figure.Unserved)
	for _, cause := range slices.Sorted(maps.Keys(r.Causes)) {
		unserved += fmt.Sprintf("; %s %s", figure.Amount(Number(r.Causes[cause])), causes[cause])
	}
	if r.CutShort > 0 {
		unserved += fmt.Sprintf("; %s were cut short while searching, which the interval of FRR allows for", figure.Amount(Number(r.CutShort)))
	}
	t.Add("unserved", unserved)
	if result.Served(&r.Figures) > 0 {
		t.Add("BER", r.written(r.BitErrors, figure.BER))
		if r.selectsAmongBits() {
			t.Add("BER in use", r.written(*r.BERInUse, figure.BERInUse)+", on the cells that are selected")
		}
		latency := fmt.Sprintf("half took up to %s, 95%% up to %s, and 99%% up to %s", figure.Seconds(l.P50), figure.Seconds(l.P95), figure.Seconds(l.P99))
		if bounds, ok := l.Intervals["p99"]; ok {
			latency += fmt.Sprintf(" (%s to %s)", figure.Seconds(bounds[0]), figure.Seconds(bounds[1]))
		}
		t.Add("latency", latency+"; the slowest took "+figure.Seconds(l.Max))
		parts := []string{figure.Seconds(p.Channel) + " on the link", figure.Seconds(p.Token) + " in the token",
			figure.Seconds(p.Queue) + " in the queue", figure.Seconds(p.Search) + " in the search"}
		if r.Server.Store != nil {
			parts = append(parts, figure.Seconds(p.Store)+" at the store")
		}
		t.Add("mean latency", figure.Seconds(l.Mean)+", of which "+document.Listed(parts))
		rounds := figure.Amount(r.Rounds) + " rounds"
		if r.Rounds == 1 {
			rounds = "1 round"
		}
		t.Add("work", fmt.Sprintf("an authentication took on average %s, %s of the token's cycles and %s trials; the hardest took %s trials",
			rounds, figure.Amount(r.TokenCycles), figure.Amount(r.Trials.Mean), figure.Amount(Number(r.Trials.Max))))
	}
	r.addServer(&t)
	return t
}

// busy writes a utilization, which unlike a rate is of no interest when tiny.
func busy(n Number) string {
	if n > 0 && n < 1e-4 {
		return "under 0.01%"
	}
	return figure.Share(n)
}
