package devices

import (
	"treverse/channel"
	"treverse/engine"
)

// Config is one of a scenario's `fleets`.
type Config struct {
	Name        string          `key:"name" doc:"Chips derive from it, so renaming a fleet changes them. Default: fleet1, fleet2 and so on."`
	Count       *int            `key:"count" range:"1..1e7" doc:"The number of tokens. Default: 100, or all the chips of a measured fleet."`
	PUF         PUF             `key:"puf" doc:"The silicon."`
	MCU         MCU             `key:"mcu" doc:"The token's time for each hash."`
	Environment Environment     `key:"environment" doc:"The conditions in which tokens work."`
	Aging       Aging           `key:"aging" doc:"How chips wear, counted from enrolment."`
	Age         engine.Time     `key:"age" default:"0s" doc:"At the start. It grows with simulated time."`
	Rollout     engine.Time     `key:"rollout" default:"0s" doc:"Tokens enter service evenly over this time. The fleet's age is that of the first."`
	Failures    float64         `key:"failures" unit:"share" default:"0%" range:"0%..50%" doc:"The tokens that fail in a year, as a share of those in service. Each is replaced by a new one."`
	Faults      Faults          `key:"faults" doc:"Defects that arise after enrolment."`
	Screen      Screen          `key:"screen" doc:"Which chips the factory scraps."`
	Traffic     Traffic         `key:"traffic" doc:"When tokens authenticate."`
	Channel     *channel.Config `key:"channel" doc:"This fleet's own, in place of the scenario's. It has the same keys, and takes none from there."`
}

// Faults is a fleet's `faults`.
type Faults struct {
	StuckBits float64     `key:"stuck_bits" unit:"share" default:"0%" range:"0%..100%" doc:"The share of a chip's bits that are stuck, each at 0 or 1."`
	From      engine.Time `key:"from" default:"0s" doc:"The age at which they stick."`
}
