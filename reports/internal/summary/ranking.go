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

// ranking is a sweep's designs, the best first.
type ranking struct {
	*study
	designs []*design
	by      criterion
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
			return best.bits() >= 1 && (run.bits() < 1 || run.Security.High < best.Security.Low)
		}}
	byFailures = criterion{"the share of genuine authentications that fail", "fewest failed authentications", (*point).failures, (*point).failuresText,
		func(run, best *point) bool {
			estimated := run.FRR.Count == 0 && run.FRREstimate != nil && best.FRREstimate != nil
			return run.FRR.Low > best.FRR.High || run.Unserved.Low > best.Unserved.High || estimated && run.FRREstimate.Low > best.FRREstimate.High
		}}
)

func (r *study) ranked() ranking {
	k := ranking{r, r.designs(), byFailures}
	showsSecurity := !r.some((*point).lacksSecurity) && r.some(func(run *point) bool { return run.bits() >= 1 })
	switch {
	case len(k.designs) == 1:
	case !r.some(func(run *point) bool { return !priced(run) }):
		k.by = byPrice
	case (r.isAudit() || r.comparesProtocols()) && showsSecurity:
		k.by = bySecurity
	}
	protocols, unchosen := r.comparesProtocols(), r.unchosenKeys()
	standings := map[*point][]float64{}
	for _, run := range r.Runs {
		standings[run] = k.standing(run, protocols)
	}
	for _, d := range k.designs {
		// A condition in which no token calls says nothing of a design that was also run under others.
		if d.some(func(run *point) bool { return run.Unserved.Of > 0 }) {
			for _, run := range d.Runs {
				if run.Unserved.Of == 0 && run.Met() && run.troubles() == nil {
					standings[run] = slices.Repeat([]float64{math.Inf(-1)}, len(standings[run]))
				}
			}
		}
		slices.SortStableFunc(d.Runs, func(a, b *point) int { return slices.Compare(standings[b], standings[a]) })
		d.name, d.standing = d.worst().caption(unchosen...), slices.Clone(standings[d.worst()])
		for _, run := range d.Runs {
			for i, x := range standings[run] {
				d.standing[i] = max(d.standing[i], x)
			}
		}
	}
	slices.SortStableFunc(k.designs, func(a, b *design) int { return slices.Compare(a.standing, b.standing) })
	return k
}

// standing returns how badly a run does in each respect, the weightiest first.
func (k ranking) standing(run *point, comparesProtocols bool) []float64 {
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
	if comparesProtocols && run.spent().TokenTime.Known() {
		tokenTime = float64(run.spent().TokenTime)
	}
	failed, open := float64(len(run.missed(figure.NotMet))), float64(len(run.missed(figure.NotShown)))
	return []float64{dead, min(1, failed+open), failed, excess, open, k.trouble(run), run.shortfall(), k.by.value(run), tokenTime, run.failures(), latency}
}

// weakest returns the run in which a design does worst by the criterion. That need not be where it misses most.
func (k ranking) weakest(d *design) *point {
	runs := slices.DeleteFunc(slices.Clone(d.Runs), func(run *point) bool { return run != d.worst() && run.Unserved.Of == 0 })
	return slices.MaxFunc(runs, func(a, b *point) int { return cmp.Compare(k.by.value(a), k.by.value(b)) })
}

