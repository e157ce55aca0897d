package plan

import (
	"cmp"
	"context"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/sensitivity"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/cases"
	"treverse/sim/internal/study"
)

// A design is tried in a case as a plan is: at full size, at each of the case's own worst moments. Full estimates of FRR would
// take too long for so many, so each case gets a hasty one. The cases which that leaves in doubt then get a full one, the hardest first.

// casesFor returns how many a choice's designs are tried in.
func (c *choice) casesFor() int {
	usual := 100
	if c.expects(c.needsEstimate) || c.authentications() > quick {
		usual = 40
	}
	return setting.Or(c.point.Cases, usual)
}

// inCase simulates a design throughout its life, in one case and on that case's seed.
func (p *planner) inCase(ctx context.Context, o *option, workers int, k doubt.Case, v variation) (*Setting, error) {
	tuning, tuned, err := p.tuning(ctx, o)
	if err != nil {
		return nil, err
	}
	c, err := p.choiceIn(ctx, o.choice.point, k, tuning...)
	if err != nil {
		return nil, err
	}
	c.budgets, c.tunings = o.choice.budgets, map[variety]*protocol.Config{o.tunedBy(): tuned}
	if err := p.placeInLife(ctx, c); err != nil {
		return nil, err
	}
	same := *o
	same.choice, same.Misses = c, nil
	s, err := p.throughout(ctx, &same, workers, k.Seed, v)
	if err != nil {
		return nil, err
	}
	return p.despiteLulls(ctx, &same, s)
}

// trials is how one design has fared in some fresh cases.
type trials struct {
	ranges  []doubt.Range
	targets []scenarios.Expectation
	all     []*tried
	// allowed is how many may fail. It is a little under one in twenty, as the cases are only a sample.
	allowed int
}

// tried is a design in one case.
type tried struct {
	doubt.Case
	*Setting
	// inDoubt is true if all that it lacks is a full estimate.
	inDoubt bool
}

// tryCases tries the design with some number in cases of its own. The first design gets no more than it takes to tell that it fails, and why.
func (p *planner) tryCases(ctx context.Context, o *option, design int) (*trials, error) {
	point := o.choice.point
	drawn := doubt.Draw(engine.Root(p.own, 0).Named("planned cases").At(design), len(point.Uncertain), o.choice.casesFor())
	t := &trials{ranges: point.Uncertain, targets: point.Expect, allowed: len(drawn) / 25}
	first := len(drawn)
	if design == 0 {
		first = min(first, max(len(drawn)/3, 8+4*len(point.Uncertain)))
	}
	if err := p.gauge(ctx, o, t, drawn[:first]); err != nil || !t.passed() && design == 0 {
		return t, err
	}
	if err := p.gauge(ctx, o, t, drawn[first:]); err != nil {
		return nil, err
	}
	return t, p.resolve(ctx, o, t)
}

// gauge adds some cases, with hasty estimates.
func (p *planner) gauge(ctx context.Context, o *option, t *trials, drawn []doubt.Case) error {
	if _, _, err := p.tuning(ctx, o); err != nil { // the cases then share it
		return err
	}
	more := make([]*tried, len(drawn))
	err := study.Parallel(ctx, len(drawn), p.Jobs, nil, func(ctx context.Context, i int, _ func(float64)) error {
		s, err := p.aside().inCase(ctx, o, o.Workers, drawn[i], variation{hasty: true, everywhere: true})
		if err != nil {
			return err
		}
		more[i] = &tried{drawn[i], s, !s.met() && s.lacksOnlyAnEstimate(t.targets)}
		p.meter.gauged()
		return nil
	})
	t.all = append(t.all, more...)
	return err
}

// aside returns a planner for one case. It shares the journal, but its work counts against no allowance of the search.
func (p *planner) aside() *planner {
	other := &planner{Options: p.Options, study: p.study, journal: p.journal, own: p.own, fresh: p.fresh}
	other.meter.Options = &Options{}
	return other
}

// lacksOnlyAnEstimate reports whether each check that a setting fails, at any moment, is one that a hasty estimate could not decide.
func (s *Setting) lacksOnlyAnEstimate(targets []scenarios.Expectation) bool {
	for _, at := range slices.Concat(s.simulations(), []*Setting{s}) {
		for i, c := range at.Checks {
			turnsOnEstimate := i < len(targets) && onRejections(targets[i]) || c.Expect == serves || c.Expect == lasts || c.Expect == admitted
			if !c.Met && !(s.restsOnHaste() && turnsOnEstimate && c.Outcome == reports.NotShown) {
				return false
			}
		}
	}
	return true
}

func (s *Setting) restsOnHaste() bool {
	return slices.ContainsFunc(s.simulations(), func(at *Setting) bool { return at.hasty })
}

// resolve gives full estimates to the cases that are in doubt, the hardest first. Once some
// have passed in a row, so do those that are milder.
func (p *planner) resolve(ctx context.Context, o *option, t *trials) error {
	const inARow = 2
	hardness := t.rejections()
	doubtful := slices.DeleteFunc(slices.Clone(t.all), func(k *tried) bool { return !k.inDoubt })
	slices.SortStableFunc(doubtful, func(a, b *tried) int { return cmp.Compare(hardness[b], hardness[a]) })
	for passed := 0; len(doubtful) > 0 && passed < inARow && t.passed(); doubtful = doubtful[1:] {
		k := doubtful[0]
		s, err := p.inCase(ctx, o, o.Workers, k.Case, variation{everywhere: true})
		if err != nil {
			return err
		}
		k.Setting, k.inDoubt = s, false
		if passed++; !s.met() {
			passed = 0
		}
	}
	return nil
}

