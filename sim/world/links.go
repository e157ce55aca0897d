package world

import (
	"treverse/channel"
	"treverse/internal/assess"
	"treverse/internal/radio"
	"treverse/protocol"
)

// access is how a fleet reaches the server.
type access struct {
	channel *channel.Config
	link    *channel.Link
	// The rest is for a shared radio. Its tokens are numbered through all the fleets that use it.
	air        *air // nil if links are private
	firstToken int
	paceBefore float64 // see radio.Caller
}

// air is a shared radio, and the fleets that use it.
type air struct {
	radio.Network
	settings *radio.Settings
	run      radio.Run
	fleets   []*fleet
}

// linkFleets makes one link for each channel, and gives it to the fleets that use it.
func (w *world) linkFleets() {
	work := w.effort.Longest
	if store := w.Server.Store; store != nil {
		work = work.Plus(store.Read + store.Write) // a token's usual time-out allows for these too
	}
	for _, c := range assess.Channels(w.Built, &w.Channel) {
		link, tokens := channel.NewLink(&w.clock, c.Config, &w.Protocol, work), 0
		var users []*fleet
		for _, i := range c.Indexes {
			f := w.fleets[i]
			f.access = access{channel: c.Config, link: link, firstToken: tokens}
			users, tokens = append(users, f), tokens+f.Count
		}
		shared, err := c.Shared()
		if shared == nil {
			w.clock.Fail(err)
			continue
		}
		a := &air{settings: shared, fleets: users}
		a.run = radio.Run{Clock: &w.clock, Key: users[0].Key.Named("radio"), From: w.Warmup, To: w.Duration, Usual: radio.UsualExchange(&w.Protocol)}
		for _, f := range users {
			f.air, f.paceBefore = a, f.Hours().Before/3600
			a.run.Pace += f.paceBefore * float64(f.Service().Filled(0))
		}
		a.Network = link.Share(shared, a.run)
	}
}

// place says whose link a new connection uses, and where its use of the air is counted.
func (w *world) place(c *channel.Connection, id protocol.Identity, role radio.Role) {
	c.Token = id
	if f := w.fleets[id.Fleet]; f.air != nil {
		// A new token has the site and the gateway of the one that it replaces.
		id.Token = f.Roster.Place(id.Token)
		c.Caller = radio.Caller{Token: f.firstToken + id.Token, Role: role, Pace: f.paceBefore}
		c.Caller.Counts, c.Caller.Cluster = w.recorder.OnAir(id, role, w.clock.Now())
	}
}

// recordAir notes how busy the gateways were.
func (w *world) recordAir() {
	for _, f := range w.fleets {
		if f.air != nil {
			w.recorder.Gateways(f.Index, f.air.Load())
		}
	}
}
