package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/tally"
)

// Recovery follows the tokens that called during a burst, such as one after a power cut.
type Recovery struct {
	At Number `json:"at_s"`
	// Back counts those that were accepted by the end of the run, then or at a later call.
	Back   uint64 `json:"back"`
	Tokens uint64 `json:"tokens"`
	// These are the seconds from the burst's start until so many of the tokens were back. Each is missing if they never were.
	Half       Number `json:"half_s"`
	Ninety     Number `json:"p90_s"`
	NinetyNine Number `json:"p99_s"`
	// Watched is the seconds from the burst's start to the end of the run.
	Watched Number `json:"watched_s"`

	all *[]*tally.Burst // that it is the slowest of; nil in a report that was read back
}

// stragglers is the share of a burst's tokens that a target on recovery does not wait for.
const stragglers = 0.01

// until returns the seconds until a share of a burst's tokens were back. Those that the run ended too soon to wake were not.
func until(b *tally.Burst, share float64) Number {
	wanted := math.Ceil(share*float64(b.Woken)*max(1, b.Within/b.Watched) - 1e-9)
	if wanted > float64(b.Returned) {
		return figure.Missing
	}
	return b.Back.Quantile(wanted / float64(b.Returned))
}

// recovery returns nil if no token of the fleets called in a burst.
func (p pooled) recovery(fleets []int) *Recovery {
	var all []*tally.Burst
	for _, i := range fleets {
		for j := range p.Fleets[i].Air.Bursts {
			if b := &p.Fleets[i].Air.Bursts[j]; b.Woken > 0 {
				all = append(all, b)
			}
		}
	}
	if all == nil {
		return nil
	}
	slowness := func(b *tally.Burst) float64 {
		if seconds := until(b, 1-stragglers); seconds.Known() {
			return -1 / float64(seconds)
		}
		return 1 - float64(b.Returned)/float64(b.Woken)
	}
	b := slices.MaxFunc(all, func(a, b *tally.Burst) int { return cmp.Compare(slowness(a), slowness(b)) })
	return &Recovery{Number(b.At), b.Returned, b.Woken, until(b, 0.5), until(b, 0.9), until(b, 1-stragglers), Number(b.Watched), &all}
}

// judgeRecovery gives the worst of the verdicts on each burst.
func judgeRecovery(e figure.Expectation, r *Radio) Verdict {
	if r == nil || r.Recovery == nil || r.Recovery.all == nil {
		return noFigure(e, "no token of a shared radio called in a burst")
	}
	var verdicts []Verdict
	for _, b := range *r.Recovery.all {
		verdicts = append(verdicts, judgeBurst(e, b))
	}
	badness := map[figure.Outcome]int{figure.NotShown: 1, figure.NotMet: 2}
	return slices.MaxFunc(verdicts, func(a, b Verdict) int {
		return cmp.Or(badness[a.Outcome]-badness[b.Outcome], cmp.Compare(a.Value, b.Value))
	})
}

func judgeBurst(e figure.Expectation, b *tally.Burst) Verdict {
	seconds, woken := until(b, 1-stragglers), float64(b.Woken)
	if !seconds.Known() {
		// The time is known only to be longer than the run had left.
		written := fmt.Sprintf("over %s: by the end of the run, only %s were back in, of %s that had called",
			figure.Seconds(Number(b.Watched)), figure.Amount(Number(b.Returned)), figure.Plural(int(b.Woken), "token"))
		v := judgeRange(e, figure.Missing, b.Watched, math.MaxFloat64, written)
		v.High = figure.Missing
		return v
	}
	v := judgeValue(e, seconds)
	if !e.Ceiling() {
		return v
	}
	late := b.Back.CountAbove(e.Limit) + woken - float64(b.Returned)
	v = figure.Explained(v, figure.ExplanationOf(v).Using(late/stats.MostToShowBelow(woken, stragglers)))
	if stats.ShownBelow(late, woken, stragglers) {
		return v
	}
	const caveat = "; but %s of %s tokens took longer, which is too few samples to show it; raise replications"
	return downgradeIfMet(v, figure.NotShown, figure.TooFewSamples, fmt.Sprintf(caveat, figure.Count(late), figure.Count(woken)))
}
