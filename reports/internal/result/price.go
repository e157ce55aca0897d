package result

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports/internal/tally"
)

// Part names a part of the price.
type Part string

// The parts.
const (
	ForWorkers  Part = "workers"
	ForFactory  Part = "factory"
	ForStorage  Part = "storage"
	ForRadio    Part = "radio"
	ForGateways Part = "gateways"
	ForScrapped Part = "scrapped_chips"
	ForVisits   Part = "visits"
)

// AllParts lists them in the order in which they are shown and summed.
var AllParts = []Part{ForWorkers, ForFactory, ForStorage, ForRadio, ForGateways, ForScrapped, ForVisits}

// Year is one year of the life. The last may be cut short.
type Year struct {
	Year int `json:"year"` // from 1
	// Tokens are those in service at its end, and Workers those that are paid for, on average.
	Tokens  float64         `json:"tokens"`
	Workers float64         `json:"workers"`
	Parts   map[Part]Number `json:"parts"`
	Total   Number          `json:"total"`
}

// pricing works out what a design costs in any span of its life. Times are seconds since each fleet's first token entered service.
type pricing struct {
	pooled
	run    *Run
	prices *tally.Prices
	life   float64 // 0 if none is given
	// noncesEach is those that the server remembers of each call.
	noncesEach float64
}

var secondsInYear = engine.Year.Seconds()

// price gives some costs their total, its parts and its years.
func (p pooled) price(r *Run, c *Costs) {
	b := pricing{pooled: p, run: r, prices: p.Setup.Prices, life: setting.Or(p.Setup.Prices.Life, 0), noncesEach: p.noncesEach(r)}
	worked := 0.0
	for from := 0.0; from < b.life; from += secondsInYear {
		to := min(b.life, from+secondsInYear)
		y := Year{Year: len(c.Years) + 1, Workers: b.meanWorkers(from, to)}
		for _, f := range p.Setup.Fleets {
			y.Tokens += float64(f.Tokens) * entered(&f.Career, to)
		}
		y.Parts, y.Total = b.parts(c, from, to, y.Workers)
		c.Years, worked = append(c.Years, y), worked+y.Workers*(to-from)
	}
	if r.Settings.Autoscale == nil {
		c.Parts, c.Total = b.parts(c, 0, b.life, float64(r.Settings.Workers))
	} else {
		c.Parts, c.Total = b.parts(c, 0, b.life, worked/b.life)
	}
	if !c.Total.Known() {
		return
	}
	c.NotPriced = b.notPriced()
	if hour := b.prices.WorkerHour; hour != nil && b.life > 0 && r.Settings.Autoscale != nil {
		if seconds := b.burstSeconds(b.life); seconds > 0 {
			c.EachBurst = new(seconds / 3600 * *hour)
		}
	}
}

// parts returns the price of a span, and notes in some costs the keys that it lacks.
// A part that the design lacks, or that has no price, is absent.
func (b pricing) parts(c *Costs, from, to, workers float64) (map[Part]Number, Number) {
	parts := map[Part]Number{}
	add := func(part Part, quantity float64, factors ...factor) {
		sum, begun := parts[part]
		if !begun {
			sum = figure.Missing
		}
		if c.addTo(&sum, quantity, factors...); sum.Known() {
			parts[part] = sum
		}
	}
	// Quantities that grow with time need a life, which they have in them already.
	life := factor{key: "prices.life"}
	if b.life > 0 {
		life.value = new(1.0)
	}
	reference, references := factor{"prices.reference", b.prices.Reference}, float64(b.run.Settings.References)
	add(ForWorkers, workers*(to-from)/3600, factor{"prices.worker_hour", b.prices.WorkerHour}, life)
	if b.run.Radio != nil {
		bought := 0.0
		if from == 0 {
			bought = float64(b.run.Radio.Gateways)
		}
		add(ForGateways, bought, factor{"prices.gateway", b.prices.Gateway})
	}
	for i, f := range b.Setup.Fleets {
		tokens, s := float64(f.Tokens), &f.Career
		served := tokens * (serviceSeconds(s, to) - serviceSeconds(s, from))
		failed := served * s.Failures / secondsInYear
		made, enrolments := tokens, tokens
		if b.life > 0 {
			made = tokens*(entered(s, to)-entered(s, from)) + failed
			enrolments = tokens*(enrolled(s, to, b.prices.ReEnroll)-enrolled(s, from, b.prices.ReEnroll)) + failed
		}
		add(ForFactory, enrolments*references, reference)
		if scrapped := made * f.Scrapped() / tokens; f.Scrapped() > 0 {
			add(ForScrapped, scrapped, factor{"prices.chip", b.prices.Chip})
			add(ForScrapped, scrapped*references, reference)
		}
		nonces := tokens * s.Pace * b.noncesEach * (accumulated(s, to) - accumulated(s, from))
		byteSeconds := served*float64(f.RecordBytes) + nonces*float64(b.Setup.NonceBytes)
		add(ForStorage, byteSeconds/1e9*12/secondsInYear, factor{"prices.gigabyte_month", b.prices.GigabyteMonth}, life)
		add(ForRadio, b.bytes(i, from, to)/1e6, factor{"prices.megabyte", b.prices.Megabyte}, life)
		// It is not known when tokens are shut out, so those visits are spread over the time in service.
		shutOut := b.shutOut(i) * served / serviceSeconds(s, b.life)
		add(ForVisits, failed+shutOut, factor{"prices.visit", b.prices.Visit}, life)
	}
	total := figure.Missing
	for _, part := range AllParts {
		if price, priced := parts[part]; priced {
			c.addTo(&total, float64(price))
		}
	}
	return parts, total
}

