package summary

import (
	"fmt"
	"math"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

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
	if a.Untested != "" {
		notes = append(notes, a.Untested)
	}
	for _, f := range a.Fleets {
		if f.Count > 0 && f.Of < a.Of {
			notes = append(notes, fmt.Sprintf("on %s %s of %s", f.Name, figure.Amount(Number(f.Count)), figure.Amount(Number(f.Of))))
		}
		if f.Impostor != nil && !result.Succeeded(a) {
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
	if a.Blocked > 0 {
		notes = append(notes, figure.Amount(Number(a.Blocked))+" blocked")
	}
	if a.Unanswered > 0 {
		notes = append(notes, figure.Amount(Number(a.Unanswered))+" more unanswered")
	}
	if a.Attack == "flood" {
		notes = append(notes, "took "+figure.Seconds(Number(a.WorkerTime))+" of workers' time")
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
	case "batch", "seal":
		return fmt.Sprintf("%s token cycles and %s bytes of messages for each authentication", amount(d.TokenCycles), amount(d.MessageBytes))
	case "constant_time":
		return figure.Seconds(Number(d.WorkerTime)) + " of a worker's time, and of latency, for each authentication"
	}
	cost := fmt.Sprintf("%s genuine authentications refused; %s attempts blocked", amount(float64(d.GenuineRefused)), amount(float64(d.AttemptsBlocked)))
	if d.Retired != nil {
		cost += "; tokens retired: " + d.Retired.String()
	}
	if d.Lasts > 0 {
		cost += "; at the mean pace a token would last " + figure.Seconds(Number(d.Lasts))
	}
	return cost
}
