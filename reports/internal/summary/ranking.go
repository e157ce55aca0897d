package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// ranking is a sweep's runs, the best first.
type ranking struct {
	*study
	runs []*point
	by   criterion
}

// criterion parts the runs that do equally well on their targets.
type criterion struct {
	name, leader string // in "ranked by …", and in "… has the …"
	value        func(*point) float64
	figure       func(*point) string
	behind       func(run, best *point) bool // beyond doubt
}

var (
	byPrice = criterion{"price", "lowest price", func(r *point) float64 { return float64(r.spent().Total) }, func(r *point) string { return r.totalCell().String() },
		func(run, best *point) bool { return run.spent().Total > best.spent().Total }}
	bySecurity = criterion{"security", "most security", func(r *point) float64 { return -math.Floor(r.bits()) }, func(r *point) string { return r.securityCell().String() },
		func(run, best *point) bool {
			return run.bits() == 0 || best.bits() == 0 || run.Security.High < best.Security.Low
		}}
	byFailures = criterion{"the share of genuine authentications that fail", "fewest failed authentications", (*point).failures, (*point).failuresText,
		func(run, best *point) bool {
			estimated := run.FRR.Count == 0 && run.FRREstimate != nil && best.FRREstimate != nil
			return run.FRR.Low > best.FRR.High || run.Unserved.Low > best.Unserved.High || estimated && run.FRREstimate.Low > best.FRREstimate.High
		}}
)

func (r *study) ranked() ranking {
	k := ranking{r, slices.Clone(r.Runs), byFailures}
	if !r.some(func(run *point) bool { return !priced(run) }) {
		k.by = byPrice
	} else if (r.isAudit() || r.comparesProtocols()) && !r.some((*point).lacksSecurity) {
		k.by = bySecurity
	}
	protocols := r.comparesProtocols()
	key := func(run *point) []float64 {
		excess, latency, dead := 0.0, math.Inf(1), 0.0
		if run.Unserved.Of > 0 && result.Served(&run.Figures) == 0 {
			dead = 1
		}
		for _, t := range run.targets {
			if t.Outcome != figure.Met && t.Figure != "" {
				excess += max(0, figure.Excess(t.Expectation, float64(t.Value)))
			}
		}
		if run.Latency.P99.Known() {
			latency = float64(run.Latency.P99)
		}
		tokenTime := 0.0
		if protocols && run.spent().TokenTime.Known() {
			tokenTime = float64(run.spent().TokenTime)
		}
		failed := float64(len(run.missed(figure.NotMet)))
		return []float64{dead, min(1, failed+float64(len(run.missed(figure.NotShown)))), failed, excess, float64(len(run.missed(figure.NotShown))), k.trouble(run), k.by.value(run), tokenTime, run.failures(), latency}
	}
	keys := map[*point][]float64{}
	for _, run := range k.runs {
		keys[run] = key(run)
	}
	slices.SortStableFunc(k.runs, func(a, b *point) int { return slices.Compare(keys[a], keys[b]) })
	return k
}

// trouble counts a run's, but for those that the criterion weighs by itself.
func (k ranking) trouble(run *point) float64 {
	if k.by.name == byFailures.name {
		return float64(len(run.troubles()) - len(run.failings()))
	}
	return float64(len(run.troubles()))
}

// empty reports whether there is nothing to rank the runs by.
func (k ranking) empty() bool {
	return k.runs[0].targets == nil && k.by.name == byFailures.name && !k.some(func(run *point) bool { return run.FRR.Of > 0 || run.brokenBy() != nil })
}

// failures returns the share of genuine authentications that are rejected or unserved. Where no rejection was seen it goes by the estimate.
func (r *point) failures() float64 {
	frr, unserved := float64(r.FRR.Rate), float64(r.Unserved.Rate)
	if r.FRR.Of == 0 {
		return 1
	} else if r.FRR.Count == 0 && r.FRREstimate != nil {
		frr = r.FRREstimate.Rate
	}
	return unserved + (1-unserved)*frr
}