// noncesEach returns those that the server remembers of each call.
func (p pooled) noncesEach(r *Run) float64 {
	if !slices.Contains(p.Setup.Defences, "nonce_memory") {
		return 0
	}
	s, each := p.Setup.Settings, float64(p.Setup.NoncesEach)
	if begun := float64(r.Unserved.Of); begun > 0 {
		// Rounding keeps chance from parting the prices of like designs.
		counted := float64(p.Nonces) * p.replications * (s.Duration - s.Warmup) / s.Duration / begun
		each = max(each, math.Round(10*counted)/10)
	}
	return each
}

// showsResending reports whether the run's own share of messages that are sent again can stand for a fleet's life.
func (b pricing) showsResending(fleet int) bool {
	const enoughCalls = 100
	return !b.Setup.Fleets[fleet].Career.Upset && b.run.Fleets[fleet].Unserved.Of >= enoughCalls
}

// bytes returns those of a fleet's calls in a span. The survey gives their exchanges. How much is sent again is as in the run
// or, if that cannot show it, what the link loses by itself. What bursts and outages add is billed once, at the end.
func (b pricing) bytes(fleet int, from, to float64) (bytes float64) {
	unlost := func(exchanges float64) float64 {
		return float64(b.Setup.LeastBytes) + max(0, exchanges-1)*float64(b.Setup.ExchangeBytes)
	}
	f := &b.Setup.Fleets[fleet]
	counted := b.Fleets[fleet].Whole.Used.Bytes
	needed := float64(b.run.Fleets[fleet].Unserved.Of) * unlost(b.countedCall(fleet).Exchanges)
	resent := max(1, f.Career.Resent)
	if b.showsResending(fleet) {
		resent = max(1, counted/needed)
	} else if f.Career.Upset && to == b.life {
		bytes = max(0, counted-resent*needed) / b.replications
	}
	b.eachQuarter(from, to, func(start, end float64) {
		calls := f.Career.Pace * (serviceSeconds(&f.Career, end) - serviceSeconds(&f.Career, start))
		for _, burst := range f.Career.Bursts {
			if end == b.life {
				calls += burst.Share * entered(&f.Career, end)
			}
		}
		bytes += float64(f.Tokens) * calls * resent * unlost(b.callAt(fleet, (start+end)/2).Exchanges)
	})
	return bytes
}

// stuck is the FRR above which a token keeps being rejected.
const stuck = 0.5

// shutOut returns the share of a fleet's tokens that are known to need a visit though they have not failed: those that
// a limit retires, or those that are stuck. It takes the larger share, as a limit retires the stuck ones first.
func (b pricing) shutOut(fleet int) (share float64) {
	f := &b.Fleets[fleet]
	if f.Limited != nil {
		share = f.Limited.Retired.Rate
	}
	if b.knowsStuck(fleet) {
		share = max(share, f.Estimate.Above(stuck).Rate)
	}
	return share
}

func (b pricing) knowsStuck(fleet int) bool {
	e := b.Fleets[fleet].Estimate
	return e != nil && e.Obstacle == "" && e.Tokens.Kinds != nil
}

// notPriced names what the design needs and no key can price.
func (b pricing) notPriced() []string {
	all := []string{"the tokens themselves, and any that replace them", "subscriptions, and the link's own framing", "staff and software"}
	if b.run.Settings.Connections > 0 {
		all = append(all, "the store's own machines")
	}
	if b.prices.ReEnroll > 0 {
		all = append(all, "fetching tokens to enrol them again")
	}
	if len(b.Setup.Adversaries) > 0 {
		all = append(all, "the work and data of attacks")
	}
	return all
}
