package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/searchcost"
	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/internal/warning"
	"treverse/protocol/search"
	"treverse/scenarios/internal/settings"
	"treverse/server"
)

// check looks at what no single key shows, and builds the fleets.
func (s *Scenario) check(d *settings.Decoder, options *Options, site *devices.Site, expect *settings.Node) {
	if d.Readable("duration") && s.Warmup >= s.Duration {
		d.Reject(setting.Errorf("warmup", "%v leaves nothing of a duration of %v to count; shorten it", s.Warmup, s.Duration))
	}
	s.Protocol.References = len(s.Server.References)
	// Tuning needs the fleets, so stand-ins serve until those are built. Their warnings would come again.
	written := s.Protocol
	_ = s.Protocol.Tune(nil)
	if err := s.Protocol.Validate(); err != nil {
		d.Reject(setting.Under("protocol", err))
		// Whatever else asks a plug-in or a code about itself relies on its settings.
		if s.Protocol.Custom != nil || s.Protocol.Uses("code") {
			return
		}
	}
	if d.Readable("protocol.response_bits") {
		d.Reject(setting.Under("server", s.checkServer()))
	}
	if search := &s.Server.Search; search.Custom != nil {
		_, err := setting.Params(search.Custom.Params, search.Params)
		d.Reject(setting.Under("server.search", err))
	}
	s.checkAutoscale(d)
	s.buildFleets(d, site)
	s.checkChannels(d)
	s.checkAdversaries(d, options.Attacks)
	if d.Sound() && s.Protocol.Traits().Tunes {
		s.tune(d, written, expect)
	}
	if d.Sound() {
		s.warnOfTokens(d)
		s.warnOfPowerUps(d)
		s.warnOfIdleKeys(d)
		s.warnOfGPU(d)
		s.warnOfChannels(d)
		s.warnOfWeakness(d)
		s.warnOfLeaks(d)
		s.warnOfHistory(d)
		s.warnOfShortcuts(d)
		s.warnOfPlugins(d)
	}
}

func (s *Scenario) checkServer() error {
	c, k := &s.Server, s.Protocol.ResponseBits
	m, budget, effort := c.Search.UnreliableBits, c.Search.Budget, c.Effort(&s.Protocol)
	switch {
	case m != nil && budget != nil:
		return setting.Errorf("search.budget", "budget and unreliable_bits both set the size of the search; keep one")
	case s.Protocol.Traits().Other.Hours() > 24:
		return setting.Errorf("", "protocol %s would take a worker over a day for one round", s.Protocol.Kind)
	case s.Protocol.Traits().Searches == 0:
	case m != nil && *m > k:
		return setting.Errorf("search.unreliable_bits", "m = %d is more than the k = %d bits of a response; lower it, or raise protocol.response_bits", *m, k)
	case budget != nil && c.Search.Method().Exhaustive && *budget < uint64(effort.References):
		return setting.Errorf("search.budget", "%d trials cannot cover %d references; raise it", *budget, effort.References)
	case effort.Budget > search.MaxBudget:
		return setting.Errorf("search.unreliable_bits", "%d references times 2^%d is above the limit of 2^48 trials; lower it", effort.References, *m)
	case effort.DetectTrials > search.MaxBudget:
		return setting.Errorf("upkeep", "a detection-update of %.3g trials is above the limit of 2^48; lower flips or unreliable_bits", effort.DetectTrials)
	case effort.Longest > engine.Year:
		return s.searchTooLong(effort)
	}
	if longest := max(effort.Longest, *cmp.Or(c.Upkeep.Cost, &effort.Longest)); c.Slice != nil && longest / *c.Slice > 1e6 {
		return setting.Errorf("slice", "work of %v would take over a million turns; lengthen the slice", longest)
	}
	return nil
}

func (s *Scenario) checkAutoscale(d *settings.Decoder) {
	if a := s.Server.Autoscale; a != nil && d.Readable("server.autoscale") && a.Min > a.Max {
		d.Reject(setting.Errorf("server.autoscale.min", "%d workers are more than the max of %d; lower it, or raise max", a.Min, a.Max))
	}
}

