package world

import (
	"treverse/internal/assess"
	"treverse/protocol"
)

// usage counts what an adversary has used of the limits of one fleet's tokens.
type usage struct {
	calls, questions, misses float64
	// ofRetired counts the calls that came too late to use anything.
	ofRetired float64
}

// note counts one exchange with the server.
func (u *usage) note(opens bool, reply *protocol.Message, misses int) {
	u.misses += float64(misses)
	if reply.Step == protocol.Ask {
		u.questions++
	}
	if opens {
		u.calls++
	}
	if opens && reply.Cause == protocol.Retired {
		u.ofRetired++
	}
}

// pressures returns the pace at which each adversary would use up the limits of a fleet's tokens, if none were ever retired.
func (w *world) pressures(fleet int) (all []assess.Pressure) {
	for _, c := range w.campaigns {
		u := c.usage[fleet]
		if u.calls == u.ofRetired {
			continue
		}
		pace := u.calls / float64(c.quotas[fleet]) / (w.Duration - w.Warmup).Seconds()
		each := pace / (u.calls - u.ofRetired)
		all = append(all, assess.Pressure{Tokens: c.quotas[fleet], Calls: pace, Questions: each * u.questions, Misses: each * u.misses})
	}
	return all
}
