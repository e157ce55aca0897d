// Package channel carries messages between two parties, over a private link or a shared radio:
// delay, loss and corruption, time-outs and retries, and an adversary's tap.
package channel

import (
	"math"

	"treverse/engine"
)

// BitRate is a bandwidth, in bits a second.
type BitRate float64

// Joules is an energy.
type Joules float64

// Watts is a power.
type Watts float64

// Config is a scenario's `channel`. A nil field takes the preset's value.
type Config struct {
	Radio      string       `key:"radio" default:"none" oneof:"none lorawan nb-iot" doc:"A radio whose air the tokens share. With none, each has a private link."`
	Preset     string       `key:"preset,short" for:"none" default:"ideal" oneof:"ideal lan wifi lte ble nb-iot lora satellite" doc:"A typical private link, which the other keys override."`
	Latency    *engine.Time `key:"latency" range:"0s..1d" doc:"The least time that a message takes, one way. Under a radio, that between a gateway and the server."`
	Jitter     *engine.Time `key:"jitter" range:"0s..1d" doc:"The mean of an exponential delay added to each message."`
	Loss       *float64     `key:"loss" unit:"share" range:"0%..100%" doc:"The share of messages lost. Under a radio, that of the frames, besides those that collide."`
	Bandwidth  *BitRate     `key:"bandwidth" for:"none nb-iot" range:"1 bit/s.." doc:"Of each token's own link."`
	Corruption float64      `key:"corruption" unit:"share" default:"0%" range:"0%..100%" doc:"The share of messages that arrive with one bit flipped."`
	Timeout    *engine.Time `key:"timeout" range:"1us..1y" doc:"How long a token waits for a reply before it sends again; doubled at each retry. Default: 1 s, plus four round trips, plus ten of the longest searches. Under lorawan, 1 s plus one such search, from the end of its windows."`
	Retries    int          `key:"retries" default:"3" range:"0..20" doc:"How often a token sends one message again before it gives up."`
	Backoff    engine.Time  `key:"backoff" default:"1s" range:"0s..1d" doc:"The mean random pause before a retry when the server's queue was full, and under a radio before any; doubled each time."`
	Repeats    int          `key:"repeats" default:"1" range:"1..15" doc:"How often a token sends each message of a protocol that has no downlink, with the pause of backoff between."`
	Energy     *Joules      `key:"energy" for:"none" range:"0 J.." doc:"What a token's radio takes for each byte, sent or received. Default: left out of the costs."`

	Gateways    int    `key:"gateways" for:"lorawan nb-iot" default:"1" range:"1..1e6" doc:"Or sectors. The tokens are dealt among them."`
	SendPower   *Watts `key:"send_power" for:"lorawan nb-iot" range:"0 W.." doc:"What a token draws while it sends. Default: 100 mW under lorawan, and 500 mW under nb-iot."`
	ListenPower *Watts `key:"listen_power" for:"lorawan nb-iot" range:"0 W.." doc:"What it draws while it listens. Default: 40 mW under lorawan, and 80 mW under nb-iot."`

	Spreading    *Spreading `key:"spreading" for:"lorawan" doc:"The spreading factor, or the share of the tokens at each. Default: 9."`
	Frequencies  int        `key:"frequencies" for:"lorawan" default:"3" range:"1..16" doc:"Each frame takes one of them at random."`
	Capture      Capture    `key:"capture" for:"lorawan" default:"6 dB" range:"0 dB..100 dB" doc:"A frame survives another if it is this much the stronger; or none."`
	SignalSpread Decibels   `key:"signal_spread" for:"lorawan" default:"6 dB" range:"0 dB..100 dB" doc:"The standard deviation of the tokens' signals at their gateway."`
	Duty         Duty       `key:"duty" for:"lorawan" unit:"share" default:"1%" range:"0.1%..100%" doc:"The share of any hour for which a token may send, and a gateway in its first window; or none."`
	Windows      int        `key:"windows" for:"lorawan" default:"2" range:"1..2" doc:"Whether a gateway replies in the first window alone, or in the second too."`

	Preambles   int         `key:"preambles" for:"nb-iot" default:"48" range:"1..1000" doc:"Those from which a token picks one at random access."`
	AccessEvery engine.Time `key:"access_every" for:"nb-iot" default:"640ms" range:"1ms..1h" doc:"The time between occasions for random access."`
	AccessTries int         `key:"access_tries" for:"nb-iot" default:"10" range:"1..200" doc:"The preambles that a token sends for one try at a message, with the pause of backoff between."`
	Capacity    BitRate     `key:"capacity" for:"nb-iot" default:"100 kbit/s" range:"100 bit/s.." doc:"Of a sector, in each direction."`
	Overhead    int         `key:"overhead" for:"nb-iot" default:"60" range:"0..1e4" doc:"The bytes that headers and signalling add to each message."`
	Inactivity  engine.Time `key:"inactivity" for:"nb-iot" default:"20s" range:"1ms..1d" doc:"A connection lapses after this long without a message. A sector drops one that would wait longer."`
}

// MeanJitter returns Jitter, or else the preset's.
func (c *Config) MeanJitter() engine.Time { return c.privateLinks().jitter }

// MeanDelay returns the usual time that a message of this size takes.
func (c *Config) MeanDelay(bytes int) engine.Time {
	return c.privateLinks().transit(bytes).Plus(c.MeanJitter())
}

// GiveUpRate returns the chance that a token gives up on one request because each try, or its reply, was lost.
// It leaves out what the tokens of a shared radio lose to one another.
func (c *Config) GiveUpRate() float64 {
	loss := c.privateLinks().loss
	return math.Pow(loss*(2-loss), float64(c.Retries+1))
}
