// Command validate is the benchmark of docs/validation.md. It calibrates the simulator once with `bench`, and
// then prints what the simulator and the real server give at four loads. `make validate-server` runs it.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

var (
	programs = flag.String("programs", "out", "the folder that holds the programs treverse and load, and that gets the results")
	scenario = flag.String("scenario", "load.yaml", "the scenario, of one fleet and one worker")
	duration = flag.Duration("duration", 70*time.Second, "of each load")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	set := append(calibrate(), fmt.Sprintf("duration=%gs", duration.Seconds()))
	fmt.Println("| load | workers busy | FRR | mean latency | p99 latency | refused |")
	fmt.Println("| --- | --- | --- | --- | --- | --- |")
	for _, load := range []float64{0.3, 0.6, 0.85, 1.5} {
		atLoad, simulated := simulateAt(load, set)
		printRows(load, simulated, playAt(load, atLoad))
	}
}

func must[T []byte | *reports.Report](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// run returns what one of the programs prints.
func run(program string, args ...string) []byte {
	command := exec.Command(filepath.Join(*programs, program), args...)
	command.Stderr = os.Stderr
	return must(command.Output())
}

// calibrate returns the overrides that make the simulated server as fast as this machine.
func calibrate() []string {
	var bench struct {
		Runs []struct {
			HashRate float64  `json:"hash_rate"`
			Setup    float64  `json:"measured_setup_s"`
			Warnings []string `json:"warnings"`
		}
	}
	if err := json.Unmarshal(run("treverse", "bench", "-json", "-scenario", *scenario), &bench); err != nil {
		log.Fatal(err)
	}
	timed := bench.Runs[0]
	set := []string{fmt.Sprintf("server.hash_rate=%.4g MH/s", timed.HashRate/1e6), fmt.Sprintf("server.setup=%.0fus", timed.Setup*1e6)}
	fmt.Printf("bench gives %s and %s\n", set[0], set[1])
	for _, warning := range timed.Warnings {
		fmt.Println("warning:", warning)
	}
	fmt.Println()
	return set
}

// simulateAt finds the traffic that offers a share of the worker's capacity, and returns its overrides and its simulation.
func simulateAt(load float64, set []string) ([]string, *reports.Run) {
	every := 10.0
	simulate := func(more ...string) ([]string, *reports.Run) {
		all := append([]string{fmt.Sprintf("fleets.0.traffic=%.4gs", every)}, set...)
		return all, must(world.Simulate(context.Background(), *scenario, scenarios.Options{Set: append(more, all...)})).Runs[0]
	}
	// Other traffic brings other calls, so it takes a few tries. Nothing is refused in these, or the work would be missed.
	for range 4 {
		_, trial := simulate("server.queue_limit=1e6", "channel.timeout=1y", "server.search.check_share=0%")
		every *= float64(trial.Server.Offered) / load
	}
	return simulate()
}

func playAt(load float64, set []string) *reports.Run {
	out := filepath.Join(*programs, fmt.Sprintf("real-%.0f", 100*load))
	args := []string{"-scenario", *scenario, "-out", out}
	for _, override := range set {
		args = append(args, "-set", override)
	}
	run("load", args...)
	var report reports.Report
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(out, "report.json"))), &report); err != nil {
		log.Fatal(err)
	}
	return report.Runs[0]
}

func printRows(load float64, simulated, measured *reports.Run) {
	s, m := simulated, measured
	fmt.Printf("| %.0f%%, simulated | %.1f%% | %.1f%% (%.1f%% to %.1f%%) | %.0f ms | %.0f ms | %.1f%% of %d |\n",
		100*load, 100*s.Server.Utilization, 100*s.FRR.Rate, 100*s.FRR.Low, 100*s.FRR.High,
		1e3*s.Latency.Mean, 1e3*s.Latency.P99, 100*s.Unserved.Rate, s.Unserved.Of)
	fmt.Printf("| %.0f%%, real | %.1f%% | %.1f%% | %.0f ms (%+.0f%%) | %.0f ms (%+.0f%%) | %.1f%% of %d |\n",
		100*load, 100*m.Server.Utilization, 100*m.FRR.Rate, 1e3*m.Latency.Mean, 100*(m.Latency.Mean/s.Latency.Mean-1),
		1e3*m.Latency.P99, 100*(m.Latency.P99/s.Latency.P99-1), 100*m.Unserved.Rate, m.Unserved.Of)
}
