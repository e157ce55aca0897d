package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/warning"
	"treverse/protocol"
	"treverse/reports/internal/result"
)

// attackOutcome is how a design stood up to an attack.
type attackOutcome string

const (
	broken   attackOutcome = "BROKEN"
	held     attackOutcome = "held"
	byChance attackOutcome = "by chance"

	// These show nothing either way.
	noAttempt  attackOutcome = "no attempt"
	unanswered attackOutcome = "unanswered"
	untested   attackOutcome = "untested"
	inLab      attackOutcome = "broken in the lab"
	disrupted  attackOutcome = "disrupted"
	idle       attackOutcome = "does not apply"
)

func (r *point) outcomeOf(a *result.Attack) attackOutcome {
	switch {
	case gotIn(a):
		return broken
	case foundInLab(a) && a.Count == 0:
		return inLab
	case a.Of == 0 && a.Unanswered > 0:
		return unanswered
	case a.Untested != "":
		return untested
	case didNothing(a) && r.leavesAlone(a):
		return idle
	case didNothing(a):
		return noAttempt
	case a.Count > 0:
		return byChance
	case a.Role == adversary.Flood && (r.Server.Overloaded || r.unservedForLoad() >= manyUnserved || r.Parts.Queue > r.Latency.Mean/2):
		return disrupted
	}
	return held
}

// unservedForLoad returns the unserved share, but for what the link loses where neither the server nor the air has any load to speak of from adversaries.
func (r *point) unservedForLoad() Number {
	const slight = 0.005
	onAir := r.Radio != nil && float64(r.Radio.AdversaryFrames) > slight*float64(r.Radio.Frames)
	if onAir || r.Server.Utilization > slight {
		return r.Unserved.Rate
	}
	lost := r.Causes[protocol.TimedOut] + r.Causes[protocol.Stale] + r.Causes[protocol.TooFarAhead]
	return Number(r.Unserved.Count-lost) / Number(r.Unserved.Of)
}

func didNothing(a *result.Attack) bool {
	return a.Of == 0 && a.Unanswered == 0 && !a.ModelAccuracy.Known() && a.Offline == nil
}

// leavesAlone reports whether an attack does not apply to some fleet of the run.
func (r *point) leavesAlone(a *result.Attack) bool {
	return slices.ContainsFunc(warning.In(r.Run), func(w warning.Warning) bool { return w.Kind == warning.IdleAttack && w.Subject == a.Attack })
}

func (r *point) attackCell(a *result.Attack) document.Cell {
	outcome := r.outcomeOf(a)
	c := document.Cell{Text: string(outcome), Tone: document.Doubtful, Note: figure.Count(a.Count) + "/" + figure.Count(a.Of)}
	if a.Tokens > 0 {
		c.Note += ", " + figure.Plural(a.Tokens, "token")
	}
	switch {
	case outcome == broken:
		c.Tone = document.Bad
		if a.OneWay != nil && a.OneWay.Delayed == a.Count {
			c.Note += "; late, not forged"
		}
		return c
	case outcome == idle:
		return document.Cell{Text: c.Text, Tone: document.Faint}
	case didNothing(a):
		return document.Cell{Text: c.Text, Tone: c.Tone}
	case outcome == held:
		c.Tone = document.Good
	case outcome == unanswered:
		c.Note = figure.Plural(int(a.Unanswered), "attempt")
	}
	// An attack that has not got in may still have come far.
	switch {
	case a.ModelAccuracy > 0.7:
		c.Tone = document.Doubtful
		c.Note += fmt.Sprintf("; its model is %.0f%% right", 100*a.ModelAccuracy)
	case a.Offline != nil && a.Offline.Recovered.Count > 0:
		c.Tone = document.Doubtful
		c.Note += "; it cracked " + figure.Share(a.Offline.Recovered.Rate)
	case outcome == disrupted:
		c.Note += fmt.Sprintf("; p99 %s, %s unserved", figure.Seconds(r.Latency.P99), figure.Share(r.Unserved.Rate))
	}
	if o := a.OneWay; o != nil && o.Forgeries > 0 && a.Role == adversary.Flood {
		c.Note += fmt.Sprintf("; each cost %s trials, %s", figure.Amount(o.Trials), figure.Seconds(o.WorkerTime))
	}
	return c
}

func (r *point) attacks() document.Table {
	t := document.Table{Title: "Attacks, and the share of their attempts that was accepted", File: "attacks"}
	for _, a := range r.Attacks {
		outcome := r.attackCell(&a)
		t.AddCells(document.Cell{Text: outcome.Text, Tone: outcome.Tone}, document.Text(a.Name), document.Text(strings.Join(append([]string{a.Rate.String()}, notesOn(&a)...), "; ")))
	}
	return t
}