func (r *point) failuresText() string {
	text := "FRR " + r.frrCell().String()
	if r.FRR.Count == 0 && r.FRREstimate == nil {
		text = "no rejection in " + figure.Amount(Number(r.FRR.Of))
	}
	if r.Unserved.Count > 0 {
		text += ", and " + figure.Share(r.Unserved.Rate) + " unserved"
	}
	return text
}

// lacksSecurity reports whether a run has no figure for security, or only an upper bound.
func (r *point) lacksSecurity() bool { return r.Security == nil || r.Security.Ceiling }

// bits returns a run's security, or 0 if nothing shows any.
func (r *point) bits() float64 { return assess.ShownBits(r.Security) }

func (k ranking) answer() string {
	best, met, n := k.runs[0].caption(), k.count((*point).Met), len(k.runs)
	switch {
	case k.empty():
		return fmt.Sprintf("No genuine authentication got a verdict in any of the %d configurations.", n)
	case k.runs[0].targets != nil && !k.runs[0].Met() && met > 0:
		return fmt.Sprintf("No configuration that serves any token meets every expectation. Nearest: %s.", best)
	case len(k.runs[0].Verdicts) == 0:
		return fmt.Sprintf("Best of %d configurations: %s.", n, best)
	case met > 0:
		return fmt.Sprintf("Every expectation is met in %d of %d configurations. Best: %s.", met, n, best)
	case k.runs[0].outcome() == figure.NotShown:
		return fmt.Sprintf("None of the %d configurations can be shown to meet every expectation. Nearest: %s.", n, best)
	}
	return fmt.Sprintf("None of the %d configurations meets every expectation. Nearest: %s.", n, best)
}