// rejections returns how near each case comes to a target for FRR. Hasty estimates are noisy, so
// it goes by the surface through them, if there is one.
func (t *trials) rejections() map[*tried]float64 {
	nearest := map[*tried]float64{}
	for i, e := range t.targets {
		if !onRejections(e) {
			continue
		}
		levels := t.levels(e, func(s *Setting) figure.Verdict { return s.Checks[i].Verdict })
		surface := doubt.Fit(t.cases(), levels)
		for j, k := range t.all {
			level := surface.At(k.Shares)
			if surface.Flat() {
				level = levels[j]
			}
			if before, seen := nearest[k]; !seen || level > before {
				nearest[k] = level
			}
		}
	}
	return nearest
}

func (t *trials) cases() (all []doubt.Case) {
	for _, k := range t.all {
		all = append(all, k.Case)
	}
	return all
}

func (t *trials) levels(e scenarios.Expectation, verdict func(*Setting) figure.Verdict) []float64 {
	var verdicts []figure.Verdict
	for _, k := range t.all {
		verdicts = append(verdicts, verdict(k.Setting))
	}
	return sensitivity.Levels(e, verdicts)
}

// failed returns the cases that are known to fail.
func (t *trials) failed() []*tried {
	return slices.DeleteFunc(slices.Clone(t.all), func(k *tried) bool { return k.met() || k.inDoubt })
}

func (t *trials) passed() bool { return len(t.failed()) <= t.allowed }

// surfaces returns those that say which cases are hard: that of each target, the most often
// missed first, and then those of what every plan must do.
// The load is among them however light it is, as the planner will take away every worker that its hard case does not need.
func (t *trials) surfaces() (all []doubt.Surface) {
	order, misses := make([]int, len(t.targets)), make([]int, len(t.targets))
	for i := range order {
		order[i] = i
		for _, k := range t.all {
			if !k.Checks[i].Met {
				misses[i]++
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return misses[b] - misses[a] })
	for _, i := range order {
		surface := doubt.Fit(t.cases(), t.levels(t.targets[i], func(s *Setting) figure.Verdict { return s.Checks[i].Verdict }))
		// A fraction of a bit of security is no reason to make a case harder.
		if misses[i] > 0 || !onSecurity(t.targets[i]) || surface.Spread() > math.Ln2/2 {
			all = append(all, surface)
		}
	}
	for _, read := range []func(*Setting) reports.Number{
		func(s *Setting) reports.Number { return s.busiest().run.Server.Offered },
		func(s *Setting) reports.Number { return s.Unserved.Rate },
		func(s *Setting) reports.Number { return reports.Number(1 + len(s.Checks) - len(t.targets)) }, // the further checks that fail
	} {
		levels := t.levels(scenarios.Expectation{}, func(s *Setting) figure.Verdict { return figure.Verdict{Value: read(s), High: read(s)} })
		all = append(all, doubt.Fit(t.cases(), levels))
	}
	return all
}

// decisive returns, for each check that some cases fail, one that the next design must pass. The very worst may go on failing.
func (t *trials) decisive() (all []doubt.Case) {
	type failing struct {
		doubt.Case
		excess float64
	}
	var names []string
	byCheck := map[string][]failing{}
	for _, k := range t.failed() {
		for _, c := range k.failed() {
			if byCheck[c.Expect] == nil {
				names = append(names, c.Expect)
			}
			byCheck[c.Expect] = append(byCheck[c.Expect], failing{k.Case, c.excess})
		}
	}
	for _, name := range names {
		worst := byCheck[name]
		slices.SortStableFunc(worst, func(a, b failing) int { return cmp.Compare(b.excess, a.excess) })
		k := worst[min(len(worst)-1, t.allowed/2)]
		if !slices.ContainsFunc(all, func(other doubt.Case) bool { return other.Seed == k.Seed }) {
			all = append(all, k.Case)
		}
	}
	return all
}

// sensitivity sums the cases up. A hasty estimate ranks the inputs, but is too rough to be shown.
func (t *trials) sensitivity() *reports.Sensitivity {
	subjects := slices.DeleteFunc(cases.Subjects(t.targets), func(e figure.Expectation) bool {
		return e.Operator == "" && !figure.Is(e, figure.Utilization, figure.TotalPrice) // the others would be of one moment alone
	})
	var outcomes []sensitivity.Outcome
	estimated := make([]bool, len(t.targets))
	for i := range estimated {
		estimated[i] = slices.ContainsFunc(t.all, func(k *tried) bool { return k.restsOnHaste() && k.Checks[i].Estimated })
	}
	for _, k := range t.all {
		var verdicts []figure.Verdict
		for i, c := range k.Checks {
			if k.inDoubt && t.passed() {
				c.Met, c.Outcome = true, reports.Met
			}
			if i < len(t.targets) && onRejections(t.targets[i]) && estimated[i] {
				c.Value = figure.Missing
			}
			verdicts = append(verdicts, c.Verdict)
		}
		further, overLife := verdicts[len(t.targets):], *k.run
		overLife.Server.Utilization, overLife.Costs = k.Utilization, k.Costs
		outcomes = append(outcomes, append(cases.OutcomeOf(&overLife, verdicts[:len(t.targets)], subjects), further...))
	}
	return sensitivity.Of(t.ranges, subjects, t.cases(), outcomes)
}
