package result

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/reports/internal/tally"
	"treverse/scenarios"
)

// This file alone knows what stored results may lack, and it alone reads the words of a message.
// Its patterns are those of files that exist, so they stay as they are when a message is reworded.

// upgrade gives the counts from a shard of any version all that the rest of the package reads. What
// cannot be made up stays nil: the prices, the security of a fleet, and the range of FAR's estimate.
// It copies what it changes, as the counts share their setup and their formulas with the caller's tallies.
func upgrade(c *tally.Counts) {
	setup := &c.Setup

	// Some shards hold their warnings, and their ways to a forgery, only in words.
	if setup.TypedWarnings == nil {
		setup.TypedWarnings = warningsFromWords(setup.Warnings, nil)
	}
	for i := range c.Fleets {
		f := &c.Fleets[i]
		if f.Formulas == nil || f.Formulas.Security == nil {
			continue
		}
		formulas, known := *f.Formulas, *f.Formulas.Security
		known.Levels = slices.Clone(known.Levels)
		for j, level := range known.Levels {
			if level.Way.Kind == "" {
				known.Levels[j].Way = wayFromWords(level.Weakest)
			}
		}
		formulas.Security, f.Formulas = &known, &formulas
		if !known.Whole && !warning.Has(setup.TypedWarnings, warning.OutdatedSecurity) {
			setup.TypedWarnings = append(slices.Clip(setup.TypedWarnings), warning.Warning{Kind: warning.OutdatedSecurity, Key: "security_bits",
				Message: "an earlier version worked it out, which knew nothing of skimming or of the best guess, and so may be far too high; " +
					"its device_frr, and its FRR on SRAM, may be too low as well; run the scenario again"})
		}
	}
	for i, a := range c.Adversaries {
		for j, f := range a.Fleets {
			if f.Model != nil && f.Model.Way.Kind == "" {
				model := *f.Model
				model.Way = assess.Way{Kind: assess.ByAdversary, Name: setup.Adversaries[i].Name}
				a.Fleets[j].Model = &model
			}
		}
	}

	// Some lack the roles of their adversaries, and which of those learn.
	setup.Adversaries = slices.Clone(setup.Adversaries)
	for i, a := range setup.Adversaries {
		setup.Adversaries[i].Role = cmp.Or(a.Role, roleFromName(a.Attack))
		setup.Adversaries[i].Learns = a.Learns || adversary.Builtin()[a.Attack].Learns
	}

	// Version 0.1.0 stored no pairs of measured chips for fresh challenges.
	setup.Fleets = slices.Clone(setup.Fleets)
	for i, f := range setup.Fleets {
		if f.Measured && f.Pairs == 0 {
			setup.Fleets[i].Pairs = f.Tokens * (f.Tokens - 1)
		}
		// Some lack the digest by which an extractor's token knows its selection.
		if selectsForCode(&setup.Settings) {
			setup.Fleets[i].MaskBytes = len(protocol.Digest{})
		}
	}

	// Some have the pace of all their fleets together. The price of a nonce memory needs no more than that.
	tokens, paced := 0, false
	for _, f := range setup.Fleets {
		tokens, paced = tokens+f.Tokens, paced || f.Career.Pace > 0
	}
	for i := 0; i < len(setup.Fleets) && !paced; i++ {
		setup.Fleets[i].Career.Pace = setup.Pace / float64(tokens)
	}

	// Only version 0.1.0 lacks the number of exchanges. It had one for each round.
	if setup.Exchanges > 0 {
		return
	}
	setup.Exchanges = setup.Settings.Rounds
	setup.TypedWarnings = append(setup.TypedWarnings, warning.Warning{Kind: warning.Outdated, Key: "version",
		Message: "version 0.1.0 made these runs, and could flatter FRR under a lock-out, utilization in an outage or under upkeep, " +
			"FAR under loss, and wear at an age; run the scenario again before you rely on those"})

	// It did not play the rounds that the unserved had left, so any that it cut short or locked out may have been rejections.
	assumeWorst := func(cell *tally.Cell) {
		doubtful := cell.CutShort + cell.Causes[protocol.LockedOut]
		cell.Rehearsed = cell.FRR
		cell.Rehearsed.Close()
		cell.Rehearsed.Merge(&stats.Counter{X: doubtful, N: doubtful})
	}
	for i := range c.Fleets {
		assumeWorst(&c.Fleets[i].Whole)
		for p := range c.Fleets[i].Periods {
			assumeWorst(&c.Fleets[i].Periods[p])
		}
	}
}