func notesOn(a *result.Attack) (notes []string) {
	if a.Of+a.Unanswered == 0 {
		notes = append(notes, "it made no attempt: it does not apply here, or the tokens said too little in the first half of the run")
	}
	if a.TokensForged > 0 {
		notes = append(notes, fmt.Sprintf("it got in as %s of the %s attacked", figure.Amount(Number(a.TokensForged)), figure.Plural(a.Tokens, "token")))
	} else if a.Tokens > 0 {
		notes = append(notes, figure.Plural(a.Tokens, "token")+" attacked")
	}
	notes = append(notes, notesOnSearch(a)...)
	if a.Untested != "" {
		notes = append(notes, a.Untested)
	}
	for _, f := range a.Fleets {
		if f.Count > 0 && f.Of < a.Of {
			notes = append(notes, fmt.Sprintf("on %s %s of %s", f.Name, figure.Amount(Number(f.Count)), figure.Amount(Number(f.Of))))
		}
		if f.Impostor != nil && !*a.Succeeded {
			notes = append(notes, fmt.Sprintf("not shown to beat an impostor, who gets %s of %s", figure.Amount(Number(f.Impostor.Count)), figure.Amount(Number(f.Impostor.Of))))
		}
	}
	if a.ModelAccuracy.Known() {
		notes = append(notes, "model accuracy "+figure.Share(a.ModelAccuracy))
		if n := len(a.Learning); n > 0 && a.Learning[n-1].CRPs != nil {
			notes[len(notes)-1] += " from " + figure.Amount(Number(math.Round(*a.Learning[n-1].CRPs))) + " CRPs"
		}
	}
	if o := a.Offline; o != nil {
		notes = append(notes, fmt.Sprintf("cracked %s of %s digests", figure.Amount(Number(o.Recovered.Count)), figure.Amount(Number(o.Recovered.Of))))
		if o.Recovered.Count == 0 {
			notes = append(notes, fmt.Sprintf("estimate for this attack alone: 2^%.0f trials, %s on one %s", o.Bits, figure.Seconds(o.Seconds), o.GPU))
		}
	}
	notes = append(notes, notesOnOneWay(a)...)
	if a.Blocked > 0 {
		notes = append(notes, figure.Amount(Number(a.Blocked))+" blocked")
	}
	if a.Unanswered > 0 {
		notes = append(notes, figure.Amount(Number(a.Unanswered))+" more unanswered")
	}
	if a.Role == adversary.Flood {
		notes = append(notes, "took "+figure.Seconds(Number(a.WorkerTime))+" of workers' time")
	}
	return notes
}

func notesOnOneWay(a *result.Attack) (notes []string) {
	o := a.OneWay
	if o != nil && o.Delayed > 0 {
		const late = "it delivered %s late, which security_bits leaves out"
		notes = append(notes, fmt.Sprintf(late, figure.Plural(int(o.Delayed), "genuine message")))
	}
	if o != nil && o.Forgeries > 0 {
		const cost = "each forgery cost the server %s trials, and %s of a worker's time"
		notes = append(notes, fmt.Sprintf(cost, figure.Amount(o.Trials), figure.Seconds(o.WorkerTime)))
	}
	return notes
}

func (r *point) defences() document.Table {
	t := document.Table{Title: "What defences and upkeep cost", File: "defences"}
	for _, d := range r.Defences {
		t.Add(d.Name, costOf(d))
	}
	if u := r.Upkeep; u.Kind != "none" {
		t.Add(u.Kind, fmt.Sprintf("%s updates, %s extra trials, %s of workers' time", figure.Amount(Number(u.Updates)), figure.Amount(Number(u.Trials)), figure.Seconds(Number(u.WorkerTime))))
	}
	return t
}

func costOf(d result.Defence) string {
	amount := func(n float64) string { return figure.Amount(Number(n)) }
	switch d.Name {
	case "nonce_memory":
		return fmt.Sprintf("%s bytes at the end; %s genuine rounds refused", amount(d.MemoryBytes), amount(float64(d.GenuineRefused)))
	case "domain_separation":
		return "one more byte in the same hash block"
	case "hashed_expansion":
		return amount(d.TokenCycles) + " token cycles for each authentication"
	case "bind", "batch", "seal":
		return fmt.Sprintf("%s token cycles and %s bytes of messages for each authentication", amount(d.TokenCycles), amount(d.MessageBytes))
	case "constant_time":
		return figure.Seconds(Number(d.WorkerTime)) + " of a worker's time, and of latency, for each authentication"
	}
	cost := fmt.Sprintf("%s genuine authentications refused; %s attempts blocked", amount(float64(d.GenuineRefused)), amount(float64(d.AttemptsBlocked)))
	if d.Retired != nil {
		cost += "; tokens retired: " + d.Retired.String()
	}
	if d.Lasts > 0 {
		cost += "; at its fleet's mean pace a token would last " + figure.Seconds(Number(d.Lasts))
	}
	if d.RetiredByEnd != nil {
		cost += "; retired by the end of the life: " + described(d.RetiredByEnd)
	}
	return cost
}
