package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// LowAmong returns the lower 95% bound of a rate, if the trials within each of its
// clusters are no more alike than those within each of a control's. It is 0 if the
// control has too few events to tell that.
func LowAmong(rate float64, own, control Counter) float64 {
	own.Close()
	control.Close()
	if control.X < 20 || control.X == control.N || control.NN == float64(control.N) || rate == 0 {
		return 0
	}
	// The correlation of two trials in one cluster, with room for its error.
	n, mean := float64(control.N), float64(control.X)/float64(control.N)
	spread := (control.XX - 2*mean*control.XN + mean*mean*control.NN) / (mean * (1 - mean))
	alike := min(1, max(0, (spread-n)/(control.NN-n))+2/math.Sqrt(control.NN-n)+1/math.Sqrt(float64(control.X))/4)
	trials := float64(own.N) / (1 + (own.NN/float64(own.N)-1)*alike)
	return distuv.Beta{Alpha: rate * trials, Beta: (1-min(1, rate))*trials + 1}.Quantile(0.025)
}

// ShownBelow reports whether some events among independent trials show that their chance is below a share.
func ShownBelow(events, trials, share float64) bool {
	return distuv.Binomial{N: trials, P: share}.CDF(events) <= 0.025
}

// ShownAbove is ShownBelow for the other end of the 95% interval.
func ShownAbove(events, trials, share float64) bool {
	return distuv.Binomial{N: trials, P: share}.CDF(events-1) > 0.975
}

// MostToShowBelow returns about the most events among some trials with which ShownBelow holds, and at least one.
func MostToShowBelow(trials, share float64) float64 {
	return max(1, trials*share-1.96*math.Sqrt(trials*share*(1-share))-0.5)
}

// TrialsToShowBelow returns about how many trials without an event it takes for ShownBelow.
func TrialsToShowBelow(share float64) float64 { return math.Ceil(3.7 / share) }
