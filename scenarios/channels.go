package scenarios

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/internal/lorawan"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// checkChannels goes by the fleets as they are written, as not all of them may have been built.
func (s *Scenario) checkChannels(d *settings.Decoder) {
	_, err := s.Channel.Shared()
	d.Reject(setting.Under("channel", err))
	for i, f := range s.Fleets {
		if f.Channel != nil {
			_, err := f.Channel.Shared()
			d.Reject(setting.Under(fmt.Sprintf("fleets.%d.channel", i), err))
		}
	}
}

func (s *Scenario) warnOfChannels(d *settings.Decoder) {
	oneWay := s.Protocol.Traits().OneWay
	used := assess.Channels(s.Built, &s.Channel)
	isUsual := func(c assess.Channel) bool { return c.Config == &s.Channel }
	if !slices.ContainsFunc(used, isUsual) && d.Given("channel") && (s.Channel.Radio != "none" || s.Channel.Preset != "ideal") {
		d.Warn(setting.Errorf("channel", "has no effect, as every fleet has a channel of its own, which takes no key from this one"))
	}
	for _, c := range used {
		const awaitsNone = "has no effect with protocol %s, whose tokens await no reply; see repeats"
		if oneWay && c.Retries != 3 {
			d.Warn(setting.Errorf(c.Key+".retries", awaitsNone, s.Protocol.Kind))
		}
		if oneWay && c.Timeout != nil {
			d.Warn(setting.Errorf(c.Key+".timeout", awaitsNone, s.Protocol.Kind))
		}
		if !oneWay && c.Repeats != 1 {
			d.Warn(setting.Errorf(c.Key+".repeats", "has no effect with protocol %s, whose tokens send again only if no reply comes; see retries", s.Protocol.Kind))
		}
		shared, _ := c.Shared()
		if shared != nil && !oneWay {
			s.warnOfJams(d, c, shared)
		}
		switch {
		case shared != nil && shared.Kind == radio.LoRaWAN:
			s.warnOfOwnDuty(d, c, shared, "duty", "; its calls will wait, and the longer the run, the longer they wait")
		case shared == nil && c.Preset == "lora":
			s.warnOfLoRaPreset(d, c)
		case shared == nil && c.Preset == "nb-iot":
			s.warnOfNBIoTPreset(d, c)
		}
	}
	if s.Prices.Gateway != nil && !slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool { return s.ChannelOf(f).Radio != "none" }) {
		d.Warn(setting.Errorf("prices.gateway", "has no effect, as no fleet shares a radio; set channel.radio"))
	}
}

// warnOfJams points out steady traffic that a radio carries only until something upsets it, which a run may be too short to meet.
func (s *Scenario) warnOfJams(d *settings.Decoder, c assess.Channel, shared *radio.Settings) {
	pace, usual := c.Steady()/engine.Hour.Seconds(), radio.UsualExchange(&s.Protocol)
	jams := func(gateways int) bool {
		return shared.StaysJammed(usual, pace/float64(gateways), c.Retries+1)
	}
	if !jams(c.Gateways) {
		return
	}
	enough := c.Gateways
	for jams(enough) {
		enough += 1 + enough/50
	}
	const message = "once a crowd or chance has jammed the air, the tokens' retries keep it jammed for as long as the traffic lasts; " +
		"it would clear with %d gateways, or with fewer tries"
	d.WarnOf(warning.Warning{Kind: warning.Unsustainable, Key: c.Key + ".gateways", Message: fmt.Sprintf(message, enough)})
}

// The presets give each token a link of its own, which carries any message at any time. The radios that they are named for do
// not. These warnings count one round for each authentication, and nothing that is sent again, so the truth is worse.

// asRadio returns the settings of the radio that a preset is named for.
func asRadio(kind radio.Kind) *radio.Settings {
	var c channel.Config
	builtinLanguage.Read(reflect.ValueOf(&c), nil, &settings.Log{}, &settings.Log{})
	c.Radio = string(kind)
	shared, _ := c.Shared() // the defaults are valid
	return shared
}

