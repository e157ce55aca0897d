package channel

import (
	"cmp"

	"treverse/engine"
	"treverse/internal/radio"
)

// privateLinks gives each token a link to itself, so that the sender does not matter. Under a shared radio, it is the way from a gateway to the server.
type privateLinks struct {
	latency, jitter engine.Time
	loss            float64
	bandwidth       BitRate // 0 for no limit
}

// presets are round figures for each kind of link, not measurements.
var presets = map[string]privateLinks{
	"ideal":     {latency: 20 * engine.Millisecond},
	"lan":       {250 * engine.Microsecond, 50 * engine.Microsecond, 0, 1e9},
	"wifi":      {3 * engine.Millisecond, 3 * engine.Millisecond, 0.001, 20e6},
	"lte":       {30 * engine.Millisecond, 10 * engine.Millisecond, 0.002, 1e6},
	"ble":       {15 * engine.Millisecond, 15 * engine.Millisecond, 0.005, 250e3},
	"nb-iot":    {800 * engine.Millisecond, 400 * engine.Millisecond, 0.01, 20e3},
	"lora":      {500 * engine.Millisecond, 100 * engine.Millisecond, 0.05, 5470},
	"satellite": {300 * engine.Millisecond, 20 * engine.Millisecond, 0.01, 128e3},
}

func (c *Config) privateLinks() privateLinks {
	m := presets[c.Preset]
	if usual, shared := typical[radio.Kind(c.Radio)]; shared {
		m = usual.link
	}
	return privateLinks{
		latency:   *cmp.Or(c.Latency, &m.latency),
		jitter:    *cmp.Or(c.Jitter, &m.jitter),
		loss:      *cmp.Or(c.Loss, &m.loss),
		bandwidth: *cmp.Or(c.Bandwidth, &m.bandwidth),
	}
}

// transit returns the time that a message of this size takes, without jitter.
func (m privateLinks) transit(bytes int) engine.Time {
	if m.bandwidth == 0 {
		return m.latency
	}
	return m.latency + engine.Seconds(float64(8*bytes)/float64(m.bandwidth))
}

// carry returns how long a message takes, unless it is lost.
func (m *privateLinks) carry(bytes int, random *engine.Stream) (delay engine.Time, arrives bool) {
	if m.loss > 0 && random.Uniform() < m.loss {
		return 0, false
	}
	delay = m.transit(bytes)
	if m.jitter > 0 {
		delay = delay.Plus(engine.Seconds(m.jitter.Seconds() * random.Exponential()))
	}
	return delay, true
}
