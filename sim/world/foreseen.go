package world

import (
	"slices"

	"treverse/devices"
	"treverse/internal/shortcut"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/sim/internal/foresight"
)

// foreseeable reports whether a first round's outcome follows from the seed alone.
func (w *world) foreseeable() bool {
	// Longer searches than this are better shared among the threads one at a time.
	const mostHashed = 1 << 22
	for _, f := range w.Built {
		if !slices.Contains(devices.Kinds(), f.Config.PUF.Kind) {
			return false // nobody has promised that goroutines may share a plug-in's records
		}
	}
	c := &w.Server
	return shortcut.Allows(shortcut.Precompute, w.Scenario) && w.direct && w.traits.ByDigest && w.traits.Answers == 1 && !w.traits.Sealed && c.Search.Custom == nil &&
		(c.Search.Mode == "hash" && c.Effort(&w.Protocol).Budget <= mostHashed || c.Search.Mode != "hash" && c.Search.CheckShare < 1)
}

// foresee returns nil if first rounds cannot be foreseen.
func (w *world) foresee() *foresight.Foresight {
	if !w.foreseeable() {
		return nil
	}
	all := &foresight.World{Protocol: &w.Protocol, Records: w.server.Records, Hashes: w.Server.Search.Mode == "hash", Budgets: w.recorder.Budgets()}
	for _, f := range w.fleets {
		all.Fleets = append(all.Fleets, foresight.Fleet{Lot: f.Lot, Key: f.key, Enroll: f.enroll})
	}
	return foresight.New(w.ctx, all, w.options.Threads)
}

// asForeseen reports whether a question is that of the foreseen round.
func (a *authentication) asForeseen(ask *protocol.Message) bool {
	r := &a.foreseen
	return r.Token != nil && ask != nil && ask.Step == protocol.Ask && ask.Challenge == r.Challenge && ask.Payload == "" &&
		(a.world.traits.TokenNonce || ask.Nonce == r.Nonce)
}

// keepTo is given each message before the token is, or nil if none will come. It
// reports whether the token is to give the foreseen answer. If its first message is
// another, it is woken afresh.
func (a *authentication) keepTo(m *protocol.Message) bool {
	if a.foreseen.Token == nil || len(a.known) > 0 {
		return false
	}
	if a.asForeseen(m) {
		return true
	}
	a.Token, a.foreseen.Token = a.fleet.Wake(a.record.Identity.Token, a.record.Begin, a.key), nil
	return false
}

func (a *authentication) Nonce() protocol.Bits {
	if a.replaying {
		return a.foreseen.Nonce
	}
	return a.hardware.Nonce()
}

// ForeseenResponse spares the protocol's token its reading.
func (a *authentication) ForeseenResponse(protocol.Challenge, protocol.Bits) (protocol.Bits, bool) {
	return a.foreseen.Response, a.replaying
}

func (a *authentication) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	if a.replaying {
		a.NoteDigest(a.foreseen.Digest, response)
		return a.foreseen.Digest
	}
	return a.hardware.Hash(response, nonce, from)
}

// ForeseenResult spares the server its search, and keeps the score that Begin and Search would.
func (a *authentication) ForeseenResult(ask, answer *protocol.Message, result *verifier.Result) bool {
	w, r := a.world, &a.foreseen
	if a.garbled || a.misnamed || a.searches > 0 || a.record.Rounds > 0 || len(a.known) != 1 || !a.asForeseen(ask) || answer.Step != protocol.Answer || answer.Digest != r.Digest ||
		w.Server.Search.Mode != "hash" && !w.checks.pass(w.Server.Search.CheckShare, r.Result.Trials) {
		return false
	}
	a.Begin(r.Predicted)
	*result, a.record.Missed = r.Result, r.Missed
	a.searches, a.matched, a.found, a.ownMatch = 1, r.Result.Response, r.Result.Accepted, r.Result.Accepted
	return true
}
