package world_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// cheap makes each authentication one search of almost no trials, ten a second.
const cheap = `protocol.response_bits=8; f.puf.pairing=adjacent; f.count=100; f.traffic=10s; server.search.unreliable_bits=0; server.search.check_share=0%;
	server.hash_rate=1000 TH/s; server.workers=1; channel.timeout=1h; duration=6h`

func TestMeanWaitOfMD1(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, load := range []float64{0.5, 0.8} {
		r := run(t, cheap, fmt.Sprintf("server.overhead=%gs", load/10))
		want := load * (load / 10) / (2 * (1 - load))
		t.Logf("load %v: %.5f s, formula %.5f s", load, r.Server.MeanWait, want)
		check.Near(t, "mean wait", float64(r.Server.MeanWait), want, 0.05*want)
		check.Near(t, "utilization", float64(r.Server.Utilization), load, 4*load/math.Sqrt(216_000))
		check.Near(t, "Little's law", float64(r.Server.MeanQueue), float64(r.Server.MeanWait*r.Server.Throughput), 1e-3)
	}
}

func TestMeanWaitOfErlangC(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const workers, service = 4, 0.28
	offered, blocking := 10*service, 1.0
	for n := 1.0; n <= workers; n++ {
		blocking = offered * blocking / (n + offered*blocking)
	}
	want := blocking / (1 - offered/workers*(1-blocking)) * service / (workers - offered)
	r := run(t, cheap, "server.workers=4; server.overhead=280ms; server.overhead_varies=true; duration=12h")
	t.Logf("%.5f s, formula %.5f s", r.Server.MeanWait, want)
	check.Near(t, "mean wait", float64(r.Server.MeanWait), want, 0.05*want)
}

// The moments of the service time come from the trace, not from the server's own figures.
func TestMeanWaitOfPollaczekKhinchine(t *testing.T) {
	check.Long(t)
	t.Parallel()
	s, err := scenarios.Parse(t.Context(), "test.yaml", []byte(`
duration: 6h
protocol: {response_bits: 32, rounds: 1}
fleets: [{count: 1000, traffic: 100s, puf: {pairing: adjacent}, environment: {voltage: 1.08 V}}]
server: {workers: 1, hash_rate: 500 H/s, search: {unreliable_bits: 8, mode: count}}
channel: {timeout: 1h}`), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var trace bytes.Buffer
	tally, err := world.Run(t.Context(), s.Points[0], world.Options{Trace: &trace})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&trace).ReadAll()
	if err != nil || rows[0][6] != "trials" {
		t.Fatal(err, rows[0])
	}
	var load, second float64
	for _, row := range rows[1:] {
		trials, _ := strconv.ParseFloat(row[6], 64)
		load, second = load+trials/500/21_600, second+math.Pow(trials/500, 2)/21_600
	}
	got, want := float64(reports.Pool([]*reports.Tally{tally}).Server.MeanWait), second/(2*(1-load))
	t.Logf("load %.2f: %.5f s, formula %.5f s", load, got, want)
	check.Near(t, "mean wait", got, want, 0.05*want)
}

// Under processor sharing the mean wait is that of M/M/1, whatever the service times.
func TestShortSlicesShareTheProcessor(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "server.overhead=50ms; server.slice=1ms; duration=2h")
	check.Near(t, "mean wait", float64(r.Server.MeanWait), 0.05, 0.05*0.06)
}

// With no room to wait, the share refused is Erlang's B, whatever the service times.
func TestAFullQueueLosesErlangB(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "server.workers=2; server.overhead=100ms; server.queue_limit=0; channel.retries=0; duration=1h")
	check.Binomial(t, "refused", int(r.Causes[protocol.QueueFull]), int(r.Unserved.Of), 0.5/(1+1+0.5))
}

func TestAnOverloadedServerSaysSoAndStaysBounded(t *testing.T) {
	t.Parallel()
	for limit, cause := range map[string]protocol.Cause{"server.queue_limit=50": protocol.QueueFull, "server.deadline=2s": protocol.Deadline, "channel.timeout=1s": protocol.TimedOut} {
		r := run(t, cheap, "server.overhead=400ms; duration=10m; expect=[latency.p99 < 1h]", limit)
		if !r.Server.Overloaded || r.Met() || r.Unserved.Rate < 0.7 || r.Causes[cause] != r.Unserved.Count || cause != protocol.TimedOut && r.Server.MaxQueue > 50 {
			t.Errorf("%s: %+v, unserved %v, %v", limit, r.Server, r.Unserved, r.Causes)
		}
	}
}

