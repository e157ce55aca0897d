package world

import (
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/sim/internal/rehearsal"
)

// doomed reports whether an authentication that got no verdict would have been
// rejected, by rehearsing the rounds that it had left. Rejections take the most
// rounds and the longest searches, and bad tokens are the ones that get locked
// out, so those without a verdict are no fair sample to leave out of FRR.
func (a *authentication) doomed() bool {
	w, missed := a.world, a.misses
	if a.record.CutShort && w.traits.ByDigest {
		// That search was worked out when it began.
		if missed++; a.found && !(w.traits.Sealed && a.garbled) {
			return false
		}
	}
	if a.record.Accepted {
		return false
	}
	a.keepTo(nil)
	stage, who := w.stage(a.record.Identity)
	for random := a.key.At(-9).Stream(); missed < w.traits.Exchanges; missed++ {
		accepted, err := stage.Round(awake{&a.hardware}, who, a.key.At(-10), random)
		if w.clock.Fail(err); accepted {
			return false
		}
	}
	return true
}

// stage returns where to rehearse a token's rounds, and the server's record of it.
func (w *world) stage(id protocol.Identity) (*rehearsal.Stage, verifier.Claimant) {
	f := w.fleets[id.Fleet]
	v, who := w.server.Records(id)
	if f.stage == nil {
		f.stage = rehearsal.NewStage(&w.Protocol, v, f.Traits.Layout, w.Channel.Corruption)
	}
	return f.stage, who
}

// awake is a token as a rehearsal.Chip. It has noise of its own.
type awake struct{ *hardware }

func (a awake) Measure(subs []protocol.Challenge, _ *engine.Stream, margins []float64) {
	a.hardware.Measure(subs, margins)
}
