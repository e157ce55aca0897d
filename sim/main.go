// Command sim simulates TREVERSE PUF authentication. `make install` names it
// treverse. Run it with -help for its usage.
package main

import (
	"treverse/scenarios"
	"treverse/sim/cli"
)

func main() { cli.Main(scenarios.Options{}) }
