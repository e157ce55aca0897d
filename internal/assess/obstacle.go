package assess

import (
	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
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
	for i, a := range adversaries {
		interferes := attacks[i].Interferes != nil && attacks[i].Interferes(&a, p) != nil
		if (attacks[i].Tap != nil || interferes) && (a.Target == "" || a.Target == f.Config.Name) {
			return "the adversary " + a.Name + " changes genuine messages"
		}
	}
	traits, method := p.Traits(), c.Search.Method()
	switch upkeep := c.Upkeep.Kind; {
	case f.Measured > 0:
		return "a few measured chips and readouts say nothing of rarer ones; simulate such chips with `treverse fit`"
	case upkeep == server.Learn && (traits.Searches > 0 || traits.Clear), upkeep == server.DetectUpdate && traits.Searches > 0:
		return "under upkeep " + string(upkeep) + " each authentication depends on those before it"
	case c.Search.Remember && traits.Searches > 0 && (!method.Exhaustive || method.Revise != nil) && len(f.References) > 1:
		return "with search.remember each authentication depends on the one before it"
	case c.NonceMemory && traits.TokenNonce && (p.StuckNonce || p.NonceBits < 64):
		return "the nonce memory refuses genuine rounds when nonces recur"
	case c.Deadline != nil && *c.Deadline < c.Effort(p).Longest:
		return "the server's deadline ends searches before their budget is spent"
	}
	return ""
}

// PopulationOf returns a fleet's, as a server authenticates it from some time on.
func PopulationOf(f *devices.Fleet, p *protocol.Config, c *server.Config, from engine.Time) population.Population {
	use := population.Use{
		Protocol:     p,
		From:         from,
		Interpolates: c.Search.Method().Interpolates && p.Traits().Searches > 0,
		Averages:     p.Traits().Consensus,
	}
	if c.Upkeep.Kind == server.ReEnroll {
		use.ReEnroll = c.Upkeep.Every
	}
	return f.Population(use)
}

// Deployment returns what a protocol's formulas and weaknesses depend on, but for the bit errors.
func Deployment(f *devices.Fleet, p *protocol.Config, c *server.Config) protocol.Deployment {
	d := c.Deployment(p)
	d.Layout, d.Bias, d.Kinship = f.Traits.Layout, f.Traits.Bias, f.Traits.Kinship
	return d
}
