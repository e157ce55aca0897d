// Package host measures this machine: how long the real verifier takes on it, beside what a
// simulation charges.
package host

import (
	"context"
	"math/bits"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/blake2s"

	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
)

// HashRate times searches that miss, at the paper's sizes, for about a span.
func HashRate(ctx context.Context, threads int, span time.Duration) float64 {
	trials, times := timeMisses(ctx, &protocol.Config{ResponseBits: 110, NonceBits: 128}, threads, span)
	return trials / times.usual()
}

// timeMisses repeats a search that misses for about a span, and returns its trials and its times.
func timeMisses(ctx context.Context, c *protocol.Config, threads int, span time.Duration) (trials float64, times repeated) {
	var order search.Order
	// Threads need long searches. One thread takes many short ones, of which some go undisturbed.
	m := 16
	if threads > 1 {
		m = 19 + bits.Len(uint(threads))
	}
	for began := time.Now(); len(times) == 0 || time.Since(began) < span && ctx.Err() == nil; {
		order.Exhaustive([]search.Reference{{Confidence: make([]float64, c.ResponseBits)}}, min(m, c.ResponseBits))
		start := time.Now()
		match, _ := order.Find(ctx, search.Target{Config: c}, threads) // the caller looks at ctx
		trials, times = float64(match.Trials), append(times, max(1e-9, time.Since(start).Seconds()))
	}
	return trials, times
}

// Slowness returns how many times as long plain code takes here as on the recent core that the project's rough times are for.
var Slowness = sync.OnceValue(func() float64 {
	const hashes, usual = 2000, 190 * time.Nanosecond
	var input [30]byte
	var times []float64
	for range 9 {
		start := time.Now()
		for range hashes {
			input[0] = blake2s.Sum256(input[:])[0]
		}
		times = append(times, float64(time.Since(start))/float64(hashes*usual))
	}
	return median(times)
})

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// Machine is what a scenario needs to know of this one.
type Machine struct {
	Kernel     string  `json:"kernel"`
	Workers    int     `json:"workers"`
	OneThread  float64 `json:"hash_rate_one_thread"`
	HashRate   float64 `json:"hash_rate"` // of each worker, while all are busy
	SetupScale float64 `json:"setup_scale"`
	// Setup is the measured time for each strategy, with four references.
	Setup map[string]float64 `json:"setup_s"`
	// Warnings say why the figures may be off.
	Warnings []string `json:"warnings"`
}

// typical turns the built-in scenario `strategies` into one short search for each strategy.
var typical = []string{"sweep={server.search.strategy: [exhaustive, ordered, interpolated]}", "server.search.budget=2^10",
	"fleets.0.environment={voltage: {uniform: [1 V, 1.4 V]}}"}

// Measure takes a few seconds.
func Measure(ctx context.Context, workers int) (Machine, error) {
	m := Machine{Kernel: search.Kernel(), Workers: workers, OneThread: HashRate(ctx, 1, time.Second), Setup: map[string]float64{}}
	m.HashRate = m.OneThread
	if workers > 1 {
		m.HashRate = min(m.OneThread, HashRate(ctx, workers, time.Second)/float64(workers))
	}
	document, err := scenarios.Builtin("strategies")
	if err != nil {
		return m, err
	}
	study, err := scenarios.Parse(ctx, "strategies.yaml", document, scenarios.Options{Set: typical})
	if err != nil {
		return m, err
	}
	lost := 0.0
	for _, s := range study.Points {
		t, err := Searches(ctx, s, time.Second/2)
		if err != nil {
			return m, err
		}
		m.Setup[string(s.Server.Search.Strategy)] = t.MeasuredSetup
		m.SetupScale += t.MeasuredSetup / t.Setup / float64(len(study.Points))
		lost += t.lost / float64(len(study.Points))
	}
	m.Warnings = warningsOf(lost, true)
	return m, nil
}
