package channel

import (
	"cmp"
	"math"

	"treverse/engine"
	"treverse/internal/lorawan"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/internal/text"
)

// Decibels is a ratio of two signals' powers.
type Decibels float64

// Capture is how much stronger a frame must be to survive another. It is infinite for `none`.
type Capture Decibels

// Duty is a share of the time for which a sender may be on the air. It is 1 for `none`.
type Duty float64

// Spreading is a LoRaWAN spreading factor for all tokens, or the share of the tokens at each.
type Spreading struct {
	Factor *int     `key:"factor,short" range:"7..12" doc:"That of every token."`
	SF7    *float64 `key:"7" unit:"share" range:"0%..100%" doc:"The share of the tokens at SF 7, the fastest."`
	SF8    *float64 `key:"8" unit:"share" range:"0%..100%" doc:"At SF 8."`
	SF9    *float64 `key:"9" unit:"share" range:"0%..100%" doc:"At SF 9."`
	SF10   *float64 `key:"10" unit:"share" range:"0%..100%" doc:"At SF 10."`
	SF11   *float64 `key:"11" unit:"share" range:"0%..100%" doc:"At SF 11."`
	SF12   *float64 `key:"12" unit:"share" range:"0%..100%" doc:"At SF 12, which reaches furthest."`
}

// shares returns those above zero, the fastest first.
func (s *Spreading) shares() (shares []radio.Share, _ error) {
	const usual = 9
	if s == nil || *s == (Spreading{}) {
		return []radio.Share{{Spreading: usual, Share: 1}}, nil
	}
	sum := 0.0
	for i, share := range []*float64{s.SF7, s.SF8, s.SF9, s.SF10, s.SF11, s.SF12} {
		if share != nil && *share > 0 {
			shares, sum = append(shares, radio.Share{Spreading: lorawan.Fastest + lorawan.Spreading(i), Share: *share}), sum+*share
		}
	}
	switch {
	case s.Factor != nil && *s != (Spreading{Factor: s.Factor}):
		return nil, setting.Errorf("spreading", "it gives one factor for all tokens, and also shares; keep one")
	case s.Factor != nil:
		return []radio.Share{{Spreading: lorawan.Spreading(*s.Factor), Share: 1}}, nil
	case math.Abs(sum-1) > 0.0101: // three thirds may be written as 33% each
		return nil, setting.Errorf("spreading", "the shares add up to %s; make that 100%%", text.Share.Format(math.Round(sum*1e6)/1e6))
	}
	for i := range shares {
		shares[i].Share /= sum
	}
	return shares, nil
}

// typical holds round figures for each radio, not measurements: the way from a gateway to the server, and a token's powers.
var typical = map[radio.Kind]struct {
	link         privateLinks
	send, listen Watts
}{
	radio.LoRaWAN: {privateLinks{latency: 20 * engine.Millisecond}, 0.1, 0.04},
	radio.NBIoT:   {privateLinks{latency: 300 * engine.Millisecond, bandwidth: 20e3}, 0.5, 0.08},
}

// Shared returns the settings of the radio that the tokens share. They are nil if links are private.
//
// Deprecated: Only the simulator needs it.
func (c *Config) Shared() (*radio.Settings, error) {
	kind := radio.Kind(c.Radio)
	usual, shared := typical[kind]
	if !shared {
		return nil, nil
	}
	shares, err := c.Spreading.shares()
	if err != nil {
		return nil, err
	}
	link := c.privateLinks()
	return &radio.Settings{
		Kind: kind, Gateways: c.Gateways, Loss: link.loss, Backoff: c.Backoff,
		SendPower: float64(*cmp.Or(c.SendPower, &usual.send)), ListenPower: float64(*cmp.Or(c.ListenPower, &usual.listen)),

		Spreading: shares, Frequencies: c.Frequencies, Windows: c.Windows,
		Capture: float64(c.Capture), SignalSpread: float64(c.SignalSpread), Duty: float64(c.Duty),

		Preambles: c.Preambles, AccessTries: c.AccessTries, AccessEvery: c.AccessEvery, Inactivity: c.Inactivity,
		Bandwidth: float64(link.bandwidth), Capacity: float64(c.Capacity), Overhead: c.Overhead,
	}, nil
}
