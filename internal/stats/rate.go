// Package stats turns counts into rates with intervals, and samples into means
// and quantiles. It knows nothing of what was counted.
package stats

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"unique"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/figure"
)

// Number is a figure that may be missing.
type Number = figure.Number

// Rate is a count with its 95% interval. The interval is for chips like those
// in the run, and allows for one token's outcomes being correlated.
type Rate struct {
	Count uint64  `json:"count"`
	Of    uint64  `json:"of"`
	Rate  Number  `json:"rate"` // missing if Of is 0
	Low   float64 `json:"low"`
	High  float64 `json:"high"`

	effective float64 // independent trials that would tell as much
	// What its trials may have missed is behind handles, so that equal Rates compare as equal.
	samples unique.Handle[samples]
	// A rate that leaves out trials of which something is known is no surer than
	// the one that takes them in.
	whole unique.Handle[whole]
	// unplayed is the share of their chances that the trials did not have.
	unplayed float64
}

// samples is a list, which ends at the zero Handle.
type samples struct {
	sample
	rest unique.Handle[samples]
}

// whole is what the bounds of a Rate with all its trials rest on.
type whole struct {
	rate      Number
	effective float64
	samples   unique.Handle[samples]
}

// Counter counts events among trials, in clusters that are independent of one
// another. A cluster is a token, or in a large fleet a group of them.
type Counter struct {
	// Open holds the count and the trials of each cluster that may yet grow:
	// all of them during a run, and measured chips, which every replication reuses.
	Open [][2]uint64 `json:"open,omitempty"`
	// The sums over closed clusters of their counts x and trials n.
	Clusters int     `json:"clusters,omitempty"`
	X        uint64  `json:"x,omitempty"`
	N        uint64  `json:"n,omitempty"`
	XX       float64 `json:"xx,omitempty"`
	XN       float64 `json:"xn,omitempty"`
	NN       float64 `json:"nn,omitempty"`
}

// Groups is the most clusters that a counter keeps.
const Groups = 256

// Add counts some events among some trials of one token.
func (c *Counter) Add(token int, count, of uint64) {
	g := token % Groups
	if g >= len(c.Open) {
		c.Open = append(c.Open, make([][2]uint64, g+1-len(c.Open))...)
	}
	c.Open[g][0] += count
	c.Open[g][1] += of
}

// AddTrial counts one trial of a token.
func (c *Counter) AddTrial(token int, happened bool) {
	if happened {
		c.Add(token, 1, 1)
	} else {
		c.Add(token, 0, 1)
	}
}

// Close ends the open clusters.
func (c *Counter) Close() {
	for _, g := range c.Open {
		if x, n := float64(g[0]), float64(g[1]); n > 0 {
			c.Merge(&Counter{Clusters: 1, X: g[0], N: g[1], XX: x * x, XN: x * n, NN: n * n})
		}
	}
	c.Open = nil
}

// Merge adds d. Open clusters of the same token are joined.
func (c *Counter) Merge(d *Counter) {
	for i, g := range d.Open {
		c.Add(i, g[0], g[1])
	}
	c.Clusters, c.X, c.N = c.Clusters+d.Clusters, c.X+d.X, c.N+d.N
	c.XX, c.XN, c.NN = c.XX+d.XX, c.XN+d.XN, c.NN+d.NN
}

// Stratum is one fleet's part in a rate.
type Stratum struct {
	Counter
	Chips Chips
}

// NewRate gives the interval of Korn and Graubard (1998): Clopper–Pearson on an
// effective number of trials, from the variance between clusters.
func NewRate(strata ...Stratum) Rate {
	var r Rate
	var variance, spread float64 // of the count; Satterthwaite's denominator
	var seen []sample
	for _, s := range strata {
		s.Close()
		r.Count, r.Of = r.Count+s.X, r.Of+s.N
		if g, n := float64(s.Clusters), float64(s.N); g > 1 {
			p := float64(s.X) / n
			v := max(0, s.XX-2*p*s.XN+p*p*s.NN) * g / (g - 1)
			variance, spread = variance+v, spread+v*v/(g-1)
		}
		if n, chips := float64(s.N), s.Chips.Count; chips > 0 && n > 0 {
			seen = append(seen, sample{s.Chips, max(min(chips, float64(s.Clusters)), -chips*math.Expm1(-n/chips)), n, float64(s.X) / n})
		}
	}
	if r.Of == 0 {
		return Rate{Rate: figure.Missing, High: 1}
	}
	n := float64(r.Of)
	p := float64(r.Count) / n
	r.Rate, r.effective = Number(p), n
	for _, s := range slices.Backward(seen) {
		s.share /= n
		r.samples = unique.Make(samples{s, r.samples})
	}
	if variance > 1e-9 {
		r.effective = min(n, p*(1-p)*n*n/variance*math.Pow(1.959964/studentT(variance*variance/spread), 2))
	}
	r.Low, r.High = r.bounds(1)
	return r
}

