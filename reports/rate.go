package reports

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Rate is a count with its 95% interval. The interval is for chips like those
// in the run, and allows for one token's outcomes being correlated.
type Rate struct {
	Count uint64  `json:"count"`
	Of    uint64  `json:"of"`
	Rate  Number  `json:"rate"` // missing if Of is 0
	Low   float64 `json:"low"`
	High  float64 `json:"high"`

	effective     float64 // independent trials that would tell as much
	worse, unseen float64 // shares of chips that the run may have missed; see stratum
}

// counter counts events among trials, in clusters that are independent of one
// another. A cluster is a token, or in a large fleet a group of them.
type counter struct {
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

// groups is the most clusters that a counter keeps.
const groups = 256

func (c *counter) add(token int, count, of uint64) {
	g := token % groups
	if g >= len(c.Open) {
		c.Open = append(c.Open, make([][2]uint64, g+1-len(c.Open))...)
	}
	c.Open[g][0] += count
	c.Open[g][1] += of
}

func (c *counter) addTrial(token int, happened bool) {
	if happened {
		c.add(token, 1, 1)
	} else {
		c.add(token, 0, 1)
	}
}

func (c *counter) close() {
	for _, g := range c.Open {
		if x, n := float64(g[0]), float64(g[1]); n > 0 {
			c.merge(&counter{Clusters: 1, X: g[0], N: g[1], XX: x * x, XN: x * n, NN: n * n})
		}
	}
	c.Open = nil
}

func (c *counter) merge(d *counter) {
	for i, g := range d.Open {
		c.add(i, g[0], g[1])
	}
	c.Clusters, c.X, c.N = c.Clusters+d.Clusters, c.X+d.X, c.N+d.N
	c.XX, c.XN, c.NN = c.XX+d.XX, c.XN+d.XN, c.NN+d.NN
}

// stratum is one fleet's part in a rate.
type stratum struct {
	counter
	// chips, unless 0, is the number behind a rate that their luck decides. A few
	// chips may well miss the bad ones that make much of such a rate, and then
	// look too alike; so the upper bound allows for one more, at eight times the odds.
	chips float64
	// lasting is true if each chip keeps its luck for life, as with a fixed
	// challenge. Then the run may have missed a kind that always fails.
	lasting bool
}

// newRate gives the interval of Korn and Graubard (1998): Clopper–Pearson on an
// effective number of trials, from the variance between clusters.
func newRate(strata ...stratum) Rate {
	var r Rate
	var variance, spread float64 // of the count; Satterthwaite's denominator
	var worse, unseen float64
	for _, s := range strata {
		s.close()
		r.Count, r.Of = r.Count+s.X, r.Of+s.N
		if g, n := float64(s.Clusters), float64(s.N); g > 1 {
			p := float64(s.X) / n
			v := max(0, s.XX-2*p*s.XN+p*p*s.NN) * g / (g - 1)
			variance, spread = variance+v, spread+v*v/(g-1)
		}
		if n := float64(s.N); s.chips > 0 && n > 0 {
			seen := max(float64(s.Clusters), -s.chips*math.Expm1(-n/s.chips))
			if worse += n / (seen + 1); s.lasting {
				unseen += n * (1 - math.Pow(0.025, 1/seen))
			}
		}
	}
	if r.Of == 0 {
		return Rate{Rate: missing, High: 1}
	}
	n := float64(r.Of)
	p := float64(r.Count) / n
	r.Rate, r.effective, r.worse, r.unseen = Number(p), n, worse/n, unseen/n
	if variance > 1e-9 {
		r.effective = min(n, p*(1-p)*n*n/variance*math.Pow(1.959964/studentT(variance*variance/spread), 2))
	}
	r.Low, r.High = r.bounds(1)
	return r
}

// bounds returns the interval that a run so many times larger would have.
func (r Rate) bounds(times float64) (low, high float64) {
	p, n, unseen := float64(r.Rate), max(1, r.effective*times), r.unseen/times
	low, high = 0, 1
	switch half := 1.959964 * math.Sqrt(p*(1-p)/n); {
	case min(p, 1-p)*n > 1e5:
		low, high = p-half, p+half
	case n > 1e7 && p < 0.5:
		// The beta's inverse loses its digits here, and its Poisson limit is as good.
		if high = mathext.GammaIncRegInv(p*n+1, 0.975) / n; p > 0 {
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
	high += r.worse / times * (8*high/(1+7*high) - high)
	return min(low, p*(1-unseen)), max(high, p+(1-p)*unseen)
}

// studentT returns the 97.5% point of Student's t.
func studentT(freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: min(freedom, 1e6)}.Quantile(0.975)
}

// moments sums independent values, for their mean and its interval.
type moments struct {
	N       float64 `json:"n"`
	Sum     float64 `json:"sum"`
	Squares float64 `json:"squares"`
}

func (m *moments) add(x float64)   { m.merge(moments{1, x, x * x}) }
func (m *moments) merge(o moments) { *m = moments{m.N + o.N, m.Sum + o.Sum, m.Squares + o.Squares} }
func (m moments) mean() Number     { return Number(m.Sum / m.N) }

// interval is missing for fewer than two values.
func (m moments) interval() (low, high Number) {
	if m.N < 2 {
		return missing, missing
	}
	half := Number(studentT(m.N-1) * math.Sqrt(max(0, m.Squares-m.Sum*m.Sum/m.N)/(m.N-1)/m.N))
	return m.mean() - half, m.mean() + half
}
