package summary

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"treverse/adversary"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/protocol"
	"treverse/reports/internal/result"
)

// missed returns a run's targets that have some outcome.
func (r *point) missed(o figure.Outcome) []document.Judged {
	return slices.DeleteFunc(slices.Clone(r.targets), func(t document.Judged) bool { return t.Outcome != o })
}

// outcome returns the worst of a run's, or "" if it has no expectation.
func (r *point) outcome() figure.Outcome {
	for _, o := range []figure.Outcome{figure.NotMet, figure.NotShown, figure.Met} {
		if len(r.missed(o)) > 0 {
			return o
		}
	}
	return ""
}

// answer is a single run's: on its expectations if it has any, and else on its rejections.
func (r *point) answer() string {
	all, failed, open := figure.Plural(len(r.Verdicts), "expectation"), len(r.missed(figure.NotMet)), len(r.missed(figure.NotShown))
	switch {
	case len(r.Verdicts) == 0 && result.Served(&r.Figures) == 0:
		return "No genuine authentication got a verdict."
	case len(r.Verdicts) == 0 && r.FRR.Count > 0:
		return figure.Share(r.FRR.Rate) + " of genuine authentications were rejected."
	case len(r.Verdicts) == 0 && r.FRREstimate != nil:
		return "No genuine token was rejected; FRR is estimated at " + described(r.FRREstimate) + "."
	case len(r.Verdicts) == 0:
		return "No genuine token was rejected."
	case failed == len(r.Verdicts):
		return "The run fails " + figure.Agreeing(failed, "its expectation.", "all its "+all+".")
	case failed > 0 && open > 0:
		return fmt.Sprintf("The run fails %d of its %s, and cannot show %d more.", failed, all, open)
	case failed > 0:
		return fmt.Sprintf("The run fails %d of its %s.", failed, all)
	case open == len(r.Verdicts):
		return "The evidence cannot decide whether the run meets its expectations."
	case open > 0:
		return fmt.Sprintf("The run cannot show %d of its %s.", open, all)
	}
	return "Every expectation is met."
}

// reason says why a run misses each of its first few targets or, if it misses none, what it has to spare.
func (r *point) reason() string {
	const most = 3
	var sentences []string
	for _, t := range append(r.missed(figure.NotMet), r.missed(figure.NotShown)...) {
		said := r.explain(t)
		if limit := r.whyOnAir(t.Fleet); limit != "" && strings.Contains(strings.Join(sentences, " "), limit) {
			said = strings.Replace(said, "; "+limit, "", 1)
		}
		sentences = append(sentences, said)
	}
	switch {
	case sentences != nil:
		return strings.Join(sentences[:min(most, len(sentences))], " ")
	case r.targets != nil:
		t := slices.MaxFunc(r.targets, func(a, b document.Judged) int { return cmp.Compare(tightness(a), tightness(b)) })
		if t.Figure == "" {
			return ""
		}
		return fmt.Sprintf("The nearest to its limit is %s: %s against %s.", figure.Name(t.Expectation), t.Cell(), figure.Limit(t.Expectation))
	case result.Served(&r.Figures) == 0:
		return sentence(whyUnserved(&r.Figures))
	}
	return strings.TrimSpace(sentence(r.whyRejected()) + " " + sentence(whySlow(r.Parts, "the mean latency")))
}

// tightness is the excess of the end of a target's range that is nearer to missing it.
func tightness(t document.Judged) float64 {
	return max(figure.Excess(t.Expectation, float64(t.Low)), figure.Excess(t.Expectation, float64(t.High)))
}

// sentence makes one of a clause. A term such as p99 keeps its small letter.
func sentence(clause string) string {
	if clause == "" {
		return ""
	}
	if first, _, _ := strings.Cut(clause, " "); !strings.ContainsAny(first, "0123456789_.") {
		clause = strings.ToUpper(clause[:1]) + clause[1:]
	}
	return clause + "."
}

// explain says how a target is missed, and what lies behind that.
func (r *point) explain(t document.Judged) string {
	name := figure.Name(t.Expectation)
	if t.Outcome == figure.NotShown {
		return sentence(name + " cannot be shown to meet its target: " + t.Reason)
	}
	text := name + " misses its target"
	if t.Figure != "" && t.Value.Known() && !t.Holds(float64(t.Value)) {
		text += fmt.Sprintf(", at %s against %s", t.Cell().Text, figure.Limit(t.Expectation))
	}
	if why := r.whyMissed(t); why != "" {
		text += "; " + why
	}
	return sentence(text)
}

