package world

import (
	"context"

	"treverse/channel"
	"treverse/engine"
	"treverse/internal/radio"
	"treverse/protocol"
)

// A duty cycle is reckoned over an hour, so what LoRaWAN carries in a run depends on the hour before it. A lead-in plays
// that past on the air alone: each call has one round, which a server that takes only its overhead accepts.

// leadIn is long enough for the guess at its own past to fade. It is no whole number of hours, as a gateway that
// began with duty to spare has it to spare again on the hour.
const leadIn = 150 * engine.Minute

// leadInCalls returns about how many the lead-in has, or 0 if there is no need of one.
func (w *world) leadInCalls(a *air) float64 {
	// Far beyond its limit, a gateway has surely used all its duty, and the guess says so too.
	const hopeless = 3
	s := a.settings
	overwhelmed := a.run.Pace*engine.Hour.Seconds() > hopeless*float64(s.Gateways)*s.MostEachHour(a.run.Usual)
	if s.Kind != radio.LoRaWAN || s.Duty == 1 || w.Warmup >= leadIn || overwhelmed {
		return 0
	}
	return a.run.Pace * leadIn.Seconds()
}

// playLeadIns gives each network its past.
func (w *world) playLeadIns() {
	for _, f := range w.fleets {
		if f.air != nil && f == f.air.fleets[0] && w.leadInCalls(f.air) > 0 {
			w.playLeadIn(f.air)
		}
	}
}

func (w *world) playLeadIn(a *air) {
	var clock engine.Engine
	run, uncounted := a.run, &radio.Counts{}
	run.Clock = &clock
	link := channel.NewLink(&clock, a.fleets[0].channel, &w.Protocol, w.effort.Longest)
	past, keys := link.Share(a.settings, run), run.Key.Named("lead-in").Stream()
	up, down := radio.UsualMessages(&w.Protocol)
	for _, f := range a.fleets {
		f.ScheduleBefore(&clock, leadIn, func(token int) {
			c := &pastCall{clock: &clock, up: up, down: down, work: w.Server.Overhead}
			c.connection = link.Connect(c, keys.Key())
			c.connection.Caller = radio.Caller{Token: f.firstToken + token, Pace: f.paceBefore, Counts: uncounted}
			c.connection.Request(up[0])
		})
	}
	ctx, stop := context.WithCancel(w.ctx)
	defer stop()
	clock.At(leadIn, func() {
		a.Inherit(past)
		stop()
	})
	_ = clock.Run(ctx) // it ends by being stopped, and the run itself will see if w.ctx was
}

// pastCall is both ends of a call in a lead-in. It has the messages that are left.
type pastCall struct {
	clock      *engine.Engine
	connection *channel.Connection
	up, down   []protocol.Message
	work       engine.Time
}

func (c *pastCall) Serve(m protocol.Message) {
	switch {
	case len(c.down) == 0:
	case isAnswer(m.Step):
		c.clock.After(c.work, c.reply)
	default:
		c.reply()
	}
}

func (c *pastCall) reply() { c.connection.Reply(c.down[0]) }

func (c *pastCall) Receive(m protocol.Message) {
	if m.Step != protocol.Refusal && len(c.up) > 1 {
		c.up, c.down = c.up[1:], c.down[1:]
		c.connection.Request(c.up[0])
	}
}
