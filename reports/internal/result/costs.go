package result

import (
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/figure"
	"treverse/reports/internal/tally"
)

// Costs is what a design takes to build and to run.
type Costs struct {
	// For each token: the bytes that the server stores, and the readouts at the factory.
	EnrolmentBytes    Number `json:"enrolment_bytes"`
	EnrolmentReadouts Number `json:"enrolment_readouts"`
	// For each genuine authentication that began, on average.
	RadioBytes  Number `json:"radio_bytes"`
	TokenTime   Number `json:"token_s"`
	TokenJoules Number `json:"token_joules"`
	WorkerTime  Number `json:"worker_s"`
	// Total is the price of workers, enrolment and storage over the fleets' life.
	Total Number `json:"total"`
	// LeftOut lists the keys for want of which TokenJoules or Total lacks a part. With no part, either is missing.
	LeftOut []string `json:"left_out"`
}

// addTo adds a part to a sum that may be missing, if all the settings that it needs were given.
func (c *Costs) addTo(sum *Number, needs map[string]*float64, quantity float64) {
	given := true
	for key, factor := range needs {
		if factor != nil {
			quantity *= *factor
		} else if given = false; !slices.Contains(c.LeftOut, key) {
			c.LeftOut = append(c.LeftOut, key)
		}
	}
	if given && sum.Known() {
		*sum += Number(quantity)
	} else if given {
		*sum = Number(quantity)
	}
}

func (p pooled) costs(r *Run, all *tally.Cell) *Costs {
	prices, begun := p.Setup.Prices, float64(r.Unserved.Of)
	if prices == nil {
		return nil
	}
	c := &Costs{RadioBytes: Number(all.Used.Bytes / begun), TokenTime: Number(all.Used.Token / begun), WorkerTime: Number(all.Used.Worker / begun),
		TokenJoules: figure.Missing, Total: figure.Missing, LeftOut: []string{}}
	var tokens, stored, readouts float64
	for i, f := range p.Setup.Fleets {
		n := float64(f.Tokens)
		if tokens, stored, readouts = tokens+n, stored+n*float64(f.RecordBytes), readouts+n*float64(f.Readouts); f.Readouts == 0 {
			readouts = math.NaN()
		}
		c.addTo(&c.TokenJoules, map[string]*float64{"mcu.power": f.Power}, p.Fleets[i].Whole.Used.Token/begun)
	}
	c.EnrolmentBytes, c.EnrolmentReadouts = Number(stored/tokens), Number(readouts/tokens)
	c.addTo(&c.TokenJoules, map[string]*float64{"channel.energy": prices.Byte}, float64(c.RadioBytes))

	enrolments := tokens * float64(r.Settings.References)
	if prices.ReEnroll > 0 && prices.Life != nil {
		enrolments *= math.Ceil(*prices.Life / prices.ReEnroll)
	}
	c.addTo(&c.Total, map[string]*float64{"prices.reference": prices.Reference}, enrolments)
	c.addTo(&c.Total, map[string]*float64{"prices.worker_hour": prices.WorkerHour, "prices.life": prices.Life}, float64(r.Settings.Workers)/3600)
	c.addTo(&c.Total, map[string]*float64{"prices.gigabyte_month": prices.GigabyteMonth, "prices.life": prices.Life}, stored/1e9*12/engine.Year.Seconds())
	slices.Sort(c.LeftOut)
	return c
}
