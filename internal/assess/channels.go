package assess

import (
	"cmp"
	"fmt"
	"slices"

	"treverse/channel"
	"treverse/devices"
)

// Channel is one that some of a scenario's fleets use. If it is a radio, they share its air.
type Channel struct {
	*channel.Config
	// Key is where the scenario sets it.
	Key string
	// Fleets are those that use it, and Indexes their places among all the fleets.
	Fleets  []*devices.Fleet
	Indexes []int
}

// Channels returns those of some fleets, in the order of their first use. A fleet without its own uses the usual one.
func Channels(fleets []*devices.Fleet, usual *channel.Config) (all []Channel) {
	for i, f := range fleets {
		config := cmp.Or(f.Config.Channel, usual)
		at := slices.IndexFunc(all, func(c Channel) bool { return c.Config == config })
		if at < 0 {
			at, all = len(all), append(all, Channel{Config: config, Key: "channel"})
		}
		c := &all[at]
		if config != usual {
			c.Key = fmt.Sprintf("fleets.%d.channel", i)
		}
		c.Fleets, c.Indexes = append(c.Fleets, f), append(c.Indexes, i)
	}
	return all
}

// Steady returns the authentications of its fleets in an hour, besides bursts, with each fleet at its busiest and fullest in the run.
func (c Channel) Steady() (calls float64) {
	for _, f := range c.Fleets {
		calls += float64(f.Service().Filled(f.RunLength())) * f.Hours().Steady
	}
	return calls
}
