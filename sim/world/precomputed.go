package world

import (
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/shortcut"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/sim/internal/round"
)

// precomputes reports whether a first round's outcome follows from the seed alone.
func (w *world) precomputes() bool {
	// Longer searches than this are better shared among the threads one at a time.
	const mostHashed = 1 << 22
	for _, f := range w.Built {
		if !slices.Contains(devices.Kinds(), f.Config.PUF.Kind) {
			return false // nobody has promised that goroutines may share a plug-in's records
		}
	}
	if w.transcript != nil && w.Protocol.Custom != nil && w.Protocol.Custom.Overhear == nil {
		return false // the transcript must see what the token reads
	}
	c, t := &w.Server, &w.traits
	oneSearchDecides := w.direct && t.ByDigest && t.Answers == 1 && !t.Sealed
	if !oneSearchDecides || c.Search.Custom != nil || !shortcut.Allows(shortcut.Precompute, w.Scenario) {
		return false
	}
	if c.Search.Mode == "hash" {
		return c.Effort(&w.Protocol).Budget <= mostHashed
	}
	return c.Search.CheckShare < 1
}

// newPrecomputer returns nil if first rounds cannot be precomputed.
func (w *world) newPrecomputer() *round.Precomputer {
	if !w.precomputes() {
		return nil
	}
	run := &round.Precomputation{Protocol: &w.Protocol, Records: w.server.Records, HashMode: w.Server.Search.Mode == "hash", Budgets: w.recorder.Budgets()}
	for _, f := range w.fleets {
		run.Fleets = append(run.Fleets, f.Fleet)
	}
	return round.NewPrecomputer(w.ctx, run, w.options.Threads)
}

// precomputed has an authentication's first round already, and plays the others live.
type precomputed struct {
	*live
	first *round.FirstRound
	stage firstRoundStage
}

// firstRoundStage says how far a precomputed round has come.
type firstRoundStage uint8

const (
	unasked     firstRoundStage = iota // the chip has played the round, but the server has yet to ask
	asked                              // the question is on its way
	playingBack                        // the token's steps are being given what the chip did
	answered                           // the answer has been sent
	spent                              // the round is over, or has been set aside
)

// take gets the first round of an authentication, and reports whether there is one.
func (p *precomputed) take(a *authentication) bool {
	if p.first == nil {
		p.first = &round.FirstRound{}
	}
	a.world.precomputer.Next(a.start, p.first)
	p.live = &a.live
	p.a, p.chip, p.nonces = a, p.first.Chip, p.first.Nonces
	return p.first.Played
}

func (p *precomputed) Asked(ask *protocol.Message, work *verifier.Work, random *engine.Stream) bool {
	if p.stage != unasked || p.a.misnamed {
		return false
	}
	p.stage = asked
	*ask, *work, *random = p.first.Ask, p.first.AskWork, p.first.ServerRandom
	return true
}

func (p *precomputed) reply(m protocol.Message) (protocol.Message, protocol.Work, error) {
	if p.stage != asked || m.Step != protocol.Ask || p.a.misheard {
		p.goLive()
		return p.live.reply(m)
	}
	if p.a.world.traits.Proves {
		// The token will need its response to check the proof, so it must go through its steps.
		p.stage = playingBack
		defer func() { p.stage = answered }()
		return p.live.reply(m)
	}
	p.stage = answered
	p.a.noteDigest(p.first.Answer.Digest, p.first.Response)
	return p.first.Answer, p.first.AnswerWork, nil
}

// goLive ends the precomputed round. If the token never got its question, the chip must not have played it.
func (p *precomputed) goLive() {
	if p.stage <= asked {
		p.wake(p.a)
	}
	p.stage = spent
}

func (p *precomputed) Measure(subs []protocol.Challenge, margins []float64) {
	if p.stage == playingBack {
		round.MarginsOf(&p.first.Response, margins)
	} else {
		p.live.Measure(subs, margins)
	}
}

func (p *precomputed) Nonce() protocol.Bits {
	if p.stage == playingBack {
		return p.first.Answer.Nonce
	}
	return p.live.Nonce()
}

// Judged spares the server its search, and keeps the score as the authentication's own Begin and Search would.
func (p *precomputed) Judged(result *verifier.Result) bool {
	a, w, first := p.a, p.a.world, p.first
	if p.stage != answered || a.garbled {
		return false
	}
	p.stage = spent
	if w.Server.Search.Mode != "hash" && !w.checks.skip(w.Server.Search.CheckShare, first.Result.Trials) {
		return false
	}
	if w.onSearch != nil {
		w.onSearch(w.effort.Budget, first.Result.Trials)
	}
	a.Begin(first.Predicted)
	*result, a.record.Missed = first.Result, first.Missed
	a.searches, a.matched = 1, first.Result.Response
	a.found, a.foundOwnResponse = first.Result.Accepted, first.Result.Accepted
	return true
}

func (p *precomputed) wouldBeRejected() bool {
	if p.stage <= asked {
		p.goLive()
	}
	return p.live.wouldBeRejected()
}