func TestAnOutageHoldsSearchesAndLosesNone(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "server.overhead=50ms; server.setup=none; duration=10m; server.outages=[{at: 2m, length: 30s}, {at: 130s, length: 10s}]")
	check.Near(t, "longest latency", float64(r.Latency.Max), 30.2, 0.4)
	check.Near(t, "work done", float64(r.Parts.Search), 0.05, 1e-8)
	if check.Near(t, "longest queue", float64(r.Server.MaxQueue), 300, 4*math.Sqrt(300)); r.Unserved.Count > 0 {
		t.Errorf("unserved: %v", r.Unserved)
	}
}

func TestUnservedUnderLoss(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "channel={loss: 30%, retries: 1}; duration=30m")
	exchange := 1 - math.Pow(1-0.7*0.7, 2)
	check.Binomial(t, "timed out", int(r.Causes[protocol.TimedOut]), int(r.Unserved.Of), 1-exchange*exchange)
}

func TestReplicationsGiveLatencyAnInterval(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "server.overhead=50ms; duration=5m; replications=20; f.mcu=none; channel.latency=0s")
	bounds := r.Latency.Intervals["mean"]
	check.Near(t, "mean latency of M/D/1", float64(r.Latency.Mean), 0.075, float64(bounds[1]-bounds[0]))
	if bounds[1]-bounds[0] > 0.005 {
		t.Errorf("interval %v", bounds)
	}
}

// A miss is the longest search, so a limit on time drops misses first.
func TestSearchesCutShortFlatterNoFigure(t *testing.T) {
	t.Parallel()
	const short = `protocol.response_bits=12; server.search.unreliable_bits=8; f.puf={pairing: adjacent, ber: 20%}; server.hash_rate=1 kH/s; server.workers=50;
		adversaries=[{attack: impostor, attempts: 4000}]; expect=[frr < 1%]; estimate=false`
	whole := run(t, short)
	for _, limit := range []string{"server.deadline=255.5ms", "channel={timeout: 255.5ms, retries: 0, latency: 0s}"} {
		r := run(t, short, limit)
		if r.FRR.Count > 0 || r.Met() || r.Server.Overloaded || r.CutShort < whole.FRR.Count || r.BitErrors != whole.BitErrors || r.ByBudget[8].Round != whole.FRR {
			t.Errorf("%s: FRR %v with %d cut short, %v, %+v", limit, r.FRR, r.CutShort, r.Verdicts, r.Server)
		}
		check.Binomial(t, limit+": FAR", int(r.FAR.Count), int(r.FAR.Of), 255.0/4096)
	}
	if locked := run(t, short, "server.lockout={after: 3, for: 2h}"); locked.Attacks[0].Blocked == 0 || locked.FAR.Of != 4000-locked.Attacks[0].Blocked {
		t.Errorf("blocked attempts dilute FAR: %v", locked.FAR)
	}
}

func TestThroughputNeverExceedsCapacity(t *testing.T) {
	t.Parallel()
	r := run(t, cheap, "server.overhead=200ms; duration=10m")
	check.Near(t, "searches a second", float64(r.Server.Throughput), 5, 0.02)
	check.Near(t, "in the last period", float64(r.Periods[19].Server.Throughput), 5, 0.04)
}

func TestTheIntervalOfUnservedAllowsForCongestion(t *testing.T) {
	t.Parallel()
	// M/M/1 with room for K = 11 loses (1−ρ)ρ^K / (1−ρ^(K+1)).
	want, covered := 0.05*math.Pow(0.95, 11)/(1-math.Pow(0.95, 12)), 0
	for seed := range 20 {
		r := run(t, cheap, "server.overhead=95ms; server.overhead_varies=true; server.queue_limit=10; channel.retries=0; duration=10m", fmt.Sprint("seed=", seed))
		if r.Unserved.Low <= want && want <= r.Unserved.High {
			covered++
		}
	}
	if covered < 16 {
		t.Errorf("covered %d of 20", covered)
	}
}
