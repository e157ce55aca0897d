package world_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/internal/check"
	"treverse/reports"
)

func TestTheStoreWaitsAsErlangCSays(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const pace, replications = 10, 8
	for _, c := range []struct {
		connections int
		time        float64
		writes      bool
	}{{1, 0.05, false}, {4, 0.28, false}, {8, 0.32, true}} {
		// With writes as long as reads it is a network of Jackson's, which waits as if all came at random.
		offered := pace * c.time
		if c.writes {
			offered *= 2
		}
		n, term, sum := float64(c.connections), 1.0, 0.0
		for k := 1.0; k <= n; k++ {
			sum, term = sum+term, term*offered/k
		}
		queued := term * n / (n - offered)
		want := queued / (sum + queued) * c.time / (n - offered)

		var waits, busy []float64
		for seed := range replications {
			r := run(t, cheap, fmt.Sprintf("seed=%d; duration=1h; server.nonce_memory=%t", seed+1, c.writes),
				fmt.Sprintf("server.store={connections: %d, read: %gs, write: %gs}", c.connections, c.time, c.time))
			waits, busy = append(waits, float64(r.Server.Store.MeanWait)), append(busy, float64(r.Server.Store.Utilization))
		}
		wait, spread := stat.MeanStdDev(waits, nil)
		t.Logf("%d connections: %.5f s, formula %.5f s", c.connections, wait, want)
		check.Near(t, "mean wait", wait, want, min(0.15*want, 4*spread/math.Sqrt(replications)))
		check.Near(t, "utilization", stat.Mean(busy, nil), offered/n, 4*math.Sqrt(2.0/(replications*36_000)))
	}
}

func TestWhatChangesIsWrittenToTheStore(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for with, want := range map[string]func(r *reports.Run) float64{
		"":                         func(*reports.Run) float64 { return 0 },
		"server.nonce_memory=true": func(r *reports.Run) float64 { return float64(r.Server.Searches) },
		"server.upkeep=learn":      func(r *reports.Run) float64 { return float64(r.Server.Searches) },
		"server.rate_limit={attempts: 99, per: 1s}": func(r *reports.Run) float64 { return float64(r.Unserved.Of) },
		"server.rejection_limit=99":                 func(r *reports.Run) float64 { return float64(r.FRR.Count) },
		"protocol.kind=one-way; f.puf=sram":         func(r *reports.Run) float64 { return float64(r.FRR.Of - r.FRR.Count) },

		"protocol.kind=lockdown; f.puf={kind: arbiter, enrollment: stand-in}": func(r *reports.Run) float64 { return float64(r.Unserved.Of) },
		"server.upkeep={kind: re-enroll, every: 30m}":                         func(*reports.Run) float64 { return 200 },
	} {
		r := run(t, "duration=1h; server.search.unreliable_bits=8; server.store={read: 10ms, write: 30ms}", with)
		store, calls := r.Server.Store, float64(r.Unserved.Of)
		check.Near(t, with+": reads", float64(store.Reads), calls, 1)
		check.Near(t, with+": writes", float64(store.Writes), want(r), 1)
		if !strings.Contains(with, "re-enroll") {
			// The token waits for each of them.
			check.Near(t, with+": time", float64(r.Parts.Store), 0.01+0.03*want(r)/calls, 4*0.032/math.Sqrt(calls))
		}
	}
}

func TestAnOverloadedStoreMeetsNoTargetAndIsNamed(t *testing.T) {
	t.Parallel()
	const targets = "duration=2m; expect=[latency.p95 < 1h, server.utilization < 50%, unserved < 10%]"
	if r := run(t, cheap, targets, "server.store={connections: 2, read: 120ms}"); !r.Met() || r.Server.Overloaded {
		t.Errorf("%+v", r.Verdicts)
	}
	r := run(t, cheap, targets, "server.store={connections: 1, read: 120ms}")
	check.Near(t, "offered load", float64(r.Server.Store.Offered), 1.2, 4*1.2*math.Sqrt(2.0/1200))
	for _, v := range r.Verdicts {
		if v.Met || !r.Server.Overloaded || !strings.Contains(v.Reason, "the store is overloaded") {
			t.Errorf("%+v", v)
		}
	}
	// A burst may be lost at the store, though that is idle for most of the run.
	r = run(t, cheap, "duration=10m; f.traffic={pattern: none, bursts: [{at: 1s}]}; channel={timeout: 1s, retries: 0}",
		"server.store={connections: 1, read: 120ms}")
	if store := r.Server.Store; !store.Overloaded || store.Utilization > 0.1 {
		t.Errorf("%+v", store)
	}
}
