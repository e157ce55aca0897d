package scenarios

import (
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/internal/lorawan"
	"treverse/internal/radio"
)

// The reference values come from a separate program.
func TestOneRoundsTimeOnTheAir(t *testing.T) {
	usual := radio.UsualExchange(&mustParse(t, least).Points[0].Protocol)
	for spreading, want := range map[lorawan.Spreading][2]float64{7: {0.329, 259}, 9: {1.090, 76}} {
		replies := spreading.Airtimes(usual.Down, lorawan.Down).Seconds()
		check.Near(t, "seconds", spreading.Airtimes(usual.Up, lorawan.Up).Seconds()+replies, want[0], 0.0005)
		check.Near(t, "an hour's authentications in the first window", lorawan.Duty*3600/replies, want[1]+0.5, 0.5)
	}
}

func TestLoRaWarnsOfWhatLoRaWANCouldNotCarry(t *testing.T) {
	const frame, token, gateway = "frame carries at most", "duty cycle allows", "gateways"
	for set, want := range map[string]string{
		"fleets.0.count=10": "",
		"protocol={response_bits: 128, rounds: 16, batch: true}":                       "778 bytes, but a LoRaWAN " + frame + " 222 at SF 7",
		"channel.bandwidth=980 bit/s":                                                  "58 bytes, but a LoRaWAN " + frame + " 51 at SF 10",
		"fleets.0={count: 1, traffic: 20s}":                                            "",
		"fleets.0={count: 1, traffic: 18s}":                                            token,
		"fleets.0={count: 1, traffic: {every: 20s, daily: [1, 2]}}":                    token,
		"fleets.0={count: 350, traffic: 1h}":                                           "",
		"fleets.0={count: 4000, traffic: 1h}":                                          "at least 12 " + gateway,
		"fleets.0={count: 900, traffic: {every: 1y, bursts: [{at: 0s}]}}":              "at least 3 " + gateway,
		"fleets.0={count: 900, traffic: {every: 1y, bursts: [{at: 0s, within: 10h}]}}": "",
	} {
		got := mustParse(t, least, "channel.preset=lora", "fleets.0.count=10", "fleets.0.traffic=1d", set).Warnings.Error()
		if !strings.Contains(got, want) || strings.Count(got, "LoRaWAN") != min(1, len(want)) {
			t.Errorf("%s: got %q, want %q", set, got, want)
		}
		if other := mustParse(t, least, "channel.preset=lte", set).Warnings.Error(); strings.Contains(other, "LoRaWAN") {
			t.Errorf("%s, on lte: %q", set, other)
		}
	}
}
