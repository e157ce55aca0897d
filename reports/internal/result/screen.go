package result

import (
	"math"

	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/setting"
)

// Screen is what the factory's screen costs a fleet, and what it buys.
type Screen struct {
	// Yield is the share of chips that are shipped, and Scrapped the number of others that it takes to make the fleet.
	Yield    float64 `json:"yield"`
	Scrapped float64 `json:"scrapped"`
	// Price is that of those chips and of enrolling them. It is missing without prices.chip.
	Price Number `json:"price"`
	// These are what the fleet's own would be if no chip were scrapped. They are nil if it has none.
	FRREstimate *Estimate  `json:"frr_estimate_without"`
	DeviceFRR   *DeviceFRR `json:"device_frr_without"`
}

// screen returns nil for a fleet that has none.
func (p pooled) screen(fleet int) *Screen {
	f := &p.Setup.Fleets[fleet]
	if f.Yield == 0 {
		return nil
	}
	s := &Screen{Yield: f.Yield, Scrapped: f.Scrapped(), Price: figure.Missing}
	if prices := p.Setup.Prices; prices != nil && prices.Chip != nil {
		s.Price = Number(s.Scrapped * (*prices.Chip + float64(p.Setup.Settings.References)*setting.Or(prices.Reference, 0)))
	}
	if own := p.Fleets[fleet].Estimate; own != nil && own.Unscreened != nil {
		s.FRREstimate = &own.Unscreened.FRR
		if own.Unscreened.Tokens.Kinds != nil {
			s.DeviceFRR = p.deviceFRR([]int{fleet}, float64(f.InService()), own.Unscreened.Above)
		}
	}
	return s
}

// warnOfUnsteadyCells advises select where errors cost a run dear, and most of them are in few cells.
func (p pooled) warnOfUnsteadyCells(all *doubts, r *Run) {
	const manyTrials, manyMisses = 1000, 1e-3
	for i, f := range p.Fleets {
		if f.Formulas == nil || !f.Formulas.Steadier.Much() {
			continue
		}
		gain, counted, saves := f.Formulas.Steadier, &r.Fleets[i], "far fewer trials, though a few more response_bits for the same security"
		costly := counted.Trials.Mean >= manyTrials || float64(f.Whole.Rejections) >= max(10, manyMisses*f.Whole.Used.Rounds)
		if r.Settings.Code != nil {
			costly, saves = gain.All*float64(r.Settings.ResponseBits) >= 1, "a far lighter code"
		}
		if costly {
			all.add("protocol.select", "the steadiest "+figure.Share(assess.UsualSelect)+" of the cells of fleet "+counted.Name+" have a BER of about "+
				figure.Share(roughly(gain.Kept))+", and all of them "+figure.Share(roughly(gain.All))+"; with select, it would take "+saves)
		}
	}
}

// roughly keeps one digit.
func roughly(x float64) Number {
	scale := math.Pow10(-int(math.Floor(math.Log10(x))))
	return Number(math.Round(x*scale) / scale)
}