// Restored returns a copy of a run that has all that the summary reads, even if the
// run was read back from a report.json of any version, or a program has edited it.
func Restored(stored *Run) *Run {
	r := *stored
	warning.Set(&r, warningsFromWords(r.Warnings, warning.In(stored)))
	if r.Security != nil && assess.WeakestWay(r.Security).Kind == "" {
		way := wayFromWords(r.Security.Weakest)
		if AttackIn(&r, way.Name) != nil && way.Detail == "" {
			way.Kind = assess.ByAdversary
		}
		r.Security = assess.WithWay(*r.Security, way)
	}
	if r.Costs != nil && selectsForCode(&r.Settings) {
		r.Costs = new(*r.Costs)
		r.Costs.MaskBytes = Number(len(protocol.Digest{}))
	}
	if r.label == nil {
		for _, key := range slices.Sorted(maps.Keys(r.Params)) {
			r.label = append(r.label, scenarios.Param{Key: key, Value: strings.Trim(string(r.Params[key]), `"`)})
		}
	}
	if len(r.expect) != len(r.Verdicts) {
		r.expect = nil
		for _, v := range r.Verdicts {
			r.expect = append(r.expect, figure.TextOnly(v.Expect))
		}
	}

	// Version 0.1.0 had two outcomes, and compared no attack with an impostor.
	r.Verdicts, r.Attacks = slices.Clone(r.Verdicts), slices.Clone(r.Attacks)
	for i, v := range r.Verdicts {
		r.Verdicts[i].Outcome = cmp.Or(v.Outcome, figure.NotMet)
		if v.Met {
			r.Verdicts[i].Outcome = figure.Met
		}
	}
	for i, a := range r.Attacks {
		r.Attacks[i].Role = cmp.Or(a.Role, roleFromName(a.Attack))
		r.Attacks[i].Learns = a.Learns || a.ModelAccuracy.Known() || adversary.Builtin()[a.Attack].Learns
		if a.Succeeded == nil {
			r.Attacks[i].Succeeded = new(a.Count > 0)
		}
	}
	return &r
}

func roleFromName(attack string) adversary.Role { return adversary.Builtin()[attack].Role }

// storedWarnings tells a warning's kind from its stored line. The group, if there is one, is its subject.
var storedWarnings = []struct {
	kind    warning.Kind
	pattern *regexp.Regexp
}{
	{warning.Leak, regexp.MustCompile(`^\S+: rounds leak this PUF: `)},
	{warning.IdleAttack, regexp.MustCompile(`^\S+\.attack: (.+?) leaves fleet .* alone: `)},
	{warning.NeverJudged, regexp.MustCompile(`^expect\.\d+: (.+?) can never be judged, `)},
	{warning.Unserved, regexp.MustCompile(`^unserved: `)},
	{warning.ShortRun, regexp.MustCompile(`^duration: .* is too short for (.+?), so the figures `)},
	{warning.RoughPrice, regexp.MustCompile(`^costs\.parts\.(\w+): `)},
	{warning.Outdated, regexp.MustCompile(`^version: `)},
}

// warningsFromWords returns the warning for each of some lines. It reads a line only if none of the known warnings is worded so.
func warningsFromWords(lines []string, known []warning.Warning) (all []warning.Warning) {
	for _, line := range lines {
		if i := slices.IndexFunc(known, func(w warning.Warning) bool { return w.String() == line }); i >= 0 {
			all = append(all, known[i])
			continue
		}
		w := warning.Warning{Message: line}
		if key, message, hasKey := strings.Cut(line, ": "); hasKey {
			w.Key, w.Message = key, message
		}
		for _, stored := range storedWarnings {
			if match := stored.pattern.FindStringSubmatch(line); match != nil {
				w.Kind, w.Subject = stored.kind, strings.Join(match[1:], "")
			}
		}
		all = append(all, w)
	}
	return all
}

func wayFromWords(words string) assess.Way {
	way := assess.DescribedWay(words)
	switch {
	case way.Name == "online guessing" || way.Name == "offline search":
		way.Kind = assess.ByGuess
	case strings.HasPrefix(way.Name, "the leak by "):
		way.Kind = assess.ByLeak
	}
	return way
}
