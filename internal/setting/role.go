package setting

import (
	"slices"
	"strings"
)

// Role says who decides the value of a setting.
type Role uint8

// The roles.
const (
	// Choice is a setting that a designer picks, so one of its values may be the best.
	Choice Role = iota
	// Condition is one that the world picks, so a design must bear all its values.
	Condition
	// Method is one that only changes how a run is made, named or priced.
	Method
)

// notChosen holds the keys that are no Choice, nor is any key within them. N stands for an index in a list.
var notChosen = map[Role][]string{
	Condition: {
		"seed", "moment", "duration", "adversaries", "protocol.stuck_nonce", "protocol.unpinned_mask", "server.outages",
		"fleets.N.count", "fleets.N.age", "fleets.N.aging", "fleets.N.environment", "fleets.N.faults", "fleets.N.traffic",
		"fleets.N.rollout", "fleets.N.failures", "fleets.N.puf.scale",
		"channel.latency", "channel.jitter", "channel.loss", "channel.corruption", "channel.signal_spread",
		"fleets.N.channel.latency", "fleets.N.channel.jitter", "fleets.N.channel.loss", "fleets.N.channel.corruption", "fleets.N.channel.signal_spread",
	},
	Method: {
		"description", "warmup", "replications", "periods", "estimate", "cases", "prices", "plugins",
		"fleets.N.name", "server.search.mode", "server.search.check_share",
	},
}

// RoleOf returns that of a dotted key in its usual spelling.
func RoleOf(key string) Role {
	parts := strings.Split(key, ".")
	for i, part := range parts {
		if strings.Trim(part, "0123456789") == "" {
			parts[i] = "N"
		}
		for role, keys := range notChosen {
			if slices.Contains(keys, strings.Join(parts[:i+1], ".")) {
				return role
			}
		}
	}
	return Choice
}