// bounds returns the interval that a run so many times larger would have.
func (r Rate) bounds(times float64) (low, high float64) {
	p, n := float64(r.Rate), max(1, r.effective*times)
	low, high = 0, 1
	switch half := 1.959964 * math.Sqrt(p*(1-p)/n); {
	case min(p, 1-p)*n > 1e5:
		low, high = p-half, p+half
	case n > 1e7 && p < 0.5:
		// The beta's inverse loses its digits here, and its Poisson limit is as good.
		high = mathext.GammaIncRegInv(p*n+1, 0.975) / n
		if p > 0 {
			low = mathext.GammaIncRegInv(p*n, 0.025) / n
		}
	default:
		if p > 0 {
			low = mathext.InvRegIncBeta(p*n, (1-p)*n+1, 0.025)
		}
		if p < 1 {
			high = mathext.InvRegIncBeta(p*n+1, (1-p)*n, 0.975)
		}
	}
	var unseen, beyond float64
	for list := r.samples; list != (unique.Handle[samples]{}); list = list.Value().rest {
		s := list.Value()
		unseen, beyond = unseen+s.share*s.unseen(times), beyond+s.share*s.beyond(s.rate+high-p, times)
	}
	low, high = min(low, p*(1-unseen)), min(1, (max(high, p+(1-p)*unseen)+beyond)/max(1e-18, 1-r.unplayed))
	if r.whole != (unique.Handle[whole]{}) {
		w := r.whole.Value()
		least, most := Rate{Rate: w.rate, effective: w.effective, samples: w.samples}.bounds(times)
		low, high = min(low, least), max(high, most)
	}
	return low, high
}

// Within widens a rate's interval to hold that of one which also takes in the trials that it leaves out.
func Within(r, all Rate) Rate {
	if r.Of > 0 && all.Of > r.Of {
		r.whole = unique.Make(whole{all.Rate, all.effective, all.samples})
		r.Low, r.High = r.bounds(1)
	}
	return r
}

// Wider returns whichever of two rates of the same count has the wider interval, with that stretched to hold the other's.
func Wider(a, b Rate) Rate {
	if b.High-b.Low > a.High-a.Low {
		a, b = b, a
	}
	a.Low, a.High = min(a.Low, b.Low), max(a.High, b.High)
	return a
}

// Curtailed widens a rate's interval for trials that did not have a share of their chances.
func Curtailed(r Rate, unplayed float64) Rate {
	if r.Of > 0 && unplayed > 0 {
		r.unplayed = unplayed
		r.Low, r.High = r.bounds(1)
	}
	return r
}

// studentT returns the 97.5% point of Student's t.
func studentT(freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: min(freedom, 1e6)}.Quantile(0.975)
}

// String gives the rate with its count and interval; zero, as a bound.
func (r Rate) String() string { return Written(r, figure.ShareNear(float64(r.Rate), r.High)) }

// Written is String in some notation.
func Written(r Rate, share figure.Format) string {
	count := figure.Amount(Number(r.Count)) + " of " + figure.Amount(Number(r.Of))
	switch {
	case r.Of == 0:
		return "nothing counted"
	case r.Count == 0:
		return fmt.Sprintf("below %s (%s)", share(Number(r.High)), count)
	}
	return fmt.Sprintf("%s (%s; %s to %s)", share(r.Rate), count, share(Number(r.Low)), share(Number(r.High)))
}

// SamplesNeeded returns about how many would bring a rate's whole interval to where
// holds is true, or 0 if none would, and whether they must come from more chips.
func SamplesNeeded(r Rate, holds func(float64) bool) (samples float64, fromMoreChips bool) {
	const steps = 1400
	times := func(step int) float64 { return 1.02 * math.Pow(1.05, float64(step)) }
	step := sort.Search(steps, func(step int) bool { low, high := r.bounds(times(step)); return holds(low) && holds(high) })
	if step == steps {
		return 0, false
	}
	needed := times(step) * float64(r.Of)
	unit := math.Pow10(max(0, int(math.Log10(needed))-1))
	// More trials on the same chips would not help if the chips make a third of the bound.
	_, high := Rate{Rate: r.Rate, effective: r.effective}.bounds(1)
	return math.Ceil(needed/unit) * unit, high < r.High*2/3 || r.effective < float64(r.Of)/2
}
