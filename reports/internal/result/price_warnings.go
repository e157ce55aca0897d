package result

import (
	"fmt"
	"math"
	"slices"

	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/internal/warning"
	"treverse/server"
)

// warnOfPrice says which parts of the price are not known well.
func (p pooled) warnOfPrice(all *doubts, r *Run) {
	if r.Costs == nil {
		return
	}
	b := pricing{pooled: p, run: r, prices: p.Setup.Prices, life: setting.Or(p.Setup.Prices.Life, 0)}
	warn := func(part Part, message string) {
		name := string(part)
		*all = append(*all, warning.Warning{Kind: warning.RoughPrice, Key: "costs.parts." + name, Subject: name, Message: message})
	}
	_, billsWorkers := r.Costs.Parts[ForWorkers]
	if policy := r.Settings.Autoscale; billsWorkers && policy != nil && policy.Min < policy.Max {
		for _, message := range b.doubtsOfWorkers() {
			warn(ForWorkers, message)
		}
	}
	_, billsRadio := r.Costs.Parts[ForRadio]
	_, billsStorage := r.Costs.Parts[ForStorage]
	for i, f := range p.Setup.Fleets {
		if billsRadio && f.Radio != nil && !b.showsResending(i) {
			warn(ForRadio, "it leaves out what fleet "+f.Name+" sends again after collisions, which takes a run of 100 "+
				"calls with no burst or outage")
		}
		if billsStorage && f.Career.WornFor != nil && slices.Contains(p.Setup.Defences, "nonce_memory") && p.Setup.Exchanges > 1 {
			warn(ForStorage, "the nonces of fleet "+f.Name+" are priced at this run's rounds for the whole life, though "+
				"older tokens take more rounds")
		}
	}
	if _, billsVisits := r.Costs.Parts[ForVisits]; billsVisits {
		for i := range p.Fleets {
			for _, message := range b.doubtsOfVisits(i) {
				warn(ForVisits, message)
			}
		}
	}
}

func (b pricing) doubtsOfWorkers() (all []string) {
	const roughError = 0.05
	for i, f := range b.Fleets {
		switch name := b.Setup.Fleets[i].Name; {
		case b.Setup.Fleets[i].Career.Pace == 0:
		case f.Survey == nil:
			all = append(all, "the work of fleet "+name+" is not known for the whole life, so each call is taken to cost "+
				"what it did in this run")
		case f.Survey.EarlySteps:
			all = append(all, "the steps of the conditions of fleet "+name+" are taken to begin on its first day, and not at its age; "+
				"price it from an age of 0, with the steps at their own times")
		case f.Survey.Error > roughError:
			const message = "a few long searches make most of the work of fleet %s, which is known only to about %.0f%% either way"
			all = append(all, fmt.Sprintf(message, name, 200*f.Survey.Error))
		}
	}
	if kind := server.UpkeepKind(b.Upkeep.Kind); kind == server.Learn || kind == server.DetectUpdate {
		all = append(all, "it gives "+string(kind)+" next to no credit for shorter searches, and so may be several times too high")
	}
	if each := b.run.Costs.EachBurst; each != nil {
		all = append(all, "the scenario does not say how often its bursts come, so they are billed once in the life; "+
			"each further time adds about "+figure.Amount(Number(*each)))
	}
	return all
}

func (b pricing) doubtsOfVisits(fleet int) (all []string) {
	// Visits that may be missing are worth a word if they could add this share to the total.
	const noticeable = 0.01
	f, setup := &b.Fleets[fleet], &b.Setup.Fleets[fleet]
	matters := func(share float64) bool {
		return share*float64(setup.Tokens)**b.prices.Visit > noticeable*float64(b.run.Costs.Total)
	}
	switch retires := b.Setup.Limit > 0 || b.Setup.Lifetime > 0; {
	case retires && f.Limited == nil:
		all = append(all, "it leaves out the tokens of fleet "+setup.Name+" that a limit retires, as their number was not worked out")
	case retires && f.Limited.Retired.Rate > 0.5:
		all = append(all, "it has one visit for each retired token of fleet "+setup.Name+
			", but so many are retired that their successors would be too")
	}

	// A token that is stuck is rejected at least half of the time, so FRR bounds their share (Markov's inequality).
	figures := &b.run.Fleets[fleet]
	most := min(1, figures.FRR.High/stuck)
	if figures.FRREstimate != nil {
		most = min(most, figures.FRREstimate.High/stuck)
	}
	tokens := func(share float64) string { return figure.Count(math.Ceil(share * float64(setup.Tokens))) }
	switch {
	case b.knowsStuck(fleet):
		if high := f.Estimate.Above(stuck).High; matters(high - b.shutOut(fleet)) {
			const message = "it has visits to %s tokens of fleet %s that are stuck or retired, but up to %s may be stuck"
			all = append(all, fmt.Sprintf(message, tokens(b.shutOut(fleet)), setup.Name, tokens(high)))
		}
	case matters(most):
		const message = "it leaves out the tokens of fleet %s that keep being rejected, which takes an estimate of device_frr; " +
			"there may be up to %s"
		all = append(all, fmt.Sprintf(message, setup.Name, tokens(most)))
	}
	const nearTheEnd = 0.95
	isShort := func(w warning.Warning) bool { return w.Kind == warning.ShortRun }
	if worn := setup.Career.WornFor; worn != nil && *worn < nearTheEnd*b.life {
		const message = "it counts the tokens of fleet %s that are stuck at an age of %s, and far more may be by the end; " +
			"set the moment to the end of the life"
		all = append(all, fmt.Sprintf(message, setup.Name, figure.Seconds(Number(*worn))))
	} else if fleet == 0 && slices.ContainsFunc(b.Setup.TypedWarnings, isShort) {
		all = append(all, "it counts the tokens that are stuck in this run, and more may be at other times of the life; set "+
			"the worst moment, or plan")
	}
	return all
}
