package scenarios

import (
	"cmp"
	"fmt"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/internal/text"
	"treverse/protocol"
	"treverse/scenarios/internal/settings"
	"treverse/server"
)

// warnOfIdleKeys points out settings that the chosen protocol or strategy
// ignores. They are no errors, so that a sweep can cross those.
func (s *Scenario) warnOfIdleKeys(d *settings.Decoder) {
	p, c := &s.Protocol, &s.Server
	traits, kind := p.Traits(), "protocol "+string(p.Kind)
	noSearch, inTurn, strategy := traits.Searches == 0, c.Search.Method().Exhaustive && c.Search.Method().Revise == nil, "the "+string(c.Search.Strategy)+" strategy"
	usual, noSetup := *p, noSearch && !traits.TimedSteps
	usual.ResponseBits = 110
	effort, upkeep := c.Effort(p), c.Upkeep.Kind
	for _, idle := range []struct {
		key, with string
		is        bool
	}{
		{"protocol.challenge", kind + ", whose challenge is hardwired", traits.Hardwired && p.Challenge == "fresh"},
		{"protocol.nonce_bits", kind, !p.Uses("nonce_bits") && p.NonceBits != 128},
		{"protocol.stuck_nonce", kind, !p.Uses("nonce_bits") && p.StuckNonce},
		{"protocol.domain_separation", kind, !p.Uses("domain_separation") && p.DomainSeparation},
		{"protocol.threshold", kind, !p.Uses("threshold") && p.Threshold != 0.2},
		{"protocol.code", kind, !p.Uses("code") && p.Code != nil},
		{"protocol.select", kind, !p.Uses("select") && p.Select != 1},
		{"protocol.unpinned_mask", "no mask", !traits.OneWay && !p.Uses("unpinned_mask") && p.UnpinnedMask},
		{"protocol.exchange_bits", kind, !p.Uses("exchange_bits") && p.ExchangeBits != 1000},
		{"protocol.hidden_bits", kind, !p.Uses("hidden_bits") && p.HiddenBits != 50},
		{"protocol.group_bits", kind, !p.Uses("group_bits") && p.GroupBits != 2},
		{"protocol.lifetime", kind, !p.Uses("lifetime") && p.Lifetime != 1000},
		{"protocol.window", kind, !p.Uses("window") && p.Window != 64},
		{"protocol.digest_bits", kind, !p.Uses("digest_bits") && p.DigestBits != 128},
		{"protocol.payload_bytes", kind, !p.Uses("payload_bytes") && p.PayloadBytes != 0},
		{"protocol.expansion", kind + ", whose seeds are hashed already", traits.OneWay && p.Expansion == protocol.Hashed},
		{"protocol.unpinned_mask", kind + ", whose tokens hear nothing", traits.OneWay && p.UnpinnedMask},
		{"protocol.bind", kind, !p.Uses("bind") && p.Bind},
		{"protocol.batch", kind, !p.Uses("batch") && p.Batch},
		{"protocol.seal", "no batch", !p.Uses("seal") && p.Seal},
		{"server.constant_time", kind + ", whose verifier does not search", c.ConstantTime && noSearch && traits.Blocks == 0 && traits.Other == 0},
		{"protocol.response_bits", kind + ", which sets its own length", p.ResponseBits != 110 && usual.Validate() == nil && usual.Traits().Length == traits.Length},
		{"protocol.counter_low_bit", "expansion " + string(p.Expansion), p.Expansion != protocol.Counter && p.CounterLowBit != "far"},
		{"server.workers", "server.autoscale, whose min and max take its place", c.Autoscale != nil && c.Workers != 4},
		{"server.nonce_memory", kind + ", where the token picks no nonce", c.NonceMemory && !traits.TokenNonce},
		{"server.search.unreliable_bits", kind, noSearch},
		{"server.search.budget", kind, noSearch},
		{"server.setup", kind, noSetup && c.Setup > 0},
		{"server.setup_scale", kind, noSetup && c.SetupScale != 1},
		{"server.setup_scale", "a setup other than auto", !noSearch && c.Setup != server.AutoSetup && c.SetupScale != 1},
		{"server.search.strategy", kind, noSearch && c.Search.Strategy != server.Exhaustive},
		{"server.search.expected_drift", strategy, inTurn && upkeep != server.Learn},
		{"server.search.remember", strategy, inTurn && c.Search.Remember},
		{"server.search.remember", "select, under which there is one reference to search", !inTurn && traits.Masked && c.Search.Remember},
		{"server.upkeep", kind, noSearch && (upkeep == server.DetectUpdate || upkeep == server.Learn && !traits.Clear)},
	} {
		if idle.is && d.Given(idle.key) {
			d.Warn(setting.Errorf(idle.key, "has no effect with %s", idle.with))
		}
	}
	for i, f := range s.Built {
		if p.Custom != nil && f.Measured > 0 && f.Traits.Layout.Stages == 0 && !sharesPowerUp(f) {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.puf", i),
				"each reading replays a measured readout at random, and may replay the same one again; if %s reads a challenge several times, it will gain less from that than on real chips", kind))
		}
	}
	for i, a := range s.Adversaries {
		if interferes := s.Attacks[i].Interferes; a.Active && interferes != nil && interferes(&a, p) == nil {
			d.Warn(setting.Errorf(fmt.Sprintf("adversaries.%d.active", i), "has no effect without a batch of several rounds, as each verdict already tells of one"))
		}
	}
	takes, will := effort.Longest.String(), "will"
	if c.Setup == server.AutoSetup && c.Search.Method().Interpolates && effort.References > 1 {
		takes, will = "up to "+takes, "may"
	}
	if c.Deadline != nil && *c.Deadline < effort.Longest && c.ConstantTime {
		d.Warn(setting.Errorf("server.deadline", "under constant_time every search takes %s, so all %s be too late; raise it, or lower the budget", takes, will))
	} else if c.Deadline != nil && *c.Deadline < effort.Longest {
		d.Warn(setting.Errorf("server.deadline", "a search that misses takes %s, so misses %s count as unserved and not in FRR; raise it, or lower the budget", takes, will))
	}
	if budget := c.Search.Budget; budget != nil && !noSearch && *budget != effort.Budget {
		d.Warn(setting.Errorf("server.search.budget", "%s uses %s of it: %d × 2^%d", strategy, text.Count(float64(effort.Budget)), effort.References, effort.UnreliableBits))
	}
}

