package plan

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/text"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
)

// A higher threshold rejects fewer genuine tokens, and so spares rounds, but lets more forgeries in. So each option starts
// at the highest that the formulas for FAR and security allow, and one simulation mostly shows whether any would do. If a
// test then misses a target on one side alone, the option moves to another threshold, and takes its tests again.

const thresholdKey = "protocol.threshold"

// threshold is a share in thousandths, which tells apart every number of wrong bits in up to 1,000. It is 0 if the planner picks none.
type threshold int

const highestThreshold threshold = 500

func (t threshold) share() float64 { return float64(t) / 1000 }
func (t threshold) String() string { return text.Share.Format(t.share()) }

// bracket holds the thresholds of an option that have not been ruled out.
type bracket struct {
	Low, High threshold
	// Below and Above name the targets that rule out the others, if any do.
	Below, Above string
	// Hopeless names the targets that the formulas rule out at any threshold.
	Hopeless []string
	// Step is the size of the next move. Rose and Fell say which ways the option has moved.
	Step       threshold
	Rose, Fell bool
	// Nearest is the threshold that has missed least, and Missed its misses and their excess. Once Closed, the option stays there.
	Nearest threshold
	Missed  [2]float64
	Closed  bool
}

// leavesThresholdOpen reports whether a scenario's protocol has one, and the scenario gives it neither a value nor a range.
func leavesThresholdOpen(s *scenarios.Scenario) bool {
	uncertain := slices.ContainsFunc(s.Uncertain, func(r scenarios.Range) bool { return r.Key == thresholdKey })
	return s.Protocol.Uses("threshold") && !s.Given(thresholdKey) && !uncertain
}

// onForgeries reports whether a target is one that a lower threshold can only bring nearer.
func onForgeries(e scenarios.Expectation) bool {
	return onSecurity(e) || e.Ceiling() && (figure.About(e, figure.OnImpostors) || e.Attack != "")
}

// validThresholds returns the lowest and the highest that a protocol takes, on either side of its own.
func validThresholds(p protocol.Config) (low, own, high threshold) {
	own = max(1, threshold(1000*p.Threshold+0.5))
	takes := func(t threshold) bool {
		p.Threshold = t.share()
		return p.Validate() == nil
	}
	low, high = own, own
	for low > 1 && takes(low-1) {
		low--
	}
	for high < highestThreshold && takes(high+1) {
		high++
	}
	return low, own, high
}

// placeThresholds gives each of a choice's options the threshold with which it starts.
func (p *planner) placeThresholds(ctx context.Context, c *choice) error {
	if !c.picksThreshold {
		return nil
	}
	for _, o := range c.options {
		if err := p.placeThreshold(ctx, o); err != nil {
			return err
		}
	}
	return nil
}

func (p *planner) placeThreshold(ctx context.Context, o *option) error {
	c := o.choice
	low, own, high := validThresholds(c.scenario.Protocol)
	oneBit := threshold(1000 / max(1, c.scenario.Protocol.Traits().Length))
	b := &bracket{Low: low, High: high, Step: max(1, oneBit)}
	o.Threshold, o.Bracket = own, b
	if !c.expects(onForgeries) {
		return nil
	}
	f := &forgeries{p: p, ctx: ctx, option: *o, seen: map[threshold]forgery{}}
	b.Hopeless = f.at(low).misses
	binding := func(t threshold) []string {
		return slices.DeleteFunc(slices.Clone(f.at(t).misses), func(expect string) bool { return slices.Contains(b.Hopeless, expect) })
	}
	tooHigh := firstThreshold(low, high, func(t threshold) bool { return len(binding(t)) > 0 })
	if tooHigh > high {
		return f.err
	}
	b.High, b.Above = tooHigh-1, binding(tooHigh)[0]
	// Several thresholds round down to one number of bits. The lowest of them is the nearest to the share that is really allowed.
	if far := f.at(b.High).far; far > f.at(low).far {
		b.High = firstThreshold(low, b.High, func(t threshold) bool { return f.at(t).far >= far })
	}
	o.Threshold = b.High
	if !c.expects(onRejections) {
		o.Threshold = min(own, b.High)
	}
	return f.err
}

// firstThreshold returns the lowest from low to high of which something is true, as it then is of all higher ones. If there is none, it returns high+1.
func firstThreshold(low, high threshold, is func(threshold) bool) threshold {
	return low + threshold(sort.Search(int(high-low+1), func(i int) bool { return is(low + threshold(i)) }))
}

// forgeries works out what the formulas say of one option at each threshold. It keeps the first error.
type forgeries struct {
	p      *planner
	ctx    context.Context
	option option
	seen   map[threshold]forgery
	err    error
}

// forgery is what they say at one threshold.
type forgery struct {
	misses []string
	far    figure.Number
}

func (f *forgeries) at(t threshold) forgery {
	if _, seen := f.seen[t]; !seen && f.err == nil {
		f.option.Threshold = t
		f.seen[t], f.err = f.p.forgeryOf(f.ctx, &f.option)
	}
	return f.seen[t]
}

func (p *planner) forgeryOf(ctx context.Context, o *option) (forgery, error) {
	s, err := p.sketch(ctx, o, o.choice.scenario, 1)
	if err != nil {
		return forgery{}, err
	}
	idle, err := idleTally(s, true)
	if err != nil {
		return forgery{}, err
	}
	t := newTrial(s, idle)
	return forgery{expectsOf(t.missedByFormulas()), t.FAREstimate}, ctx.Err()
}

