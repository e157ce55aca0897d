package scenarios

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/internal/shortcut"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// system returns all that a fleet's weaknesses and leaks depend on.
func (s *Scenario) system(f *devices.Fleet) assess.System {
	return assess.System{Fleet: f, Protocol: &s.Protocol, Server: &s.Server, Channel: s.ChannelOf(f), Duration: s.Duration, Life: s.Prices.Life}
}

// warnOfLeaks says how long a token lasts against a listener, where the outcomes of its rounds give it away.
func (s *Scenario) warnOfLeaks(d *settings.Decoder) {
	if !shortcut.Allows(shortcut.Security, s) {
		return // warnOfShortcuts says so
	}
	for i, f := range s.Built {
		system := s.system(f)
		leaks := system.Leaks()
		threats := assess.Threats(leaks)
		if len(threats) == 0 {
			continue
		}
		limit := math.Inf(1)
		for _, l := range leaks {
			limit = min(limit, l.Limit())
		}
		message := s.describeThreats(threats) + "; " + s.remedyForLeak(limit, system.SealHolds())
		d.WarnOf(warning.Warning{Kind: warning.Leak, Key: fmt.Sprintf("fleets.%d.puf", i), Message: message})
	}
}

// describeThreats says how soon a usual token is learned, and the weakest if that falls much sooner.
func (s *Scenario) describeThreats(threats []assess.Leak) string {
	var ways []string
	usual, weakest := math.Inf(1), assess.Leak{Soonest: math.Inf(1)}
	for _, l := range threats {
		ways = append(ways, s.describeRounds(l.Rounds, l))
		usual = min(usual, l.Rounds)
		if l.Soonest < weakest.Soonest {
			weakest = l
		}
	}
	message := "rounds leak this PUF: a listener learns a usual token from " + strings.Join(ways, ", or ")
	if weakest.Soonest <= usual/2 {
		message += ", and the weakest from " + s.describeRounds(weakest.Soonest, weakest)
	}
	return message
}

func (s *Scenario) describeRounds(rounds float64, l assess.Leak) string {
	if rounds >= assess.BeyondReach {
		return "more rounds than it can play by " + l.Attack
	}
	way := fmt.Sprintf("about %s rounds by %s", roughly(rounds), l.Attack)
	if l.Heard > 0 {
		days := rounds / l.Heard * float64(s.Duration) / float64(engine.Day)
		way += fmt.Sprintf(" (%s days of its traffic)", roughly(days))
	}
	return way
}

// fewerLeaks keeps the first of a sweep's warnings of a leak for each fleet, so
// that those of its many points do not crowd out the rest.
type fewerLeaks map[string]int

// filter returns what is to be kept of one point's warnings.
func (seen fewerLeaks) filter(warnings settings.Log) settings.Log {
	return slices.DeleteFunc(slices.Clone(warnings), func(w Problem) bool {
		if setting.WarningOf(w).Kind != warning.Leak {
			return false
		}
		seen[w.Key]++
		return seen[w.Key] > 1
	})
}

// finish says what was left out of a study's warnings.
func (seen fewerLeaks) finish(warnings Problems) Problems {
	for i, w := range warnings {
		if seen[w.Key] > 1 && setting.WarningOf(w).Kind == warning.Leak {
			const note = " (this is the first of %d configurations that leak; the report has the figures of each)"
			warnings[i].Message += fmt.Sprintf(note, seen[w.Key])
		}
	}
	return warnings
}

// remedyForLeak names the defences that are still off. limit is a rejection_limit that would hold.
func (s *Scenario) remedyForLeak(limit float64, sealHolds bool) string {
	var remedies, off []string
	p := &s.Protocol
	for _, defence := range []struct {
		key   string
		lacks bool
	}{
		{"protocol.batch", p.Uses("batch") && !p.Batch},
		{"protocol.seal", p.Uses("batch") && !p.Seal},
		{"server.constant_time", !s.Server.ConstantTime},
	} {
		if defence.lacks {
			off = append(off, defence.key)
		}
	}
	if off != nil {
		remedies = append(remedies, "turn on "+strings.Join(off, ", "))
	}
	if p.Traits().Sealed && !sealHolds {
		off = append(off, "protocol.seal")
		remedies = []string{strings.Join(append(remedies, "mend the seal"), " and ")}
	}
	if p.Uses("batch") && (off == nil || p.Rounds == 1) {
		remedies = []string{strings.Join(append(remedies, "raise protocol.rounds"), " and ")}
	}
	if limit >= 1 && s.Server.ConstantTime {
		remedies = append(remedies, "set server.rejection_limit to at most "+strconv.Itoa(int(limit)))
	}
	return strings.Join(append(remedies, "use a PUF whose bits are independent"), "; or ")
}

// roughly writes a number to two digits.
func roughly(x float64) string {
	if x >= 1e7 || x < 0.001 {
		return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(min(x, 1e99), 'e', 0, 64))
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64)
	s := strconv.FormatFloat(rounded, 'f', -1, 64)
	for i := len(s) - 3; i > 0 && rounded >= 1000; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
