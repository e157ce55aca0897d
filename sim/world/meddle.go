package world

import (
	"treverse/channel"
	"treverse/engine"
	"treverse/protocol"
	"treverse/reports"
)

// meddling is an adversary's hand in one genuine authentication.
type meddling struct {
	*campaign
	altered, tried, won bool
}

// meddle lets each adversary with a tap at an authentication that is beginning.
func (w *world) meddle(a *authentication, key engine.Key) {
	for _, c := range w.meddlers {
		from, to := c.span(0)
		aimsAtIt := a.fleet.Roster.Place(a.record.Identity.Token) < c.quotas[a.fleet.Index]
		if c.left == 0 || !aimsAtIt || w.clock.Now() < from || w.clock.Now() >= to {
			continue
		}
		c.left--
		m := &meddling{campaign: c}
		tap := c.attack.Tap(c.config, &w.Protocol, key.Named(c.config.Name).Stream())
		a.meddling = append(a.meddling, m)
		a.addTap(func(message *protocol.Message) channel.Fate {
			original := *message
			fate := tap(message)
			m.altered = m.altered || isAnswer(original.Step) && *message != original
			return fate
		})
	}
}

// addTap puts a tap behind those that the connection has.
func (a *authentication) addTap(tap channel.Tap) {
	before := a.connection.Tap
	a.connection.Tap = func(message *protocol.Message) (fate channel.Fate) {
		if before != nil {
			fate = before(message)
		}
		own := tap(message)
		return channel.Fate{Drop: fate.Drop || own.Drop, Duplicate: fate.Duplicate || own.Duplicate, Delay: fate.Delay.Plus(max(0, own.Delay))}
	}
}

// judge is told of each round. It is an attempt if the answer that the server
// judged was not the token's.
func (m *meddling) judge(forged, accepted bool) {
	if forged && m.altered {
		m.tried, m.won = true, m.won || accepted
	}
}

func (m *meddling) score(genuine *reports.Session) {
	if m.tried {
		m.world.recorder.Attempt(m.index, &reports.Session{Identity: genuine.Identity, Begin: genuine.Begin, End: genuine.End, Accepted: m.won})
	}
}