// remedyFor returns a check's own, unless it is on forgeries that a lower threshold may stop.
func (c *choice) remedyFor(check Check) remedy {
	forged := c.expects(func(e scenarios.Expectation) bool { return e.Text == check.Expect && onForgeries(e) })
	if c.picksThreshold && forged && check.remedy != nothing && check.Value.Known() {
		return lessBudget
	}
	return check.remedy
}

// sides returns a target that the option misses as its threshold is too low, and one as it is too high. Either may be "".
func (o *option) sides() (below, above string) {
	for _, m := range o.Misses {
		switch {
		case slices.Contains(o.Bracket.Hopeless, m.Expect):
		case m.Remedy == lessBudget:
			above = m.Expect
		case m.Remedy == moreBudget || m.Remedy == largerBudget:
			below = m.Expect
		}
	}
	return below, above
}

// moveThreshold takes an option that has missed a target to another threshold, if one may mend that: by growing steps, and then by halves.
func (o *option) moveThreshold() {
	b := o.Bracket
	if b == nil || b.Closed {
		return
	}
	below, above := o.sides()
	if below == "" && above == "" {
		return
	}
	if missed := [2]float64{float64(len(o.Misses)), o.excess()}; b.Nearest == 0 || slices.Compare(missed[:], b.Missed[:]) < 0 {
		b.Nearest, b.Missed = o.Threshold, missed
	}
	next := o.Threshold
	if below != "" {
		b.Low, b.Below, b.Rose, next = o.Threshold+1, below, true, min(b.High, next+b.Step)
	}
	if above != "" {
		b.High, b.Above, b.Fell, next = o.Threshold-1, above, true, max(b.Low, next-b.Step)
	}
	b.Step *= 2
	if b.Low > b.High {
		b.Closed, next = true, b.Nearest
	} else if b.Rose && b.Fell {
		next = (b.Low + b.High) / 2
	}
	if next == o.Threshold {
		return
	}
	moved := o.choice.newOption(o.Budget, o.Rounds)
	moved.Threshold, moved.Bracket = next, b
	moved.Misses = slices.DeleteFunc(o.Misses, func(m miss) bool { return m.Remedy != nothing })
	// With no target against it, a higher threshold is only for what further rounds do not mend.
	moved.Reluctant = moved.Reluctant || !o.choice.expects(onForgeries)
	*o = *moved
}

// refitted returns an option with the threshold that it would start with under a change to the scenario.
func (p *planner) refitted(ctx context.Context, o *option, set []string) (*option, error) {
	if o.Bracket == nil || !o.choice.expects(onForgeries) || !slices.ContainsFunc(set, changesRounds) {
		return o, nil
	}
	loaded, err := p.Load(ctx, slices.Concat(o.choice.set, set)...)
	if err != nil {
		return nil, err
	}
	changed := newChoice(loaded.Points[0])
	changed.set, changed.budgets = slices.Concat(o.choice.set, set), o.choice.budgets
	start := changed.newOption(o.Budget, o.Rounds)
	if err := p.placeThreshold(ctx, start); err != nil {
		return nil, err
	}
	same := *o
	same.Threshold = start.Threshold
	return &same, nil
}

// longerReadings returns overrides with which a threshold parts genuine tokens from impostors more sharply.
func longerReadings(p *protocol.Config) (all [][]string) {
	key, bits, most := "protocol.response_bits", p.ResponseBits, protocol.MaxBits
	if p.Uses("exchange_bits") {
		key, bits, most = "protocol.exchange_bits", p.ExchangeBits, protocol.MaxLength/2
	}
	for _, longer := range []int{bits * 3 / 2, 2 * bits, 4 * bits} {
		if bits < most {
			bits = min(most, (longer+7)/8*8)
			all = append(all, []string{fmt.Sprint(key, "=", bits)})
		}
	}
	return all
}

// squeezed reports whether targets on both sides have left an option no threshold.
func (o *option) squeezed() bool {
	return o.Bracket != nil && o.Bracket.Closed && o.Bracket.Below != "" && o.Bracket.Above != ""
}

// whyNoThreshold says so if the nearest try is squeezed, or misses a target at any threshold.
func (o *option) whyNoThreshold(nearest *Setting) string {
	if b := o.Bracket; b != nil && b.Hopeless != nil {
		return fmt.Sprintf("No threshold, however low, shows %s with %s.", document.Listed(b.Hopeless), figure.Plural(o.Rounds, "round"))
	}
	if !o.squeezed() {
		return ""
	}
	rounds := "with " + figure.Plural(o.Rounds, "round")
	if c := o.choice; len(c.rounds) > 1 && !slices.ContainsFunc(c.options, func(other *option) bool { return !other.squeezed() }) {
		rounds = "with any number of rounds that was tried"
	}
	meets := "meets"
	if !slices.ContainsFunc(nearest.Checks, func(c Check) bool { return c.Outcome == reports.NotMet }) {
		meets = "can be shown to meet"
	}
	const sentences = "No threshold %s both %s and %s, %s: the first needs a higher one than the second allows. " +
		"A longer response, fewer bit errors or a looser target would make room."
	return fmt.Sprintf(sentences, meets, o.Bracket.Below, o.Bracket.Above, rounds)
}
