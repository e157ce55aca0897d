// Package channel carries messages between two parties: delay, loss and
// corruption, time-outs and retries, and an adversary's tap.
package channel

import (
	"cmp"
	"math"

	"treverse/engine"
)

// BitRate is a bandwidth, in bits a second.
type BitRate float64

// Joules is an energy.
type Joules float64

// Config is a scenario's `channel`. A nil field takes the preset's value.
type Config struct {
	Preset     string       `key:"preset,short" default:"ideal" oneof:"ideal lan wifi lte ble nb-iot lora satellite" doc:"A typical link, which the other keys override."`
	Latency    *engine.Time `key:"latency" range:"0s..1d" doc:"The least time that a message takes, one way."`
	Jitter     *engine.Time `key:"jitter" range:"0s..1d" doc:"The mean of an exponential delay added to each message."`
	Loss       *float64     `key:"loss" unit:"share" range:"0%..100%" doc:"The share of messages lost."`
	Bandwidth  *BitRate     `key:"bandwidth" range:"1 bit/s.." doc:"Of each token's link. Tokens do not contend for it."`
	Corruption float64      `key:"corruption" unit:"share" default:"0%" range:"0%..100%" doc:"The share of messages that arrive with one bit flipped."`
	Timeout    *engine.Time `key:"timeout" range:"1us..1y" doc:"How long a token waits for a reply before it sends again; doubled at each retry. Default: 1 s, plus four round trips, plus ten of the longest searches."`
	Retries    int          `key:"retries" default:"3" range:"0..20" doc:"How often a token sends one message again before it gives up."`
	Backoff    engine.Time  `key:"backoff" default:"1s" range:"0s..1d" doc:"The mean pause before a retry when the server's queue was full; doubled each time."`
	Energy     *Joules      `key:"energy" range:"0 J.." doc:"What a token's radio takes for each byte, sent or received. Default: left out of the costs."`
}

type medium struct {
	latency, jitter engine.Time
	loss            float64
	bandwidth       BitRate // 0 for no limit
}

// presets are round figures for each kind of link, not measurements.
var presets = map[string]medium{
	"ideal":     {latency: 20 * engine.Millisecond},
	"lan":       {250 * engine.Microsecond, 50 * engine.Microsecond, 0, 1e9},
	"wifi":      {3 * engine.Millisecond, 3 * engine.Millisecond, 0.001, 20e6},
	"lte":       {30 * engine.Millisecond, 10 * engine.Millisecond, 0.002, 1e6},
	"ble":       {15 * engine.Millisecond, 15 * engine.Millisecond, 0.005, 250e3},
	"nb-iot":    {800 * engine.Millisecond, 400 * engine.Millisecond, 0.01, 20e3},
	"lora":      {500 * engine.Millisecond, 100 * engine.Millisecond, 0.05, 5470},
	"satellite": {300 * engine.Millisecond, 20 * engine.Millisecond, 0.01, 128e3},
}

func (c *Config) medium() medium {
	m := presets[c.Preset]
	return medium{*cmp.Or(c.Latency, &m.latency), *cmp.Or(c.Jitter, &m.jitter), *cmp.Or(c.Loss, &m.loss), *cmp.Or(c.Bandwidth, &m.bandwidth)}
}

// MeanJitter returns Jitter, or else the preset's.
func (c *Config) MeanJitter() engine.Time { return c.medium().jitter }

// MeanDelay returns the usual time that a message of this size takes.
func (c *Config) MeanDelay(bytes int) engine.Time {
	return c.medium().transit(bytes).Plus(c.MeanJitter())
}

// GiveUpRate returns the chance that a token gives up on one request because each try, or its reply, was lost.
func (c *Config) GiveUpRate() float64 {
	loss := c.medium().loss
	return math.Pow(loss*(2-loss), float64(c.Retries+1))
}

// transit returns the time that a message of this size takes, without jitter.
func (m medium) transit(bytes int) engine.Time {
	if m.bandwidth == 0 {
		return m.latency
	}
	return m.latency + engine.Seconds(float64(8*bytes)/float64(m.bandwidth))
}
