package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/radio"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
)

// radios returns a table for each fleet on a shared radio, or one for all of them if the run's figures are of a single network.
func (r *point) radios() (all []document.Table) {
	for i, f := range r.Fleets {
		switch {
		case f.Radio == nil:
		case f.Radio.Gateways == r.Radio.Gateways:
			return []document.Table{radioTable("Radio", "radio", r.Radio)}
		default:
			all = append(all, radioTable("Radio of fleet "+f.Name, fmt.Sprint("radio-", i+1), f.Radio))
		}
	}
	return all
}

func radioTable(title, file string, r *result.Radio) document.Table {
	t, loRaWAN := document.Table{Title: title, File: file}, r.Kind == string(radio.LoRaWAN)
	t.Add("limit", limitOf(r))
	frames := figure.Amount(Number(r.Frames)) + " frames in all"
	if r.AdversaryFrames > 0 {
		frames += fmt.Sprintf(", %s of them for adversaries", figure.Amount(Number(r.AdversaryFrames)))
	}
	if r.Airtime.Known() {
		frames = fmt.Sprintf("an authentication is on the air for %s, and takes %s of the token's radio; %s", figure.Seconds(r.Airtime), joules(r.Joules), frames)
	}
	t.Add("time on the air", frames)
	collided := stats.Written(r.Collided, figure.Share)
	if loRaWAN {
		t.Add("frames collided", collided)
		t.Add("duty used", fmt.Sprintf("%s, on average sending %s of the time in the first window (at the busiest %s, of %s allowed) and %s in the second",
			figure.Plural(r.Gateways, "gateway"), busy(r.GatewayDuty), busy(r.BusiestDuty), figure.Share(r.AllowedDuty), busy(r.SecondDuty)))
	} else {
		t.Add("access collided", collided)
		t.Add("capacity used", fmt.Sprintf("%s, on average with %s of the capacity in use", figure.Plural(r.Gateways, "sector"), busy(r.SectorLoad)))
	}
	t.Add("windows missed", fmt.Sprintf("%s of %s tries: %s as the reply was late, and %s as there was no room to send it",
		figure.Amount(Number(r.MissedWindows)), figure.Amount(Number(r.Tries)), figure.Amount(Number(r.Setbacks.LateReply)), figure.Amount(Number(r.Setbacks.NoRoom))))
	if r.Recovery != nil {
		t.Add("after a burst", recovered(r.Recovery))
	}
	return t
}

// limitOf says where the limit lies, and what shows that.
func limitOf(r *result.Radio) string {
	place := map[string]string{result.InAir: "the air", result.InGateway: "the gateways", result.InServer: "the server, or the way to it"}[r.Limit]
	if !r.Reached {
		return "no limit is reached, and the nearest is in " + place
	}
	type setback struct {
		count uint64
		what  string
	}
	s := r.Setbacks
	all := map[string][]setback{
		result.InAir:     {{s.Collided, "collided"}, {s.Faded, "were lost"}, {s.OutOfDuty, "waited for the token's own duty cycle"}},
		result.InGateway: {{s.NoRoom, "found the gateway with no duty or no room left"}, {s.NoReceiver, "found the gateway sending, or its receivers all taken"}},
		result.InServer:  {{s.LateReply, "got their reply too late"}, {r.SlowReplies, "got their reply only in the slow second window"}},
	}[r.Limit]
	most := slices.MaxFunc(all, func(a, b setback) int { return cmp.Compare(a.count, b.count) })
	text := "the limit lies in " + place
	switch {
	case r.Limit == result.InAir && 5*float64(most.count)/float64(r.Tries) < float64(r.Collided.Rate):
		text += fmt.Sprintf(": %s of what was sent collided", figure.Share(r.Collided.Rate))
	case most.count > 0:
		text += fmt.Sprintf(": %s of the tries %s", figure.Share(Number(most.count)/Number(r.Tries)), most.what)
	}
	if r.Limit == result.InAir && r.Fragments > 1 {
		text += fmt.Sprintf(", and a message of %d bytes takes %d frames", r.LongestMessage, r.Fragments)
	}
	return text
}

func recovered(r *result.Recovery) string {
	var times []string
	for i, seconds := range []Number{r.Half, r.Ninety, r.NinetyNine} {
		if seconds.Known() {
			times = append(times, []string{"half", "90%", "99%"}[i]+" within "+figure.Seconds(seconds))
		}
	}
	text := fmt.Sprintf("of the %s that called in the one at %s, %s were back in by the end",
		figure.Plural(int(r.Tokens), "token"), figure.Seconds(r.At), figure.Amount(Number(r.Back)))
	if times != nil {
		text += ": " + document.Listed(times)
	}
	return text
}

// radioFor returns the figures of the radio that bears on a target, or nil. Of several, that is one whose limit is reached.
func (r *point) radioFor(fleet string) *result.Radio {
	for _, f := range r.Fleets {
		if f.Name == fleet {
			return f.Radio
		}
	}
	for _, f := range r.Fleets {
		if f.Radio != nil && f.Radio.Reached && !r.Radio.Reached {
			return f.Radio
		}
	}
	return r.Radio
}

// whyOnAir says what holds a radio back, or returns "" if nothing much does.
func (r *point) whyOnAir(fleet string) string {
	if air := r.radioFor(fleet); air != nil && air.Reached {
		return limitOf(air)
	}
	return ""
}

// withLimit adds to a run's reason where its radio's limit lies, unless that has been said.
func (r *point) withLimit(reason string) string {
	air := r.radioFor("")
	if air == nil || strings.Contains(strings.ToLower(reason), "the limit lies in") {
		return reason
	}
	return strings.TrimSpace(reason + " " + sentence("on the radio, "+limitOf(air)))
}

func (r *point) limitCell() document.Cell {
	air := r.radioFor("")
	switch {
	case air == nil:
		return document.Figured(figure.Missing, nil)
	case air.Reached:
		return document.Cell{Text: air.Limit, Tone: document.Doubtful}
	}
	return document.Cell{Text: "none", Note: "nearest: " + air.Limit}
}