// warnOfTokens says what the run takes for granted of the tokens.
func (s *Scenario) warnOfTokens(d *settings.Decoder) {
	p := &s.Protocol
	if p.Traits().Pinned > 0 && s.Server.Upkeep.Kind == server.ReEnroll {
		d.Warn(setting.Errorf("protocol.select", "re-enroll selects cells anew, "+
			"so each token must be given the new selection's digest in a trusted place; the run takes that to be done"))
	}
	for i, f := range s.Built {
		mcu, key := &f.Config.MCU, fmt.Sprintf("fleets.%d.mcu", i)
		if mcu.Pace() != 1 && !d.Given(key+".clock") {
			d.Warn(setting.Errorf(key, "the preset %s gives cycles and no clock, so it runs at 1 MHz; set clock", mcu.Preset))
		}
		if p.Uses("code") && p.Code != nil && p.Code.Cycles != nil && mcu.Timeless() {
			d.Warn(setting.Errorf("protocol.code.cycles", "has no effect under %s: none, a token that takes no time", key))
		}
	}
}

// warnOfWeakness names each attack that the protocol says a fleet is open to,
// and the remedy.
func (s *Scenario) warnOfWeakness(d *settings.Decoder) {
	s.warnOfOneWay(d)
	for _, f := range s.Built {
		if assess.RowsUnknown(f, &s.Protocol) {
			d.Warn(setting.Errorf("protocol.expansion", "a counter reads real cells in a row, and neighbours may be alike in every chip, "+
				"so there is no far_estimate, and security_bits is only an upper bound; use expansion: hashed"))
		}
		for _, w := range s.system(f).Weaknesses() {
			if !w.Remote {
				d.Warn(setting.Errorf(cmp.Or(w.Key, "protocol.kind"), "weak against %s; %s", w.Attack, w.Remedy))
			}
		}
	}
}