// whyMissed returns what lies behind a target that is not met, or "".
func (r *point) whyMissed(t document.Judged) string {
	of, topic := result.SubjectOf(r.Run, t.Fleet), figure.Of(t.Expectation).Topic
	switch {
	case topic == figure.OnSecurity && r.Security != nil:
		return "its weakest point is " + of.Security.Weakest
	case !t.Ceiling():
		return ""
	case r.Server.Overloaded && figure.About(t.Expectation, figure.OnLatency, figure.OnLoad, figure.OnUnserved):
		name, offered := r.bottleneck()
		return fmt.Sprintf("%s is overloaded, as it is offered %s of what it can do", name, figure.Share(offered))
	case r.whyOnAir(t.Fleet) != "" && figure.About(t.Expectation, figure.OnLatency, figure.OnUnserved, figure.OnAir):
		return r.whyOnAir(t.Fleet)
	case figure.ExplanationOf(t.Verdict).Cause == figure.LeavesOutUnserved:
		return "its figure leaves out those that got no verdict, and " + whyUnserved(of.Figures)
	case topic == figure.OnLatency:
		index := slices.IndexFunc(r.targets, func(other document.Judged) bool { return other.Text == t.Text })
		if slow, known := result.SlowIn(r.Run, index); known && !figure.Is(t.Expectation, figure.LatencyMean) {
			return whySlow(slow, "the time of the slow ones")
		}
		return whySlow(of.Figures.Parts, "the mean latency")
	case topic == figure.OnUnserved:
		return whyUnserved(of.Figures)
	case topic == figure.OnRejections && t.Fleet == "":
		return r.whyRejected()
	case topic == figure.OnImpostors && r.Settings.Budget > 0:
		tries := figure.Count(r.Settings.WorstTrials)
		return fmt.Sprintf("an impostor gets up to %s tries at a response of %d bits", tries, r.Settings.ResponseBits)
	}
	return ""
}

// whySlow names the largest of some parts, which add up to a whole.
func whySlow(p result.Parts, whole string) string {
	parts := map[string]Number{
		"the link, with its time-outs": p.Channel,
		"the token's own work":         p.Token,
		"waiting for a worker":         p.Queue,
		"the server's search":          p.Search,
		"the store":                    p.Store,
	}
	sum := p.Channel + p.Token + p.Queue + p.Search + p.Store
	if !(sum > 0) {
		return ""
	}
	most := slices.MaxFunc(slices.Sorted(maps.Keys(parts)), func(a, b string) int { return cmp.Compare(parts[a], parts[b]) })
	return fmt.Sprintf("%.0f%% of %s is %s", 100*parts[most]/sum, whole, most)
}

var causes = map[protocol.Cause]string{
	protocol.TimedOut:    "timed out",
	protocol.QueueFull:   "found the queue full",
	protocol.Deadline:    "passed the deadline",
	protocol.RateLimited: "met the rate limit",
	protocol.LockedOut:   "were locked out",
	protocol.Retired:     "came from retired tokens",
	protocol.BadProof:    "got a bad proof",
	protocol.Stale:       "came after a later counter",
	protocol.TooFarAhead: "were beyond the window",
}

func whyUnserved(f *result.Figures) string {
	if len(f.Causes) == 0 {
		return ""
	}
	most := slices.MaxFunc(slices.Sorted(maps.Keys(f.Causes)), func(a, b protocol.Cause) int { return cmp.Compare(f.Causes[a], f.Causes[b]) })
	return fmt.Sprintf("%s authentications %s", figure.Amount(Number(f.Causes[most])), causes[most])
}

func (r *point) whyRejected() string {
	if !r.BER.Known() {
		return ""
	}
	text := fmt.Sprintf("%s of a response's bits differ from enrolment", figure.Share(r.BER))
	if r.selectsAmongBits() {
		text = fmt.Sprintf("%s of the selected bits differ from enrolment", figure.Share(r.BERInUse.Rate))
	}
	if i := slices.IndexFunc(r.ByBudget, func(at result.AtBudget) bool { return at.Budget == r.Settings.Budget }); i >= 0 && r.ByBudget[i].Round.Count > 0 {
		text += fmt.Sprintf(", and a search of %s trials misses %s of first rounds", figure.Budget(r.Settings.Budget), figure.Share(r.ByBudget[i].Round.Rate))
	}
	if r.Settings.Corruption > 0 {
		text = fmt.Sprintf("the link corrupts %s of messages, and that spoils their rounds; in other rounds %s", figure.Share(Number(r.Settings.Corruption)), text)
	} else if slices.ContainsFunc(r.Attacks, func(a result.Attack) bool { return a.Role == adversary.Tamper }) {
		text = "an adversary tampers with messages, and that spoils their rounds; in other rounds " + text
	}
	// A band is named only if it stands out beyond chance.
	for _, levels := range []struct {
		bands []result.AtLevel
		unit  string
	}{{r.ByVoltage, "V"}, {r.ByTemperature, "°C"}} {
		if len(levels.bands) > 1 {
			if worst := slices.MaxFunc(levels.bands, func(a, b result.AtLevel) int { return cmp.Compare(a.FRR.Low, b.FRR.Low) }); worst.FRR.Low > r.FRR.High {
				return text + fmt.Sprintf("; rejections are commonest near %.3g %s", worst.Level, levels.unit)
			}
		}
	}
	return text
}
