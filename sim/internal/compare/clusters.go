package compare

import (
	"math"
	"strings"

	"treverse/internal/figure"
	"treverse/internal/stats"
)

func (r *run) replications() float64 { return float64(r.number("settings.replications")) }

func (r *run) served() float64 { return float64(r.number("unserved.of") - r.number("unserved.count")) }

// chipsOf returns how many a fleet has had in all replications. Measured chips are the same in each.
func (r *run) chipsOf(fleet values) float64 {
	if fleet["measured"] == "true" {
		return float64(fleet.number("tokens"))
	}
	return float64(fleet.number("tokens")) * r.replications()
}

func (r *run) chips() (n float64) {
	for _, fleet := range r.fleets {
		n += r.chipsOf(fleet)
	}
	return n
}

// victimsOf returns how many tokens an attack was tried on.
func (r *run) victimsOf(attack values) float64 {
	if n := attack.number("tokens"); n > 0 {
		return float64(n)
	}
	return r.chips()
}

// clustering returns the design effect: the factor on a figure's variance for each token calling many times.
// It is the largest that any of the run's counts shows, and at worst the calls of one token.
func (r *run) clustering(row figure.Row) float64 {
	worst := 1.0
	for _, fleet := range r.fleets {
		worst = max(worst, float64(fleet.number("unserved.of"))/r.chipsOf(fleet))
	}
	if r.designEffect == 0 || r.repeatsItsTiming(row) {
		return worst
	}
	return min(worst, max(1, r.designEffect))
}

// largestDesignEffect returns 0 if none of the run's counts is large enough to tell.
func (r *run) largestDesignEffect() (largest float64) {
	rates := []values{r.under("frr"), r.under("bit_errors")}
	for _, budget := range r.list("frr_by_budget") {
		rates = append(rates, budget.under("frr_round"))
	}
	for _, rate := range rates {
		largest = max(largest, designEffect(rate))
	}
	return largest
}

// designEffect compares a rate's interval with that of independent trials. It is 0 if the count is too small to tell.
// The upper half of an interval also allows for chips that the run did not have, so it takes the lower.
func designEffect(rate values) float64 {
	const leastCount = 20
	count, of := rate.number("count"), rate.number("of")
	if !(count >= leastCount && count <= of/2) {
		return 0
	}
	alone := stats.NewRate(stats.Stratum{Counter: stats.Counter{X: uint64(count), N: uint64(of)}})
	return math.Pow(float64(alone.Rate-rate.number("low"))/(float64(alone.Rate)-alone.Low), 2)
}

// repeatsItsTiming reports whether a figure may rest on luck that a token keeps for life, and that no count shows:
// its place on a shared radio, or the phase of periodic traffic, by which the same tokens meet in the queue each time.
func (r *run) repeatsItsTiming(row figure.Row) bool {
	queued := r.number("latency_parts_s.queue") > stats.SketchAccuracy*r.number("latency_s.mean")
	switch {
	case r.values["radio.kind"] != "":
		return row.Topic == figure.OnLatency || row.Topic == figure.OnLoad
	case row.Key != figure.MeanWait && (row.Topic != figure.OnLatency || !queued):
		return false
	}
	for _, value := range r.settings {
		if strings.Contains(value, "periodic") {
			return true
		}
	}
	return r.settings == nil
}
