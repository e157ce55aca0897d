// Package channel carries messages between two parties: delay, loss and
// corruption, time-outs and retries, and an adversary's tap.
package channel

import (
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

// MeanJitter returns Jitter, or else the preset's.
func (c *Config) MeanJitter() engine.Time { return c.privateLinks().jitter }

// MeanDelay returns the usual time that a message of this size takes.
func (c *Config) MeanDelay(bytes int) engine.Time {
	return c.privateLinks().transit(bytes).Plus(c.MeanJitter())
}

// GiveUpRate returns the chance that a token gives up on one request because each try, or its reply, was lost.
func (c *Config) GiveUpRate() float64 {
	loss := c.privateLinks().loss
	return math.Pow(loss*(2-loss), float64(c.Retries+1))
}
