package plan

import (
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/reports"
	"treverse/scenarios"
)

// Check is a verdict on a setting.
type Check struct {
	reports.Verdict
	// Moment is the time of the life that the verdict is for, in seconds. It is nil if one time is like any other.
	Moment *float64 `json:"moment_s,omitempty"`

	// Of one that is not met: what might mend it, and the logarithm of the factor by which it misses.
	remedy remedy
	excess float64
	// aboutService is true if it is one that more workers or gateways may bring nearer.
	aboutService bool
	// byFormula is true if far_estimate has stood in for a FAR that is too rare to count.
	byFormula bool
	// elsewhere is true if it failed in other uncertain cases than that of its choice.
	elsewhere bool
}

// brief returns its reason, without any advice.
func (c Check) brief() string { return figure.ExplanationOf(c.Verdict).Brief() }

// tightness orders the verdicts on one target, the worst last.
func (c Check) tightness(e scenarios.Expectation) float64 {
	const missed = 1e4 // more than any excess
	switch {
	case !c.Met:
		return missed + c.excess
	case !c.Value.Known():
		return math.Inf(-1)
	case onRejections(e):
		return figure.Excess(e, float64(c.Value)) // the bounds of a count say more of its size than of its moment
	}
	return max(figure.Excess(e, float64(c.Low)), figure.Excess(e, float64(c.High)))
}

// remedy is what might mend a miss, and so says which other options have it too.
type remedy uint8

const (
	unknown remedy = iota
	moreWorkers
	fewerRounds
	moreBudget   // or more rounds
	largerBudget // or fewer rounds, which miss less often in all
	lessBudget   // or fewer rounds
	nothing
)

// condemns reports whether a miss is shared by an option with so much more budget, and so many more rounds.
func (r remedy) condemns(budget, rounds int) bool {
	switch r {
	case fewerRounds:
		return budget == 0 && rounds >= 0
	case moreBudget:
		return budget <= 0 && rounds <= 0
	case largerBudget:
		return budget <= 0 && rounds >= 0
	case lessBudget:
		return budget >= 0 && rounds >= 0
	}
	return r == nothing
}

// trial is a run, or what stands in for one.
type trial struct {
	*reports.Run
	scenario *scenarios.Scenario
	crowded  []uint64 // each fleet's genuine authentications that went unserved for want of a worker
	// milder says of each fleet whether another simulation has worse conditions for it, and so decides what this one cannot.
	milder []bool
	// limitsWithMisses is true if its fleets' Limited allow for the rounds that miss.
	limitsWithMisses bool
}

func newTrial(s *scenarios.Scenario, tallies ...*reports.Tally) trial {
	t := trial{Run: reports.Pool(tallies), scenario: s, crowded: make([]uint64, len(s.Built)), milder: make([]bool, len(s.Built))}
	for _, tally := range tallies {
		for i, f := range tally.Fleets {
			t.crowded[i] += f.Whole.Crowded
		}
	}
	return t
}

// figuresFor returns those that a target is about, and how many of their authentications found no worker.
func (t trial) figuresFor(e scenarios.Expectation) (_ *reports.Figures, _ *reports.Estimates, crowded uint64) {
	for i := range t.Fleets {
		if f := &t.Fleets[i]; f.Name == e.Fleet {
			return &f.Figures, &f.Estimates, t.crowded[i]
		}
		crowded += t.crowded[i]
	}
	return &t.Figures, &t.Estimates, crowded
}

// checks returns the verdict on each target, and then on what every plan must do besides, if that is not met.
func (t trial) checks() (all []Check) {
	for _, e := range t.scenario.Expect {
		all = append(all, t.judge(e))
	}
	return slices.Concat(all, t.keepsUp(), t.serves(), t.lasts())
}

// serviceChecks is checks for a run that only has to show that tokens are served well.
func (t trial) serviceChecks() (all []Check) {
	for _, e := range t.scenario.Expect {
		if onService(e) {
			all = append(all, t.judge(e))
		} else {
			all = append(all, waived(e, "other runs show it"))
		}
	}
	return append(all, t.keepsUp()...)
}

// judgeAlone gives a run's own verdict, but lets far_estimate stand in for a FAR that is too rare to count.
func (t trial) judgeAlone(e scenarios.Expectation) Check {
	c := Check{Verdict: t.Judge(e)}
	figures, _, _ := t.figuresFor(e)
	if figure.Is(e, figure.FAR) && c.Outcome == reports.NotShown && figures.FAREstimate.Known() && tooRareToCount(e, figures.FAR) {
		e.Figure = string(figure.FAREstimate)
		v := t.Judge(e)
		why := figure.ExplanationOf(v).Advising("; too rare to count, so in a run expect far_estimate")
		c.Verdict, c.byFormula = figure.Explained(v, why), true
	}
	if !c.Met {
		c.remedy, c.excess = t.remedyFor(e, &c.Verdict), excessOf(e, float64(c.Value))
		c.aboutService = onService(e)
	}
	return c
}

func tooRareToCount(e scenarios.Expectation, far *reports.Rate) bool {
	return far == nil || e.Holds(float64(far.Rate)) && (e.Limit*float64(far.Of) < 10 || far.Count == 0)
}

func excessOf(e scenarios.Expectation, value float64) float64 { return max(0, figure.Excess(e, value)) }

// securityFor returns the security that a target is about.
func (t trial) securityFor(e scenarios.Expectation) *reports.Security {
	if i := slices.IndexFunc(t.Fleets, func(f reports.Fleet) bool { return f.Name == e.Fleet }); i >= 0 {
		return t.Fleets[i].Security
	}
	return t.Security
}

func (t trial) remedyFor(e scenarios.Expectation, v *reports.Verdict) remedy {
	figures, _, crowded := t.figuresFor(e)
	waited := t.Server.MaxQueue > 0 && !storeDominates(t.Run) || crowded > 0
	switch {
	case onSecurity(e) && v.Value.Known():
		if way := assess.WeakestWay(t.securityFor(e)); way.Kind == assess.ByLeak || way.Kind == assess.ByAdversary {
			return unknown
		}
		return lessBudget
	case !e.Ceiling():
		return unknown
	case storeOverloaded(t.Run) && (onService(e) || onRejections(e) && v.Outcome == reports.NotShown):
		return t.storeRemedy()
	case figure.ExplanationOf(*v).Cause == figure.FallsBehind && figures.FRR.Count > 0:
		return moreBudget
	case figure.Is(e, figure.Utilization),
		waited && figure.About(e, figure.OnLatency, figure.OnLoad, figure.OnUnserved, figure.OnAir),
		onRejections(e) && crowded > 0 && v.Outcome == reports.NotShown:
		return moreWorkers
	case !v.Value.Known() || figure.About(e, figure.OnBitErrors):
		return nothing
	case onRejections(e):
		if v.Outcome == reports.NotMet || v.Estimated || figures.FRR.Count > 0 {
			return moreBudget
		}
		return nothing // but more samples
	case v.Outcome == reports.NotShown && v.Value == 0:
		return nothing
	case figure.About(e, figure.OnLatency) && v.Outcome == reports.NotMet:
		return fewerRounds
	case figure.About(e, figure.OnImpostors), figure.Is(e, figure.TrialsMax):
		return lessBudget
	case e.Attack != "":
		// Fewer misses tell a listener less, but a wider search accepts a worse forgery.
		i := slices.IndexFunc(t.Attacks, func(a reports.Attack) bool { return a.Name == e.Attack })
		if attack := t.scenario.Attacks[i]; attack.OnlyOverhears && attack.Learns {
			return moreBudget
		}
	}
	return unknown
}
