package world

import (
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/streams"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/sim/internal/round"
)

// live plays each round of an authentication when it comes.
type live struct {
	a      *authentication
	chip   devices.Token
	nonces engine.Stream
}

// wake sets the chip and the nonces to their state when the call began.
func (l *live) wake(a *authentication) {
	*l = live{a: a, chip: a.fleet.Chip(a.start), nonces: *a.start.Key.At(streams.Nonces).Stream()}
}

func (l *live) Measure(subs []protocol.Challenge, margins []float64) {
	l.chip.Measure(subs, margins)
	l.a.noteReading(subs, margins)
	l.a.watchReading(subs)
}

func (l *live) Nonce() protocol.Bits { return l.a.world.Protocol.NewNonce(&l.nonces) }

func (l *live) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest := l.a.world.Protocol.Hash(response, nonce, from)
	l.a.noteDigest(digest, response)
	return digest
}

func (l *live) reply(m protocol.Message) (protocol.Message, protocol.Work, error) {
	reply, err := l.a.token.Handle(m)
	return reply, l.a.token.Spent(), err
}

func (l *live) Asked(*protocol.Message, *verifier.Work, *engine.Stream) bool { return false }

func (l *live) Judged(*verifier.Result) bool { return false }

func (l *live) convinced() bool { return l.a.token.Convinced() }

// wouldBeRejected plays the rounds that were left, without the server's knowledge. Rejections
// take the most rounds and the longest searches, and bad tokens are the ones that get locked
// out, so those without a verdict are no fair sample to leave out of FRR.
func (l *live) wouldBeRejected() bool {
	a, w := l.a, l.a.world
	missed := a.misses
	if a.record.CutShort && w.traits.ByDigest {
		// The result of the interrupted search is known already, so it counts.
		missed++
		if a.found && !(w.traits.Sealed && a.garbled) {
			return false
		}
	}
	if a.record.Accepted {
		return false
	}
	player, who := w.playerFor(a.record.Identity)
	terms := round.FromOneStream(a.start.Key.At(streams.UnplayedRounds).Stream(), a.fleet.channel.Corruption)
	for ; missed < w.traits.Exchanges; missed++ {
		accepted, err := player.Accepts(round.TokenChip{Token: &l.chip}, who, a.start.Key.At(streams.UnplayedHello), terms)
		w.clock.Fail(err)
		if accepted {
			return false
		}
	}
	return true
}