// searchTooLong works out the time of the hashing anew where that is more than the clock can hold.
func (s *Scenario) searchTooLong(effort server.Effort) error {
	trials := float64(s.Protocol.Traits().Searches)*float64(effort.Budget) + effort.DetectTrials
	takes := effort.Longest.String()
	if hashing := trials / float64(s.Server.HashRate); hashing > engine.Forever.Seconds() {
		takes = figure.Seconds(figure.Number(hashing))
	}
	return setting.Errorf("hash_rate", "one search of %s trials would take %s; lower the budget, or raise the rate", text.Count(trials), takes)
}

// warnOfGPU goes by the rate, as a resolved scenario no longer has the profile's name.
func (s *Scenario) warnOfGPU(d *settings.Decoder) {
	if traits := s.Protocol.Traits(); traits.Searches == 0 && traits.Blocks == 0 {
		return
	}
	for _, p := range searchcost.Profiles {
		if p.GPU && server.HashRate(p.Rate) == s.Server.HashRate {
			d.Warn(setting.Errorf("server.hash_rate", "%s is the rate of a GPU, and our verifier has no GPU kernel, so the times, workers "+
				"and prices hold only if you write one that is as fast; `treverse bench` gives the rate of ours", p.Name))
		}
	}
}

func (s *Scenario) buildFleets(d *settings.Decoder, site *devices.Site) {
	var names []string
	tokens, authentications := 0, 0.0
	for i := range s.Fleets {
		c, section := &s.Fleets[i], fmt.Sprintf("fleets.%d", i)
		if c.Name == "" {
			c.Name = fmt.Sprintf("fleet%d", i+1)
		}
		if _, taken := text.Match(c.Name, names); taken {
			d.Reject(setting.Errorf(section+".name", "another fleet is named %s; rename one", text.Quote(c.Name)))
		}
		names = append(names, c.Name)
		if !d.Readable(section+".puf") || !d.Readable("server.references") {
			continue
		}
		f, err := devices.Build(c, site)
		d.Reject(setting.Under(section, err))
		if err != nil {
			continue
		}
		d.Reject(s.checkFleet(f, section))
		d.Warn(setting.Under(section, errors.Join(f.Warnings...)))
		s.Built, tokens, authentications = append(s.Built, f), tokens+f.Count, authentications+f.Expected()
		if !slices.Contains(s.Server.Makes, f.Traits.Layout) {
			s.Server.Makes = append(s.Server.Makes, f.Traits.Layout)
		}
		if u := &s.Server.Upkeep; u.Kind == server.ReEnroll {
			authentications += float64(f.Count) * float64(s.Duration) / float64(u.Every)
		}
	}
	if tokens > maxTokens {
		d.Reject(setting.Errorf("fleets", "%d tokens are more than the limit of %d; simulate a share of the fleet and of the workers", tokens, maxTokens))
	}
	if authentications > maxAuthentications && d.Readable("fleets") {
		d.Reject(setting.Errorf("duration", "%.3g authentications and enrolments are more than the limit of %g; shorten it, or thin the traffic", authentications, maxAuthentications))
	}
}

func (s *Scenario) checkFleet(f *devices.Fleet, section string) error {
	if err := s.Protocol.Fits(f.Traits.Layout); err != nil {
		if f.Config.PUF.Kind == "measured" {
			err = fmt.Errorf("%w, or check what was read: %s", err, strings.Join(f.Read[:3], "; "))
		}
		return setting.Under(section+".puf", err)
	}
	for i, at := range f.References {
		if slices.Contains(f.References[:i], at) {
			return setting.Errorf(fmt.Sprintf("server.references.%d", i), "%v is listed twice; remove one", at)
		}
	}
	return nil
}

