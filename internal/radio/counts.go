package radio

import (
	"treverse/engine"
	"treverse/internal/stats"
)

// Setback is why a try at a request came to nothing, or was held up.
type Setback uint8

// The setbacks.
const (
	Collided   Setback = iota // with another frame, or at random access
	Faded                     // by the scenario's loss, or jammed
	OutOfDuty                 // the token had to wait for its own duty cycle
	NoReceiver                // all of the gateway's were taken, or it was sending
	NoRoom                    // the gateway was out of duty or already sending, or the sector was full
	LateReply                 // the server's reply was not there in time
	setbacks
)

// Counts is what some conversations did on the air. Times are in seconds.
type Counts struct {
	// Frames counts those in both directions, and Airtime sums their lengths.
	Frames  uint64  `json:"frames"`
	Airtime float64 `json:"airtime"`
	Joules  float64 `json:"joules"`
	// Tries counts those at a request, and Setbacks what went wrong with them.
	Tries    uint64           `json:"tries"`
	Setbacks [setbacks]uint64 `json:"setbacks"`
	// Slow counts the replies that came in the second window as they were too late for the first.
	Slow uint64 `json:"slow"`
	// Collisions are among the frames that tokens sent, or their tries at random access. They come in pairs and in
	// spells, so they are counted twice over: in clusters of some seconds, and in those that Cluster gives.
	Collisions [2]stats.Counter `json:"collisions"`
}

// Merge adds the counts of d.
func (c *Counts) Merge(d *Counts) {
	c.Frames, c.Tries, c.Slow = c.Frames+d.Frames, c.Tries+d.Tries, c.Slow+d.Slow
	c.Airtime, c.Joules = c.Airtime+d.Airtime, c.Joules+d.Joules
	for i, n := range d.Setbacks {
		c.Setbacks[i] += n
	}
	for i := range c.Collisions {
		c.Collisions[i].Merge(&d.Collisions[i])
	}
}

// Close ends the clusters of one replication.
func (c *Counts) Close() {
	for i := range c.Collisions {
		c.Collisions[i].Close()
	}
}

// Collided returns the share that collided, with the wider of its two intervals. Tokens that meet the same others each time are chips whose luck lasts.
func (c *Counts) Collided(tokens stats.Chips) stats.Rate {
	return stats.Wider(stats.NewRate(stats.Stratum{Counter: c.Collisions[0]}), stats.NewRate(stats.Stratum{Counter: c.Collisions[1], Chips: tokens}))
}

func (c *Counts) frame(length engine.Time) {
	c.Frames++
	c.Airtime += length.Seconds()
}

func (c *Counts) spend(watts float64, length engine.Time) { c.Joules += watts * length.Seconds() }

func (c *Caller) contended(now engine.Time, collided bool) {
	const spell = 10 * engine.Second
	c.Counts.Collisions[0].AddTrial(int(now/spell), collided)
	c.Counts.Collisions[1].AddTrial(c.Cluster, collided)
}

// Cluster returns the one in which a call is counted, so that calls whose fates hang together are in the same. Gateways
// are independent, if there are enough of them. Otherwise tokens with a period meet the same others each time, and
// the rest meet those of the same part of the run. Period is 0 for traffic that has none, and memory is how long a gateway's luck lasts.
func Cluster(token, gateways int, period, memory, begin, duration engine.Time) int {
	const enough, parts = 5, 20
	switch {
	case gateways >= enough:
		return token % gateways
	case period > 0:
		return int(begin % period / (period/parts + 1))
	}
	return int(begin/max(1, memory, duration/parts))*gateways + token%gateways
}

// Load is how busy the gateways of a network were, each as a share of the time.
type Load struct {
	// Sending is the mean over the gateways: under LoRaWAN, for the first window. Second is that for the second window.
	Sending float64 `json:"sending"`
	Second  float64 `json:"second,omitempty"`
	// Receiving is the mean for a sector's uplink.
	Receiving float64 `json:"receiving,omitempty"`
	// Busiest is Sending for the busiest hour of any one LoRaWAN gateway.
	Busiest float64 `json:"busiest,omitempty"`
	// Pace is how fast the gateways spent their duty, over how fast they earn it, in the window where that is higher.
	// Only a short run can take it above 1.
	Pace float64 `json:"pace,omitempty"`
}
