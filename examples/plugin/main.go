// Command plugin adds a PUF model and an attack to the simulator, from a module
// of its own.
package main

import (
	"context"
	"log"
	"os"

	"treverse/adversary"
	"treverse/devices"
	"treverse/scenarios"
	"treverse/sim/world"
)

var extensions = scenarios.Options{
	Models:  map[string]devices.Maker{"dram": newDRAM},
	Attacks: map[string]adversary.Attack{"all-zeros": allZeros},
}

func main() {
	report, err := world.Simulate(context.Background(), "dram.yaml", extensions)
	if err == nil {
		err = report.WriteText(os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}
