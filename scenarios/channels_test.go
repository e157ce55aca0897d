package scenarios

import (
	"math"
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

func TestWhatAGatewayCanAnswerInBothWindows(t *testing.T) {
	usual, shared := radio.UsualExchange(&mustParse(t, least).Points[0].Protocol), asRadio(radio.LoRaWAN)
	for spreading, want := range map[lorawan.Spreading]float64{7: 363.59, 9: 180.23, 12: 114.55} {
		shared.Spreading = []radio.Share{{Spreading: spreading, Share: 1}}
		check.Near(t, "an hour's authentications", shared.MostEachHour(usual), want, 0.01)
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

func TestNBIoTWarnsOfWhatASectorCouldNotCarry(t *testing.T) {
	for set, want := range map[string]string{
		"fleets.0={count: 20000, traffic: 1h}":                                      "",
		"fleets.0={count: 20000, traffic: 5m}":                                      "at least 3 sectors",
		"fleets.0={count: 20000, traffic: {every: 1d, bursts: [{at: 0s}]}}":         "at least 37 sectors",
		"protocol={response_bits: 128, rounds: 40, batch: true}":                    "1930 bytes, but an NB-IoT packet carries at most 1600",
		"fleets.0={count: 20000, traffic: 5m, channel: lte}":                        "",
		"fleets.0={count: 20000, traffic: 5m, channel: {preset: nb-iot, loss: 0%}}": "fleets.0.channel.preset: at the busiest",
	} {
		got := mustParse(t, least, "channel=nb-iot", set).Warnings.Error()
		if !strings.Contains(got, want) || strings.Count(got, "NB-IoT") != min(1, len(want)) {
			t.Errorf("%s: got %q, want %q", set, got, want)
		}
	}
}

func TestARadiosSettingsAreReadAndWrittenBack(t *testing.T) {
	study := mustParse(t, least, "channel={radio: LoRaWAN, spreading: {7: 33%, 9: 33%, 12: 33%}, capture: none, duty: none}")
	for _, s := range []*Study{study, mustParse(t, study.Resolved(""))} {
		got, _ := s.Points[0].Channel.Shared()
		if len(got.Spreading) != 3 || got.Slowest() != 12 || !math.IsInf(got.Capture, 1) || got.Duty != 1 {
			t.Errorf("%+v", got)
		}
		check.Near(t, "a share", got.Spreading[0].Share, 1.0/3, 1e-12)
	}
}

func TestBadRadiosAreNamed(t *testing.T) {
	for set, want := range map[string]string{
		"channel={radio: lorawan, spreading: {7: 50%, 9: 30%}}":     "channel.spreading: the shares add up to 80%",
		"fleets.0.channel={radio: lorawan, spreading: {7: 0%}}":     "fleets.0.channel.spreading: the shares add up to 0%",
		"channel={radio: lorawan, spreading: {factor: 9, 7: 100%}}": "keep one",
		"channel={radio: lorawan, spreading: 13}":                   "the limit is 12",
		"channel={radio: lorawan, spreading: {6: 100%}}":            "unknown key",
		"channel={radio: lorawan, capture: 6}":                      "has no unit",
		"channel={radio: lorawan, duty: 0%}":                        "the least is 0.1%",
		"channel={radio: lorawan, duty: 1}":                         "write 1% or none",
		"channel=lorawan":                                           "radio: lorawan",
		"channel={gateways: 4}":                                     "channel.gateways: has no effect with radio: none",
		"channel={radio: nb-iot, spreading: 9}":                     "channel.spreading: has no effect with radio: nb-iot",
		"channel={repeats: 2}":                                      "channel.repeats: has no effect with protocol B",
		"prices.gateway=100":                                        "no fleet shares a radio",
		"expect=[radio.collided < 1%]":                              "set channel.radio",
	} {
		study, err := Parse(t.Context(), "test.yaml", []byte(least), Options{Set: []string{set}})
		if err == nil {
			err = study.Warnings
		}
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %q, want %q", set, err, want)
		}
	}
}
