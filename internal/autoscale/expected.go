package autoscale

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Load is the number of busy workers that one look would see, if nobody had to wait. It is taken to have a gamma distribution.
type Load struct {
	Mean     float64 `json:"mean"`
	Variance float64 `json:"variance"`
}

// OfCalls returns the load of calls that come at random, one in a second, and each keep a worker for some seconds.
// Its variance follows from Campbell's theorem.
func OfCalls(seconds float64) Load {
	short, long := min(seconds, Look), max(seconds, Look)
	return Load{Mean: seconds, Variance: short * short * (long - short/3) / (Look * Look)}
}

// Add adds so many times another load, whose calls are independent.
func (l *Load) Add(times float64, other Load) {
	l.Mean += times * other.Mean
	l.Variance += times * other.Variance
}

// varies reports whether chance could move a load by enough to matter.
func (l Load) varies() bool { return l.Mean > 0 && l.Variance > 1e-6*l.Mean*l.Mean }

func (l Load) gamma() distuv.Gamma {
	return distuv.Gamma{Alpha: l.Mean * l.Mean / l.Variance, Beta: l.Mean / l.Variance}
}

func (l Load) quantile(share float64) float64 {
	const seldom = 1e-3 // with a shape below this, nearly every look sees next to nothing
	if !l.varies() || l.gamma().Alpha < seldom {
		return l.Mean
	}
	return l.gamma().Quantile(share)
}

// Steady returns the mean number of workers under a steady load. That is more than the load over Busy,
// as workers are whole, and as the scaler goes by the highest of its latest looks.
func (p Policy) Steady(l Load) float64 {
	if !l.varies() {
		return float64(p.workersFor(l.Mean))
	}
	// The mean of a count is the sum, over each n, of the chance that it is above n. Of many terms, one stands for a step.
	const certain, mostTerms = 1e-5, 50
	deviation, look := math.Sqrt(l.Variance), l.gamma()
	least := p.workersFor(l.Mean - 2*deviation)
	mean, step := float64(least), max(1, int(6*deviation/p.Busy/mostTerms))
	for n := least; n < p.Max; n += step {
		terms := float64(min(step, p.Max-n))
		above := 1 - math.Pow(look.CDF((float64(n)+(terms-1)/2)*p.Busy), looksHeld)
		mean += terms * above
		if above < certain {
			break
		}
	}
	return mean
}

// Cycle returns the mean number of workers under loads that follow one another again and again, each for so many seconds.
func (p Policy) Cycle(loads []Load, seconds []float64) float64 {
	var paid, length, workers float64
	before := p.Steady(loads[len(loads)-1])
	for i, l := range loads {
		if i == 0 || l != loads[i-1] {
			workers = p.Steady(l)
		}
		// After a fall, the workers of before are held for a while.
		paid += workers*seconds[i] + max(0, before-workers)*min(Hold, seconds[i])
		before, length = workers, length+seconds[i]
	}
	return paid / length
}

// Burst returns the seconds of workers that are paid for beyond the usual, when some work comes evenly within
// some seconds, on top of a steady load. It follows the scaler look by look, with a queue that loses nothing.
func (p Policy) Burst(steady Load, work, within float64) (extra float64) {
	const longest = 30 * 24 * 3600 // a backlog may never be cleared
	type order struct {
		ready   float64
		workers int
	}
	usual := int(math.Round(p.Steady(steady)))
	scaler, ready, paid := &Scaler{Policy: p}, usual, usual
	var starting []order
	var waiting, arrived float64
	for now := 0.0; now < longest && (arrived < work || waiting > 0 || paid > usual); now += Look {
		for len(starting) > 0 && starting[0].ready <= now {
			ready, starting = ready+starting[0].workers, starting[1:]
		}
		byThen := work * min(1, (now+Look)/max(within, Look))
		waiting, arrived = waiting+byThen-arrived+steady.Mean*Look, byThen
		done := min(waiting, float64(min(ready, paid))*Look)
		waiting -= done
		extra += float64(paid-usual) * Look

		scaler.See(Sight{Done: done, Waiting: waiting})
		wanted := max(usual, scaler.Workers())
		if wanted > paid {
			starting = append(starting, order{now + Look + p.Delay, wanted - paid})
		}
		paid = wanted
	}
	return extra
}