func (s *Scenario) warnOfLoRaPreset(d *settings.Decoder, c assess.Channel) {
	const ignores = "; lora ignores that, so latency and unserved are too good, and `radio: lorawan` does not"
	key, spreading, usual := c.Key+".preset", lorawan.Fastest, radio.UsualExchange(&s.Protocol)
	if rate := c.Bandwidth; rate != nil {
		spreading = lorawan.AtRate(float64(*rate))
	}
	if usual.Longest() > spreading.MostBytes() {
		const message = "a message has %d bytes, but a LoRaWAN frame carries at most %d at SF %d"
		d.Warn(setting.Errorf(key, message+ignores, usual.Longest(), spreading.MostBytes(), spreading))
	}
	shared := asRadio(radio.LoRaWAN)
	shared.Spreading = []radio.Share{{Spreading: spreading, Share: 1}}
	s.warnOfOwnDuty(d, c, shared, "preset", ignores)

	calls := 0.0
	for _, f := range c.Fleets {
		hours := f.Hours()
		calls += float64(f.Count) * f.InService(s.Duration) * (hours.Steady + hours.Burst)
	}
	if most := shared.MostEachHour(usual); calls > most {
		const message = "the busiest hour has %s authentications, but a LoRaWAN gateway can serve only about %s at SF %d, so the figures need " +
			"at least %s gateways, and more for frames that collide; `radio: lorawan` simulates those"
		d.Warn(setting.Errorf(key, message, text.Count(math.Round(calls)), text.Count(math.Floor(most)), spreading, text.Count(math.Ceil(calls/most))))
	}
}

// warnOfOwnDuty names each fleet whose tokens call more often than their duty cycle allows.
func (s *Scenario) warnOfOwnDuty(d *settings.Decoder, c assess.Channel, shared *radio.Settings, key, so string) {
	each := shared.Slowest().Airtimes(radio.UsualExchange(&s.Protocol).Up, lorawan.Up)
	if s.Protocol.Traits().OneWay {
		each *= engine.Time(c.Repeats)
	}
	for _, f := range c.Fleets {
		hours := f.Hours()
		if calls, most := hours.Steady+hours.Burst, shared.Duty*float64(engine.Hour)/float64(each); calls > most {
			const message = "a token of fleet %s authenticates %s times in an hour, but LoRaWAN's duty cycle allows it %s at SF %d%s"
			w := warning.Warning{Key: c.Key + "." + key}
			w.Message = fmt.Sprintf(message, f.Config.Name, text.Count(math.Round(calls)), text.Count(math.Floor(most)), shared.Slowest(), so)
			if c.Radio != "none" && hours.Steady > most {
				w.Kind = warning.Unsustainable
			}
			d.WarnOf(w)
		}
	}
}

func (s *Scenario) warnOfNBIoTPreset(d *settings.Decoder, c assess.Channel) {
	shared, usual := asRadio(radio.NBIoT), radio.UsualExchange(&s.Protocol)
	if usual.Longest() > radio.LongestPacket {
		const message = "a message has %d bytes, but an NB-IoT packet carries at most %d, so it would have to be cut up; nb-iot ignores that"
		d.Warn(setting.Errorf(c.Key+".preset", message, usual.Longest(), radio.LongestPacket))
	}
	// A sector holds a crowd for no longer than a connection lasts.
	eachSecond := 0.0
	for _, f := range c.Fleets {
		burst := 0.0
		for _, b := range f.Config.Traffic.Bursts {
			burst = max(burst, b.Share/max(b.Within, shared.Inactivity).Seconds())
		}
		eachSecond += float64(f.Count) * f.InService(s.Duration) * (f.Hours().Steady/engine.Hour.Seconds() + burst)
	}
	if most := shared.MostEachHour(usual) / engine.Hour.Seconds(); eachSecond > most {
		const message = "at the busiest, %s authentications begin each second, but an NB-IoT sector can serve only about %s, " +
			"so the figures need at least %s sectors; `radio: nb-iot` simulates those"
		d.Warn(setting.Errorf(c.Key+".preset", message, text.Count(math.Round(eachSecond)), text.Count(math.Ceil(most)), text.Count(math.Ceil(eachSecond/most))))
	}
}

// lacksRadio says why no run could give a figure of the air, or returns "".
func (s *Scenario) lacksRadio(e Expectation) string {
	onAir := func(f *devices.Fleet) bool {
		return (e.Fleet == "" || e.Fleet == f.Config.Name) && s.ChannelOf(f).Radio != "none"
	}
	switch {
	case !figure.About(e, figure.OnAir):
	case !slices.ContainsFunc(s.Built, onAir):
		return "it takes a fleet on a shared radio; set channel.radio"
	case figure.Is(e, figure.Recovery) && !slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool { return onAir(f) && f.Config.Traffic.Bursts != nil }):
		return "it takes a burst; add one to the fleet's traffic"
	}
	return ""
}