func (k ranking) reason() string {
	best := k.runs[0]
	sentences := []string{best.reason()}
	peers := slices.DeleteFunc(slices.Clone(k.runs), func(run *point) bool { return !run.Met() || k.trouble(run) > k.trouble(best) })
	switch {
	case k.empty():
		return ""
	case !best.Met() || len(peers) == 1 && k.count((*point).Met) == 1 && best.targets != nil:
	case len(peers) == 1 && len(k.runs) > 1 && best.targets == nil:
		sentences[0] = fmt.Sprintf("Each of the others is worse off: the next %s.", document.Listed(k.runs[1].troubles()))
	default:
		among := "It"
		if slices.ContainsFunc(k.runs, func(run *point) bool { return k.by.value(run) < k.by.value(best) }) {
			among = "Of those that do as well on their targets and have no more trouble, it"
			if best.targets == nil {
				among = "Of those that have no more trouble, it"
			}
		}
		sentences = []string{fmt.Sprintf("%s has the %s: %s.", among, k.by.leader, k.by.figure(best)), k.ties(k.tiedWith(peers))}
	}
	if k.trouble(best) > 0 {
		sentences = append(sentences, "Even so, it "+document.Listed(best.troubles())+".")
	}
	sentences = append(sentences, k.insecure(), k.misses())
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

// misses says how many of the runs miss each target.
func (r *study) misses() string {
	var clauses []string
	for i, t := range r.Runs[0].targets {
		with := func(o figure.Outcome) int {
			return r.count(func(run *point) bool { return run.targets[i].Outcome == o })
		}
		switch failed, open := with(figure.NotMet), with(figure.NotShown); {
		case failed > 0 && open > 0:
			clauses = append(clauses, fmt.Sprintf("%s is missed in %d, and cannot be shown in %d more", t.Text, failed, open))
		case failed > 0:
			clauses = append(clauses, fmt.Sprintf("%s is missed in %d", t.Text, failed))
		case open > 0:
			clauses = append(clauses, fmt.Sprintf("%s cannot be shown in %d", t.Text, open))
		}
	}
	if clauses == nil {
		return ""
	}
	return fmt.Sprintf("Across the %s, %s.", figure.Plural(len(r.Runs), "run"), strings.Join(clauses, "; "))
}

// tiedWith returns those of some runs whose figure the evidence cannot tell from that of the first.
func (k ranking) tiedWith(runs []*point) []*point {
	return slices.DeleteFunc(slices.Clone(runs), func(run *point) bool { return run != runs[0] && k.by.behind(run, runs[0]) })
}

// ties says so if the best run's lead may be luck. Protocols that tie differ in whose time they take.
func (k ranking) ties(tied []*point) string {
	if len(tied) == 1 {
		return ""
	}
	others := len(tied) - 1
	text := fmt.Sprintf("On that, %s %s as well, as far as the evidence goes.", figure.Plural(others, "other"), figure.Agreeing(others, "does", "do"))
	if !k.comparesProtocols() || tied[0].Costs == nil {
		next := slices.MinFunc(tied[1:], func(a, b *point) int { return cmp.Compare(a.Latency.P99, b.Latency.P99) })
		if next.Latency.P99 > 1.1*tied[0].Latency.P99 {
			text += fmt.Sprintf(" Of these it is the quickest, with a p99 latency of %s against %s for the next.", figure.Seconds(tied[0].Latency.P99), figure.Seconds(next.Latency.P99))
		}
		return text
	}
	least := func(pick func(*result.Costs) Number) string {
		run := slices.MinFunc(tied, func(a, b *point) int { return cmp.Compare(pick(a.spent()), pick(b.spent())) })
		return fmt.Sprintf("%s (%s)", run.caption(), figure.Seconds(pick(run.spent())))
	}
	return fmt.Sprintf("%s Of these %d, the quickest on the token is %s, and on the server %s.", text, len(tied),
		least(func(c *result.Costs) Number { return c.TokenTime }), least(func(c *result.Costs) Number { return c.WorkerTime }))
}

// insecure names the runs that may have no security at all, whatever else they meet.
func (k ranking) insecure() string {
	var names []string
	for _, run := range k.runs {
		if run.Security != nil && run.Security.Bits < 1 {
			names = append(names, run.caption())
		}
	}
	switch {
	case names == nil:
		return ""
	case len(names) > 5 || len(k.runs[0].swept) > 1:
		return fmt.Sprintf("Security is estimated at 0 bits in %s.", figure.Plural(len(names), "configuration"))
	}
	return fmt.Sprintf("Security is estimated at 0 bits for %s.", document.Listed(names))
}

// table has a row for each run, and the columns that say something.
func (k ranking) table() document.Table {
	first := k.runs[0]
	t := document.Table{Title: "Configurations, the best first", File: "configurations", Form: document.Ranking, Keys: 1 + len(first.swept)}
	by := k.by.name
	if first.targets != nil {
		by = "the targets missed, then by " + by
	}
	if k.comparesProtocols() {
		by += ", and then by the token's time"
	}
	t.Note = "Ranked by " + by + ". Beneath a figure is its range."
	column := func(name string, wanted func(*point) bool, cell func(*point) document.Cell) {
		if wanted == nil || k.some(wanted) {
			document.Column(&t, k.runs, document.Text(name), cell)
		}
	}
	column("rank", nil, func(run *point) document.Cell {
		c := document.Figured(Number(1+slices.Index(k.runs, run)), figure.Amount)
		if k.empty() {
			return c
		} else if run == first && first.Met() {
			c.Text, c.Tone = "best", document.Good
		} else if run == first {
			c.Text, c.Tone = "nearest", document.Doubtful
		}
		return c
	})
	for i, p := range first.swept {
		axis := k.sweepAxis(i)
		column(k.keyName(p.Key), nil, func(run *point) document.Cell {
			c := document.Text(run.shown(i))
			if axis.Names == nil {
				c.Value = &axis.places[slices.Index(k.Runs, run)]
			}
			return c
		})
	}
	column("verdict", func(run *point) bool { return run.targets != nil }, func(run *point) document.Cell { return document.OutcomeCell(run.outcome()) })
	for i, goal := range first.targets {
		head := document.Cell{Text: figure.Title(goal.Expectation)}
		if goal.Figure != "" {
			head.Note = "target " + goal.Operator + " " + figure.Limit(goal.Expectation)
		}
		document.Column(&t, k.runs, head, func(run *point) document.Cell { return run.targets[i].Cell() })
	}
	for _, f := range k.columns() {
		if !first.expects(f.key) {
			column(f.name, f.wanted, f.cell)
		}
	}
	return t
}
