// Package sensitivity says what the cases that were drawn under `uncertain` came to: how often each
// target is met, which inputs matter, and where a design breaks. Runs and plans share it.
package sensitivity

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/doubt"
	"treverse/internal/figure"
	"treverse/internal/stats"
)

// Sensitivity is how a design fares over the ranges under `uncertain`.
type Sensitivity struct {
	Cases int `json:"cases"`
	// MetShare is the share of the cases that meet every target, and Met is that with its interval. Both are missing without targets.
	MetShare figure.Number `json:"met_share"`
	Met      *stats.Rate   `json:"met"`
	// RankedBy is the Text of the figure that is most in doubt. Inputs are ranked by that, the weightiest first.
	RankedBy string  `json:"ranked_by"`
	Inputs   []Input `json:"inputs"`
	// Figures holds that of each target, and then the headline figures that have none.
	Figures []Figure `json:"figures"`
}

// Input is one uncertain setting.
type Input struct {
	Weight
	Range doubt.Range `json:"range"`
	// Scan is how the design fares as this input alone goes through its range. It is nil without targets, and in a plan.
	Scan *Scan `json:"scan"`
}

// Weight is how much an input matters to a figure.
type Weight struct {
	Key string `json:"key"`
	// Share is Sobol's total index: the share of the variance of the figure's logarithm in which
	// the input has a part. Alone is his first index, the share that it causes by itself.
	Share float64 `json:"share"`
	Alone float64 `json:"alone"`
}

// Figure is one figure over the cases.
type Figure struct {
	// Expectation is a target or, if it has no Operator, only names a figure.
	figure.Expectation
	Met *stats.Rate `json:"met"` // nil for a figure without a target
	// NotShown counts the cases whose evidence could not decide. They are not among those that are Met.
	NotShown int `json:"not_shown"`
	// 95% of the cases lie from Low to High.
	Low    figure.Number `json:"low"`
	Median figure.Number `json:"median"`
	High   figure.Number `json:"high"`
	// Inputs holds the weightiest first. Unexplained is the share of the variance that is put down to none of them.
	Inputs      []Weight `json:"inputs"`
	Unexplained float64  `json:"unexplained"`

	levels []float64
	fit    doubt.Surface
}

// Outcome is what one case gave: a verdict on each subject. A subject without an Operator
// is no target, and its verdict holds only its figure. A verdict beyond the subjects is a further check.
type Outcome []figure.Verdict

// Met reports whether a case meets every target and passes every further check.
func (o Outcome) Met(subjects []figure.Expectation) bool {
	for i, v := range o {
		if !v.Met && (i >= len(subjects) || isTarget(subjects[i])) {
			return false
		}
	}
	return true
}

func isTarget(e figure.Expectation) bool { return e.Operator != "" }

// Of returns the Sensitivity that some cases show. Each has a verdict on each of the subjects.
func Of(ranges []doubt.Range, subjects []figure.Expectation, cases []doubt.Case, outcomes []Outcome) *Sensitivity {
	s := &Sensitivity{Cases: len(cases), MetShare: figure.Missing}
	if slices.ContainsFunc(subjects, isTarget) {
		s.Met = shareOf(outcomes, func(o Outcome) bool { return o.Met(subjects) })
		s.MetShare = s.Met.Rate
	}
	for i, e := range subjects {
		// A figure that only some cases have, as an estimate may be, would give a range that leans their way.
		verdicts := verdictsOn(outcomes, i)
		if isTarget(e) || !slices.ContainsFunc(verdicts, func(v figure.Verdict) bool { return !v.Value.Known() }) {
			s.Figures = append(s.Figures, figureOf(ranges, e, cases, verdicts))
		}
	}
	if s.Figures == nil {
		return s
	}
	ranked := slices.MaxFunc(s.Figures, func(a, b Figure) int { return slices.Compare(a.doubtfulness(), b.doubtfulness()) })
	s.RankedBy = ranked.Text
	for _, w := range ranked.Inputs {
		i := slices.IndexFunc(ranges, func(r doubt.Range) bool { return r.Key == w.Key })
		s.Inputs = append(s.Inputs, Input{Weight: w, Range: ranges[i]})
	}
	return s
}

// verdictsOn returns each outcome's verdict on one subject.
func verdictsOn(outcomes []Outcome, subject int) (verdicts []figure.Verdict) {
	for _, o := range outcomes {
		verdicts = append(verdicts, o[subject])
	}
	return verdicts
}

func shareOf[Case any](cases []Case, counts func(Case) bool) *stats.Rate {
	var counted stats.Stratum
	for _, c := range cases {
		counted.AddTrial(0, counts(c))
	}
	// A single cluster gets Clopper and Pearson's interval, as independent trials do.
	return new(stats.NewRate(counted))
}

func figureOf(ranges []doubt.Range, e figure.Expectation, cases []doubt.Case, verdicts []figure.Verdict) Figure {
	f := Figure{Expectation: e, Low: figure.Missing, Median: figure.Missing, High: figure.Missing, levels: Levels(e, verdicts)}
	if isTarget(e) {
		f.Met = shareOf(verdicts, func(v figure.Verdict) bool { return v.Met })
	}
	var values []float64
	for _, v := range verdicts {
		if v.Outcome == figure.NotShown {
			f.NotShown++
		}
		if v.Value.Known() {
			values = append(values, float64(v.Value))
		}
	}
	if slices.Sort(values); values != nil {
		quantile := func(q float64) figure.Number { return figure.Number(stat.Quantile(q, stat.Empirical, values, nil)) }
		f.Low, f.Median, f.High = quantile(0.025), quantile(0.5), quantile(0.975)
	}
	f.fit = doubt.Fit(cases, f.levels)
	alone, total := f.fit.Indices()
	for i, r := range ranges {
		f.Inputs = append(f.Inputs, Weight{r.Key, total[i], alone[i]})
	}
	slices.SortStableFunc(f.Inputs, func(a, b Weight) int { return cmp.Compare(b.Share, a.Share) })
	f.Unexplained = f.fit.Unexplained()
	return f
}

// doubtfulness orders the figures. First come the targets that are near their limit, by how much their verdict varies and then by how
// near they are. Then come the targets that the inputs move much, the headline figures, and last whatever they hardly move.
func (f Figure) doubtfulness() []float64 {
	const near, much = 5, 0.1 // in standard deviations, and in logarithms
	mean, deviation := stat.MeanStdDev(f.levels, nil)
	switch {
	case f.fit.Flat():
		return []float64{0}
	case f.Met == nil:
		return []float64{2}
	}
	met, distance := float64(f.Met.Rate), math.Abs(mean)/deviation
	switch {
	case met > 0 && met < 1, distance < near:
		return []float64{4, met * (1 - met), -distance}
	case f.fit.Spread() > much:
		return []float64{3, -distance}
	}
	return []float64{1, -distance}
}
