package result

import (
	"math"
	"slices"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/tally"
)

// Estimate is a rate that was not counted, with its 95% interval.
type Estimate = stats.Interval

// Estimates are the figures for rejections that are too rare to count. They stand
// for a run and for each fleet, and are nil unless they were worked out.
type Estimates struct {
	FRREstimate *Estimate  `json:"frr_estimate"`
	DeviceFRR   *DeviceFRR `json:"device_frr"`
	// Otherwise is nil unless FRREstimate rests on an assumption of the model.
	Otherwise *Otherwise `json:"frr_estimate_otherwise"`
	// NoEstimate says why they are nil although they were wanted.
	NoEstimate string `json:"no_estimate,omitempty"`
}

// DeviceFRR gives the FRR that half, 99% and 99.9% of the tokens each stay within.
type DeviceFRR struct {
	P50  Estimate `json:"p50"`
	P99  Estimate `json:"p99"`
	P999 Estimate `json:"p999"`
	// Above is nil if no expectation sets a target for FRR.
	Above *TokensAbove `json:"above_target"`
}

// TokensAbove is how many tokens are expected to have an FRR above a target, with its 95% interval.
type TokensAbove struct {
	Target float64 `json:"target"`
	Tokens float64 `json:"tokens"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
}

// estimates weighs some fleets by their traffic for FRR, and by their tokens in service for the FRR of a token.
func (p pooled) estimates(fleets []int) (e Estimates) {
	var traffic, tokens float64
	for _, i := range fleets {
		switch f := p.Fleets[i].Estimate; {
		case f == nil:
			return e
		case f.Obstacle != "" && len(p.Fleets) > 1:
			return Estimates{NoEstimate: "in fleet " + p.Setup.Fleets[i].Name + ", " + f.Obstacle}
		case f.Obstacle != "":
			return Estimates{NoEstimate: f.Obstacle}
		default:
			traffic, tokens = traffic+f.Traffic, tokens+float64(p.Setup.Fleets[i].InService())
		}
	}
	weighed := func(pick func(*assess.FleetEstimate) Estimate) (frr Estimate) {
		for _, i := range fleets {
			f, share := p.Fleets[i].Estimate, float64(p.Setup.Fleets[i].InService())/tokens
			if traffic > 0 {
				share = f.Traffic / traffic
			}
			frr.Add(share, pick(f))
		}
		return frr
	}
	e.FRREstimate = new(weighed(func(f *assess.FleetEstimate) Estimate { return f.FRR }))
	e.Otherwise = otherwise(*e.FRREstimate, weighed)
	if slices.ContainsFunc(fleets, func(i int) bool { return p.Fleets[i].Estimate.Tokens.Kinds == nil }) {
		return e
	}
	above := func(limit float64) (share Estimate) {
		for _, i := range fleets {
			share.Add(float64(p.Setup.Fleets[i].InService())/tokens, p.Fleets[i].Estimate.Above(limit))
		}
		return share
	}
	e.DeviceFRR = p.deviceFRR(fleets, tokens, above)
	return e
}

// deviceFRR takes the tokens of some fleets, and the share of them that is above any limit.
func (p pooled) deviceFRR(fleets []int, tokens float64, above func(limit float64) Estimate) *DeviceFRR {
	d := &DeviceFRR{P50: assess.Quantile(0.5, above), P99: assess.Quantile(0.99, above), P999: assess.Quantile(0.999, above)}
	if target, ok := p.target(fleets); ok {
		share := above(target)
		d.Above = &TokensAbove{target, tokens * share.Rate, tokens * share.Low, tokens * share.High}
	}
	return d
}

// farEstimate weighs some fleets by their size. An attacker picks its victim, so
// a fleet counts whether or not an impostor tried it.
func (p pooled) farEstimate(fleets []int) (Number, *Estimate) {
	weighed := func(pick func(*tally.Formulas) Number) Number {
		return p.formula(fleets, func(*tally.Cell) stats.Counter { return stats.Counter{} }, pick)
	}
	far := weighed(func(f *tally.Formulas) Number { return f.FAREstimate })
	if !far.Known() || slices.ContainsFunc(fleets, func(i int) bool { return p.Fleets[i].Formulas.FARRange == nil }) {
		return far, nil
	}
	return far, &Estimate{Rate: float64(far),
		Low:  float64(weighed(func(f *tally.Formulas) Number { return Number(f.FARRange.Low) })),
		High: float64(weighed(func(f *tally.Formulas) Number { return Number(f.FARRange.High) }))}
}

// target returns the strictest ceiling on a token's FRR in some fleets or, if there is none, on their FRR.
func (p pooled) target(fleets []int) (float64, bool) {
	for _, perToken := range []bool{true, false} {
		target := math.Inf(1)
		for _, e := range p.Setup.Expect {
			bears := e.Fleet == "" || len(fleets) == 1 && e.Fleet == p.Setup.Fleets[fleets[0]].Name
			if bears && e.Ceiling() && figure.About(e, figure.OnRejections) && figure.Of(e).PerToken() == perToken {
				target = min(target, e.Limit)
			}
		}
		if target <= 1 {
			return target, true
		}
	}
	return 0, false
}
