package result

import (
	"math"
	"slices"

	"treverse/internal/figure"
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
	// Total is the price over the fleets' life. Parts sum to it, and so do the Years, which are nil without a life.
	Total Number          `json:"total"`
	Parts map[Part]Number `json:"parts"`
	Years []Year          `json:"years"`
	// EachBurst is what a scaler's workers cost each time that the scenario's bursts come. Total has it once. It is nil without both.
	EachBurst *float64 `json:"each_burst,omitempty"`
	// NotPriced names what Total leaves out because no key gives its price.
	NotPriced []string `json:"not_priced"`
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
	var tokens, stored, masks, readouts, onUsualLink float64
	usualLinkIsUsed := false
	for i, f := range p.Setup.Fleets {
		n := float64(f.Tokens)
		tokens += n
		stored += n * float64(f.RecordBytes)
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
	p.price(r, c)
	slices.Sort(c.LeftOut)
	return c
}