// warnOfOneWay says what no setting of such a protocol can mend.
func (s *Scenario) warnOfOneWay(d *settings.Decoder) {
	p := &s.Protocol
	if !p.Traits().OneWay {
		return
	}
	effort := s.Server.Effort(p)
	d.Warn(setting.Errorf("protocol.kind", "%s shows origin and order, but not freshness, and has no proof: a message that was jammed stays good "+
		"until a later one arrives, so security_bits is only for a message that the token never made", p.Kind))
	d.Warn(setting.Errorf("protocol.kind", "anyone can send a forgery, and each costs the server %s trials, and up to %v of a worker's time",
		figure.Count(effort.Budget*uint64(p.Rounds)), effort.Longest))
	if s.Server.RateLimit != nil || s.Server.Lockout != nil || s.Server.RejectionLimit != nil {
		d.Warn(setting.Errorf("server", "a limit for each identity lets forgers silence a token, "+
			"and under protocol %s the token cannot tell", p.Kind))
	}
	for i, f := range s.Built {
		if f.Traits.Layout.Cells == 0 && !p.Traits().Masked {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.puf", i), "its bits depend on one another, so whoever can tell which messages are "+
				"accepted can learn it; the run takes it that nobody can; use a PUF whose bits are independent"))
		}
	}
}

// warnOfHistory points out what upkeep would have made of a past or a future that the run does not hold.
func (s *Scenario) warnOfHistory(d *settings.Decoder) {
	s.warnOfShortRun(d)
	s.warnOfRollouts(d)
	upkeep := s.Server.Upkeep.Kind
	for i, f := range s.Built {
		if upkeep == server.DetectUpdate && s.Moment != nil {
			d.Warn(setting.Errorf("server.upkeep", "at a moment, detect-update is charged for every authentication that misses, and mends none, "+
				"so load and FRR are upper bounds; simulate the whole life to see what it gains"))
		} else if (upkeep == server.Learn || upkeep == server.DetectUpdate) && f.Config.Age > 0 && s.Warmup == 0 && s.Moment == nil {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.age", i),
				"%s starts with the run, and knows nothing of the %v before it, so FRR is that of a server which has just turned it on; set a warmup or a moment, or simulate those years", upkeep, f.Config.Age))
		}
		if learning := assess.LearningOf(f, &s.Protocol, &s.Server, s.Warmup); s.Moment != nil && learning != nil && learning.Declined() != "" {
			d.Warn(setting.Errorf("server.upkeep", "at a moment, learning gets no credit, because %s; simulate the whole life to see what it gains", learning.Declined()))
		}
		if s.Server.RejectionLimit != nil && f.Config.Age > 0 && s.Moment == nil {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.age", i),
				"rejection_limit counts from the start of the run, and knows nothing of the %v before it, so too few tokens are retired; simulate those years", f.Config.Age))
		}
		if s.Protocol.Traits().Lifetime > 0 && f.Config.Age > 0 && s.Moment == nil {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.age", i), "protocol.lifetime counts from the start of the run, and knows nothing of the %v before it; lower it by the rounds of those years", f.Config.Age))
		}
		e := &f.Config.Environment
		if upkeep == server.Learn && (e.Voltage.Steps != nil || e.Voltage.Trace != "" || e.Temperature.Steps != nil || e.Temperature.Trace != "") {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.environment", i),
				"learn takes lasting conditions for aging, so in a token's first calls after a sudden change it can reject more than no upkeep would; enrol at those conditions too"))
		}
	}
}

// warnOfShortcuts names the figures that are missing because a formula does not know some setting.
func (s *Scenario) warnOfShortcuts(d *settings.Decoder) {
	for _, formula := range []struct {
		shortcut.Shortcut
		gives string
	}{
		{shortcut.FARFormula, "far_estimate"},
		{shortcut.Security, "security_bits, and no warning of leaks"},
	} {
		if key, declines := shortcut.Declines(formula.Shortcut, s); declines {
			d.Warn(setting.Errorf(key, "no formula allows for it, so there is no %s", formula.gives))
		}
	}
}
