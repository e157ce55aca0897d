package assess

import (
	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess/pilot"
	"treverse/internal/population"
	"treverse/internal/shortcut"
	"treverse/protocol"
	"treverse/server"
)

// Obstacle says why a fleet's FRR cannot be estimated, or returns "". The
// estimate takes authentications one at a time, so it cannot cover whatever
// links them. attacks holds that of each adversary. The other arguments are parts of the scenario.
func Obstacle[Scenario any](scenario *Scenario, f *devices.Fleet, p *protocol.Config, c *server.Config,
	adversaries []adversary.Config, attacks []adversary.Attack) string {
	if key, declines := shortcut.Declines(shortcut.RareFRR, scenario); declines {
		return "it does not allow for " + key
	}
	if name := Meddler(f, p, adversaries, attacks); name != "" {
		return "the adversary " + name + " changes genuine messages"
	}
	// At a moment, upkeep changes no record during the run.
	traits, method, held := p.Traits(), c.Search.Method(), f.Unheld() != f
	switch upkeep := c.Upkeep.Kind; {
	case f.Measured > 0:
		return "a few measured chips and readouts say nothing of rarer ones; simulate such chips with `treverse fit`"
	case upkeep == server.Learn && traits.Clear && !held:
		// With no search to share, nothing keeps a learned record from being worse than the enrolled one.
		return "under upkeep learn each authentication of a protocol without a search depends on those before it"
	case upkeep == server.DetectUpdate && traits.Searches > 0 && !held:
		return "under upkeep detect-update each authentication depends on those before it"
	case c.Search.Remember && traits.Searches > 0 && (!method.Exhaustive || method.Revise != nil) && len(f.References) > 1:
		return "with search.remember each authentication depends on the one before it"
	case c.NonceMemory && traits.TokenNonce && (p.StuckNonce || p.NonceBits < 64):
		return "the nonce memory refuses genuine rounds when nonces recur"
	case ChanceMatters(p, c):
		return "digests of so few bits are matched by chance, which only hashing can show"
	case c.Deadline != nil && *c.Deadline < c.Effort(p).Longest:
		return "the server's deadline ends searches before their budget is spent"
	}
	return PopulationOf(f, p, c, 0).Traits().Obstacle
}

// Meddler returns the name of an adversary that changes a fleet's genuine messages, or "".
func Meddler(f *devices.Fleet, p *protocol.Config, adversaries []adversary.Config, attacks []adversary.Attack) string {
	for i, a := range adversaries {
		interferes := attacks[i].Interferes != nil && attacks[i].Interferes(&a, p) != nil
		if (attacks[i].Tap != nil || interferes) && (a.Target == "" || a.Target == f.Config.Name) {
			return a.Name
		}
	}
	return ""
}

// PopulationOf returns a fleet's, as a server authenticates it from some time on.
func PopulationOf(f *devices.Fleet, p *protocol.Config, c *server.Config, from engine.Time) population.Population {
	use := useOf(p, c, from)
	if learning := LearningOf(f, p, c, from); learning != nil {
		use.Amend = learning.Amend
	}
	return f.Population(use)
}

// useOf leaves learning out.
func useOf(p *protocol.Config, c *server.Config, from engine.Time) population.Use {
	use := population.Use{
		Protocol:     p,
		From:         from,
		Interpolates: c.Search.Method().Interpolates && p.Traits().Searches > 0,
		Masked:       p.Traits().Masked,
		Averages:     p.Traits().Consensus,
	}
	if c.Upkeep.Kind == server.ReEnroll {
		use.ReEnroll = c.Upkeep.Every
	}
	return use
}

// LearningOf returns what the server learns of a fleet, as seen from some time on, or nil if it learns nothing.
// That costs nothing until it is used.
func LearningOf(f *devices.Fleet, p *protocol.Config, c *server.Config, from engine.Time) *pilot.Learning {
	if traits := p.Traits(); c.Upkeep.Kind != server.Learn || traits.Searches == 0 && !traits.Clear {
		return nil
	}
	return pilot.Of(f, c, useOf(p, c, from))
}

// Deployment returns what a protocol's formulas and weaknesses depend on, but for the bit errors.
func Deployment(f *devices.Fleet, p *protocol.Config, c *server.Config) protocol.Deployment {
	d := c.Deployment(p)
	d.Layout, d.Bias, d.Kinship = f.Traits.Layout, f.Traits.Bias, f.Traits.Kinship
	return d
}
