package result

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports/internal/tally"
)

// Costs is what a design takes to build and to run.
type Costs struct {
	// For each token: the bytes that the server stores, and the readouts at the factory, with its share of those of scrapped chips.
	EnrolmentBytes    Number `json:"enrolment_bytes"`
	EnrolmentReadouts Number `json:"enrolment_readouts"`
	// MaskBytes is what a token stores to know its steady cells: a mask, or an extractor's digest of its selection.
	MaskBytes Number `json:"mask_bytes"`
	// For each genuine authentication that began, on average.
	RadioBytes  Number `json:"radio_bytes"`
	TokenTime   Number `json:"token_s"`
	TokenJoules Number `json:"token_joules"`
	WorkerTime  Number `json:"worker_s"`
	// Total is the price of workers, gateways, enrolment, scrapped chips and storage over the fleets' life.
	Total Number `json:"total"`
	// LeftOut lists the keys that were not set, and so left a term out of TokenJoules or Total. A sum with no terms is missing.
	LeftOut []string `json:"left_out"`
}

// factor is a setting by which a part of a cost is multiplied. Its value is nil if the scenario does not give it.
type factor struct {
	key   string
	value *float64
}

// addTo adds a part to a sum that may be missing, if all the settings that it needs were given.
func (c *Costs) addTo(sum *Number, quantity float64, factors ...factor) {
	given := true
	for _, f := range factors {
		if f.value != nil {
			quantity *= *f.value
			continue
		}
		given = false
		if !slices.Contains(c.LeftOut, f.key) {
			c.LeftOut = append(c.LeftOut, f.key)
		}
	}
	if given && sum.Known() {
		*sum += Number(quantity)
	} else if given {
		*sum = Number(quantity)
	}
}

func (p pooled) costs(r *Run, all *tally.Cell) *Costs {
	prices := p.Setup.Prices
	begun := float64(r.Unserved.Of) // all genuine authentications, served or not
	if prices == nil {
		return nil
	}
	c := &Costs{
		RadioBytes: Number(all.Used.Bytes / begun), TokenTime: Number(all.Used.Token / begun), WorkerTime: Number(all.Used.Worker / begun),
		TokenJoules: figure.Missing, Total: figure.Missing, LeftOut: []string{},
	}
	var tokens, scrapped, stored, masks, readouts, onUsualLink float64
	usualLinkIsUsed := false
	for i, f := range p.Setup.Fleets {
		n := float64(f.Tokens)
		tokens += n
		stored += n * float64(f.RecordBytes)
		scrapped += f.Scrapped()
		masks += n * float64(f.MaskBytes)
		readouts += (n + f.Scrapped()) * float64(f.Readouts)
		if f.Readouts == 0 {
			readouts = math.NaN() // they are not known
		}
		used := p.Fleets[i].Whole.Used
		c.addTo(&c.TokenJoules, used.Token/begun, factor{"mcu.power", f.Power})
		switch {
		case f.Radio != nil:
			c.addTo(&c.TokenJoules, p.Fleets[i].Air.Genuine.Joules/begun)
		case f.OwnChannel:
			c.addTo(&c.TokenJoules, used.Bytes/begun, factor{"channel.energy", f.ByteJoules})
		default:
			onUsualLink, usualLinkIsUsed = onUsualLink+used.Bytes, true
		}
	}
	c.EnrolmentBytes, c.EnrolmentReadouts = Number(stored/tokens), Number(readouts/tokens)
	c.MaskBytes = Number(masks / tokens)
	if usualLinkIsUsed {
		c.addTo(&c.TokenJoules, onUsualLink/begun, factor{"channel.energy", prices.Byte})
	}
	if r.Radio != nil {
		c.addTo(&c.Total, float64(r.Radio.Gateways), factor{"prices.gateway", prices.Gateway})
	}
	c.sumPrice(prices, tokens*float64(r.Settings.References), r.Settings.Workers, stored+p.nonceMemory(begun))
	if scrapped > 0 {
		c.addTo(&c.Total, scrapped, factor{"prices.chip", prices.Chip})
		c.addTo(&c.Total, scrapped*float64(r.Settings.References), factor{"prices.reference", prices.Reference})
	}
	slices.Sort(c.LeftOut)
	return c
}

// nonceMemory returns the bytes that it holds, on average over the life. It grows evenly, so that is half of what it ends with.
func (p pooled) nonceMemory(begun float64) float64 {
	if !slices.Contains(p.Setup.Defences, "nonce_memory") {
		return 0
	}
	s, each := p.Setup.Settings, float64(p.Setup.NoncesEach)
	if begun > 0 {
		// Rounding keeps chance from parting the prices of like designs.
		counted := float64(p.Nonces) * p.replications * (s.Duration - s.Warmup) / s.Duration / begun
		each = max(each, math.Round(10*counted)/10)
	}
	return p.Setup.Pace * each * float64(p.Setup.NonceBytes) * setting.Or(p.Setup.Prices.Life, 0) / 2
}

// sumPrice works out the Total, given the enrolments at the factory, the workers and the bytes that are stored.
func (c *Costs) sumPrice(prices *tally.Prices, enrolments float64, workers int, stored float64) {
	if prices.ReEnroll > 0 && prices.Life != nil {
		enrolments *= math.Ceil(*prices.Life / prices.ReEnroll)
	}
	life := factor{"prices.life", prices.Life} // in seconds
	c.addTo(&c.Total, enrolments, factor{"prices.reference", prices.Reference})
	c.addTo(&c.Total, float64(workers)/3600, factor{"prices.worker_hour", prices.WorkerHour}, life)
	c.addTo(&c.Total, stored/1e9*12/engine.Year.Seconds(), factor{"prices.gigabyte_month", prices.GigabyteMonth}, life)
}
