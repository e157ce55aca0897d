package result

import (
	"fmt"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/warning"
)

// A short run on LoRaWAN rests on the duty that it begins with. That comes from a past in which each call had one round,
// the server was quick, and no adversary called.

// warnOfDuty points out each network that is near its duty cycle, in a run that is too short to show how it would go on.
func (p pooled) warnOfDuty(all *doubts, r *Run) {
	const (
		near, nearOwn, more  = 0.6, 0.2, 0.05
		warmedUp, longEnough = 2 * engine.Hour, 12 * engine.Hour
		// One gateway's luck lasts for an hour.
		enoughHours = 5
		// The calls at each end of a run meet fewer others, which matters unless it is so many times as long as a call.
		enoughCalls = 10
	)
	s := p.Setup.Settings
	for first, f := range p.Setup.Fleets {
		if f.Radio == nil || f.Radio.Network != first || f.Radio.Kind != radio.LoRaWAN || f.Radio.Duty == 1 {
			continue
		}
		var fleets []int
		ownUse, rounds, slowest := 0.0, 1.0, 0.0
		for i, other := range p.Setup.Fleets {
			if other.Radio != nil && other.Radio.Network == first {
				fleets = append(fleets, i)
				if own := &r.Fleets[i]; Served(&own.Figures) > 0 {
					rounds, slowest = max(rounds, float64(own.Rounds)), max(slowest, float64(own.Latency.Max))
				}
				ownUse = max(ownUse, other.Radio.OwnUse)
			}
		}
		air, gatewaysAreNear := p.radio(fleets, &r.Server), meanLoad(p.Fleets[first].Air.Loads).Pace > near
		var unforeseen string
		switch {
		case s.Warmup >= warmedUp.Seconds() || s.Duration >= longEnough.Seconds() || !gatewaysAreNear && rounds*ownUse < nearOwn:
		case float64(air.AdversaryFrames) > more*float64(air.Frames):
			unforeseen = "the adversaries"
		case rounds > 1+more:
			unforeseen = "further rounds"
		case float64(air.SlowReplies+air.Setbacks.LateReply) > more*float64(air.Tries):
			unforeseen = "slow replies"
		}
		hours := p.replications * float64(f.Radio.Gateways) * max(1, (s.Duration-s.Warmup)/engine.Hour.Seconds())
		message := "fleet " + f.Name + " is near a duty cycle's limit, "
		switch {
		case unforeseen != "":
			message += fmt.Sprintf("and the hour before the run leaves out %s, so latency and unserved may be too good; give it a warmup of %v", unforeseen, warmedUp)
		case !gatewaysAreNear || p.Setup.Pace == 0:
			continue
		case s.Duration-s.Warmup < enoughCalls*slowest:
			message += fmt.Sprintf("and a call may last %s, so those at each end of the run meet too few others; make it %d times as long as that",
				figure.Seconds(Number(slowest)), enoughCalls)
		case hours < enoughHours:
			message += "where a gateway's luck lasts for an hour, so the intervals are too narrow; lengthen the run, or raise replications"
		default:
			continue
		}
		*all = append(*all, warning.Warning{Kind: warning.Unsustainable, Key: "duration", Message: message})
	}
}

// unlessUnsustainable keeps a radio that might not go on as it did from meeting a limit on how well it serves.
func (r *Run) unlessUnsustainable(e figure.Expectation, v Verdict) Verdict {
	if !e.Ceiling() || !figure.About(e, figure.OnLatency, figure.OnUnserved, figure.OnAir) || !warning.Has(warning.In(r), warning.Unsustainable) {
		return v
	}
	if e.Fleet != "" && SubjectOf(r, e.Fleet).radio() == nil {
		return v
	}
	return downgradeIfMet(v, figure.NotShown, figure.Unsustainable, ", but the radio might not keep that up, as a warning says")
}
