// Command plugin is treverse with a PUF, an attack, a protocol and a search
// strategy added, from a module of its own. It takes the same commands and flags:
//
//	go run . -scenario sweep.yaml
//	go run . -scenario dram.yaml
package main

import (
	"treverse/adversary"
	"treverse/devices"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/sim/cli"
)

var extensions = scenarios.Options{
	Models:     map[string]devices.Maker{"dram": devices.WithParams(dramParams, newDRAM)},
	Attacks:    map[string]adversary.Attack{"all-zeros": allZeros},
	Protocols:  map[string]protocol.Scheme{"voting": voting},
	Strategies: map[string]search.Strategy{"hamming": hamming},
}

func main() { cli.Main(extensions) }