// mostTroubled returns the run in which a design has most trouble.
func (k ranking) mostTroubled(d *design) *point {
	return slices.MaxFunc(d.Runs, func(a, b *point) int { return cmp.Compare(k.trouble(a), k.trouble(b)) })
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
	return k.Runs[0].targets == nil && k.by.name == byFailures.name && !k.some(func(run *point) bool { return run.FRR.Of > 0 || run.brokenBy() != nil })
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

// meeting returns the designs that meet every target under all their conditions.
func (k ranking) meeting() []*design {
	return slices.DeleteFunc(slices.Clone(k.designs), func(d *design) bool { return !d.met() })
}

func (k ranking) answer() string {
	best, met, n := k.designs[0], len(k.meeting()), len(k.designs)
	always := ""
	if n < len(k.Runs) {
		always = " under all its conditions"
	}
	switch {
	case k.empty():
		return fmt.Sprintf("No genuine authentication got a verdict in any of the %d configurations.", len(k.Runs))
	case n == 1:
		return k.answerOnConditions()
	case !best.met() && met > 0:
		return fmt.Sprintf("No configuration that serves any token meets every expectation%s. Nearest: %s.", always, best.name)
	case best.worst().targets == nil:
		return fmt.Sprintf("Best of %d configurations: %s.", n, best.name)
	case met > 0:
		return fmt.Sprintf("Every expectation is met in %d of %d configurations. Best: %s.", met, n, best.name)
	case best.worst().outcome() == figure.NotShown:
		return fmt.Sprintf("None of the %d configurations can be shown to meet every expectation%s. Nearest: %s.", n, always, best.name)
	}
	return fmt.Sprintf("None of the %d configurations meets every expectation%s. Nearest: %s.", n, always, best.name)
}

func (k ranking) reason() string {
	switch {
	case k.empty():
		return ""
	case len(k.designs) == 1:
		return k.reasonOnConditions()
	}
	best := k.designs[0]
	troubled, targeted := k.mostTroubled(best), best.worst().targets != nil
	sentences := []string{k.onItsConditions()}
	peers := slices.DeleteFunc(k.meeting(), func(d *design) bool { return k.trouble(k.mostTroubled(d)) > k.trouble(troubled) })
	switch {
	case !best.met() || len(k.meeting()) == 1 && targeted:
		sentences = append(sentences, best.worst().reason())
	case len(peers) == 1 && !targeted:
		sentences = append(sentences, k.whyTheNextIsWorse())
	default:
		weakest, among := k.weakest(best), "It"
		if slices.ContainsFunc(k.designs, func(d *design) bool { return k.by.value(k.weakest(d)) < k.by.value(weakest) }) {
			among = "Of those that do as well on their targets and have no more trouble, it"
			if !targeted {
				among = "Of those that have no more trouble, it"
			}
		}
		sentences = append(sentences, fmt.Sprintf("%s has the %s: %s.", among, k.by.leader, k.by.figure(weakest)), k.ties(k.tiedWith(peers)))
	}
	if k.trouble(troubled) > 0 {
		sentences = append(sentences, "Even so, it "+document.Listed(troubled.troubles())+".")
	}
	return paragraph(append(sentences, k.insecure(), k.misses())...)
}

// whyTheNextIsWorse is for a ranking in which every other design has more trouble than the first.
func (k ranking) whyTheNextIsWorse() string {
	return fmt.Sprintf("Each of the others is worse off: the next %s.", document.Listed(k.mostTroubled(k.designs[1]).troubles()))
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

// tiedWith returns those of some designs whose figure the evidence cannot tell from that of the first.
func (k ranking) tiedWith(designs []*design) []*design {
	return slices.DeleteFunc(slices.Clone(designs), func(d *design) bool {
		return d != designs[0] && k.by.behind(k.weakest(d), k.weakest(designs[0]))
	})
}

// most returns the highest that some figure is under a design's conditions.
func (d *design) most(pick func(*point) Number) Number {
	return pick(slices.MaxFunc(d.Runs, func(a, b *point) int { return cmp.Compare(pick(a), pick(b)) }))
}

// ties says so if the best design's lead may be luck. Protocols that tie differ in whose time they take.
func (k ranking) ties(tied []*design) string {
	if len(tied) == 1 {
		return ""
	}
	others := len(tied) - 1
	text := fmt.Sprintf("On that, %s %s as well, as far as the evidence goes.", figure.Plural(others, "other"), figure.Agreeing(others, "does", "do"))
	quickest := func(among []*design, time func(*point) Number) *design {
		return slices.MinFunc(among, func(a, b *design) int { return cmp.Compare(a.most(time), b.most(time)) })
	}
	if !k.comparesProtocols() || tied[0].worst().Costs == nil {
		latency := func(run *point) Number { return run.Latency.P99 }
		if own, next := tied[0].most(latency), quickest(tied[1:], latency).most(latency); next > 1.1*own {
			text += fmt.Sprintf(" Of these it is the quickest, with a p99 latency of %s against %s for the next.", figure.Seconds(own), figure.Seconds(next))
		}
		return text
	}
	least := func(time func(*point) Number) string {
		d := quickest(tied, time)
		return fmt.Sprintf("%s (%s)", d.name, figure.Seconds(d.most(time)))
	}
	return fmt.Sprintf("%s Of these %d, the quickest on the token is %s, and on the server %s.", text, len(tied),
		least(func(run *point) Number { return run.spent().TokenTime }), least(func(run *point) Number { return run.spent().WorkerTime }))
}

// inOrder returns the runs of each design in turn.
func (k ranking) inOrder() (runs []*point) {
	for _, d := range k.designs {
		runs = append(runs, d.Runs...)
	}
	return runs
}

// insecure names the runs that may have no security at all, whatever else they meet.
func (k ranking) insecure() string {
	var names []string
	for _, run := range k.inOrder() {
		if run.Security != nil && run.Security.Bits < 1 {
			names = append(names, run.caption())
		}
	}
	switch {
	case names == nil:
		return ""
	case len(k.designs) < len(k.Runs):
		return fmt.Sprintf("Security is estimated at 0 bits in %s.", figure.Plural(len(names), "run"))
	case len(names) > 5 || len(k.Runs[0].swept) > 1:
		return fmt.Sprintf("Security is estimated at 0 bits in %s.", figure.Plural(len(names), "configuration"))
	}
	return fmt.Sprintf("Security is estimated at 0 bits for %s.", document.Listed(names))
}

// heading returns the title of the table, and the note that says how its rows are ordered.
func (k ranking) heading() (title, note string) {
	by := k.by.name
	if k.Runs[0].targets != nil {
		by = "the targets missed, then by " + by
	}
	if k.comparesProtocols() {
		by += ", and then by the token's time"
	}
	switch {
	case k.empty():
		return "Configurations", ""
	case len(k.designs) == 1:
		return "Conditions, the worst first", "Ordered by " + by + ". "
	case len(k.designs) < len(k.Runs):
		return "Configurations, the best first", "Ranked by " + by + ". Each has a row for each of its conditions, the worst first. "
	}
	return "Configurations, the best first", "Ranked by " + by + ". "
}

// rankCells returns the first cell of each run's row. A design's runs share its rank.
func (k ranking) rankCells() map[*point]document.Cell {
	cells := map[*point]document.Cell{}
	for i, d := range k.designs {
		for j, run := range d.Runs {
			c := document.Figured(Number(1+i), figure.Amount)
			switch {
			case len(k.designs) == 1:
				c = document.Figured(Number(1+j), figure.Amount)
				if j == 0 && !k.empty() && k.hasWorst(d) {
					c.Text = "worst"
				}
			case k.empty() || i > 0:
			case d.met():
				c.Text, c.Tone = "best", document.Good
			default:
				c.Text, c.Tone = "nearest", document.Doubtful
			}
			cells[run] = c
		}
	}
	return cells
}

// table has a row for each run, and the columns that say something.
func (k ranking) table() document.Table {
	runs, ranks := k.inOrder(), k.rankCells()
	first := runs[0]
	title, note := k.heading()
	t := document.Table{Title: title, Note: note + "Beneath a figure is its range.", File: "configurations", Form: document.Ranking, Keys: 1 + len(first.swept)}
	column := func(name string, wanted func(*point) bool, cell func(*point) document.Cell) {
		if wanted == nil || k.some(wanted) {
			document.Column(&t, runs, document.Text(name), cell)
		}
	}
	column("rank", nil, func(run *point) document.Cell { return ranks[run] })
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
	column("cases met", (*point).hasCases, (*point).casesCell)
	for i, goal := range first.targets {
		head := document.Cell{Text: figure.Title(goal.Expectation)}
		if goal.Figure != "" {
			head.Note = "target " + goal.Operator + " " + figure.Limit(goal.Expectation)
		}
		document.Column(&t, runs, head, func(run *point) document.Cell { return run.targets[i].Cell() })
	}
	for _, f := range k.columns() {
		if !first.expects(f.key) {
			column(f.name, f.wanted, f.cell)
		}
	}
	return t
}