func (s *Scenario) checkAdversaries(d *settings.Decoder, own map[string]adversary.Attack) {
	attacks := adversary.Builtin()
	for name, attack := range own {
		// One that takes a built-in attack's name also takes its place in the report.
		attack.Role = cmp.Or(attack.Role, attacks[name].Role)
		attacks[name] = attack
	}
	var names, fleets []string
	for _, f := range s.Fleets {
		fleets = append(fleets, f.Name)
	}
	for i := range s.Adversaries {
		c, section := &s.Adversaries[i], fmt.Sprintf("adversaries.%d", i)
		attack := attacks[c.Attack]
		s.Attacks = append(s.Attacks, attack)
		if _, isOwn := own[c.Attack]; isOwn {
			checkWayToRun(d, section, c.Attack, &attack)
		}
		if _, taken := text.Match(c.Name, names); taken && c.Name != "" {
			d.Reject(setting.Errorf(section+".name", "another adversary is named %s; rename one", text.Quote(c.Name)))
		}
		for n := 1; c.Name == ""; n++ {
			if name := strings.TrimSuffix(fmt.Sprintf("%s-%d", c.Attack, n), "-1"); !slices.Contains(names, name) {
				c.Name = name
			} else if c.Attack == "" {
				break
			}
		}
		names = append(names, c.Name)
		if c.Start >= s.Duration && d.Readable("duration") {
			d.Reject(setting.Errorf(section+".start", "the run is over by %v; start earlier", c.Start))
		}
		if name, ok := text.Match(c.Target, fleets); ok {
			c.Target = name
		} else if text.Fold(c.Target) == "all" {
			c.Target = ""
		} else if c.Target != "" && fleets != nil {
			d.Reject(setting.Errorf(section+".target", "no fleet is named %s; %s", text.Quote(c.Target), text.Suggest(c.Target, fleets)))
		}
		for _, f := range s.Built {
			if c.Target != "" && c.Target != f.Config.Name {
				continue
			}
			if f.Measured == 1 && (attack.Role == adversary.Impostor || c.Informed) {
				d.Reject(setting.Errorf(section+".attack", "it needs a second chip, and fleet %s has one; measure more, or use `treverse fit`", f.Config.Name))
			}
			var why string
			if attack.Needs != nil {
				why = attack.Needs(&s.Protocol, f.Traits.Layout)
			}
			var doubt string
			var err error
			if attack.CheckLearner != nil {
				doubt, err = attack.CheckLearner(c, f.Traits.Layout)
			}
			switch {
			case err != nil:
				d.Reject(setting.Errorf(section+".learner", "on fleet %s: %v", f.Config.Name, err))
			case why != "":
				d.WarnOf(warning.Warning{Kind: warning.IdleAttack, Key: section + ".attack", Subject: c.Attack,
					Message: fmt.Sprintf("%s leaves fleet %s alone: %s", c.Attack, f.Config.Name, why)})
			case attack.IgnoresDesign && f.Design() != nil:
				d.Warn(setting.Errorf(section+".attack", "%s takes chains to have the usual features, and those of fleet %s have their own, "+
					"so its failure shows nothing", c.Attack, f.Config.Name))
			case doubt != "":
				d.Warn(setting.Errorf(section+".learner", "on fleet %s: %s", f.Config.Name, doubt))
			}
		}
	}
}

// checkWayToRun refuses an attack that gives the simulator nothing to call, or a choice.
func checkWayToRun(d *settings.Decoder, section, name string, attack *adversary.Attack) {
	var ways []string
	if attack.Prepare != nil {
		ways = append(ways, "Prepare")
	}
	if attack.Study != nil {
		ways = append(ways, "Study")
	}
	if attack.Tap != nil {
		ways = append(ways, "Tap")
	}
	switch key := section + ".attack"; {
	case len(ways) == 0:
		d.Reject(setting.Errorf(key, "the attack %s has no way to run; set one of Prepare, Study and Tap", name))
	case len(ways) > 1:
		d.Reject(setting.Errorf(key, "the attack %s sets %s, which take one another's place; keep one", name, strings.Join(ways, " and ")))
	case attack.Tap != nil && attack.Interferes != nil:
		d.Reject(setting.Errorf(key, "the attack %s sets Tap and Interferes, which acts only while a Prepare overhears; keep Tap alone", name))
	}
}
