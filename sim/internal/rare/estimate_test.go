package rare_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/sim/internal/rare"
)

// short makes rounds cheap, and rejections common enough to count.
const short = "protocol.response_bits=32; protocol.rounds=2; server.search.unreliable_bits=3"

func TestTheEstimateAgreesWithACount(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, fleet := range map[string]string{
		"fixed challenge":     "protocol.challenge=fixed; f.puf.spread=0.3; f.environment.voltage=1.15V",
		"hardwired":           "protocol.kind=A; f.puf=sram; server.search.unreliable_bits=5",
		"in clear":            "protocol={kind: plain, response_bits: 32, rounds: 2, threshold: 7%}; f.environment.voltage=1.1V",
		"XOR":                 "f.puf={kind: arbiter, xor: 2, enrollment: stand-in}; protocol.expansion=hashed",
		"interpolated":        "f.environment.voltage.uniform=[0.96 V, 1.4 V]; server.references=[{voltage: 1.1 V}, {voltage: 1.3 V}]; server.search={mode: count, strategy: interpolated, budget: 16}",
		"normal, for life":    "f.environment.voltage={normal: {mean: 1.2 V, sd: 40 mV}, per: token}; server.search.strategy=ordered",
		"brown-outs":          "f.environment.brownouts={every: 61m, length: 3m, voltage: 0.96 V}",
		"battery and age":     "f.aging=typical; f.age=1y; f.environment.voltage.battery={full: 1.3 V, empty: 1.1 V, life: 2y}",
		"stuck, re-enrolled":  "f.faults={stuck_bits: 2%, from: 6h}; server.upkeep={kind: re-enroll, every: 12h, cost: 1us}",
		"a corrupted counter": "channel.corruption=10%; protocol.expansion=counter",
		"corruption":          "channel.corruption=5%",
		"a burst in a dip":    "f.traffic.bursts=[{at: 1h, share: 5%}]; f.environment.voltage.steps=[{at: 1h, value: 0.96 V}, {at: 3601s, value: 1.2 V}]",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			count, e := run(t, short, once, fleet, "f.count=20_000").FRR, estimateOf(t, short, once, fleet)
			p := float64(count.Rate)
			check.Near(t, "the estimate", e.Rate, p, 4*math.Hypot(math.Sqrt(p/float64(count.Of)), (e.Rate-e.Low)/2))
			if t.Logf("%v, %.3g", count, e); count.Count < 100 || e.High > 2*e.Low {
				t.Fail()
			}
		})
	}
}

// Lockdown's errors are worst at the outer references, where a search's are least.
func TestTheEstimateOfARivalAgreesWithACount(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	const fleet = "server.search={}; f.puf={kind: ksum, enrollment: stand-in}; f.environment.voltage.uniform=[0.96 V, 1.44 V]; server.references=[{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}]"
	for _, rival := range []string{"protocol={kind: lockdown, exchange_bits: 500, threshold: 17%, rounds: 1}", "protocol={kind: fuzzy, code: {n: 63, t: 9, blocks: 3}, rounds: 1}"} {
		count, e := run(t, once, fleet, rival, "f.count=100_000").FRR, estimateOf(t, once, fleet, rival)
		check.Near(t, rival, e.Rate, float64(count.Rate), 4*math.Hypot(math.Sqrt(float64(count.Rate)/float64(count.Of)), (e.Rate-e.Low)/2))
	}
}

func TestThePapersCodesFailAsOftenAsItSays(t *testing.T) {
	t.Parallel()
	for code, want := range map[string]float64{"n: 255, t: 55, blocks: 5": 4.6e-3, "n: 255, t: 63, blocks: 12": 7.73e-5, "n: 511, t: 111, blocks: 4": 1.95e-5, "n: 511, t: 119, blocks: 6": 3.22e-7} {
		t.Run(code, func(t *testing.T) {
			if check.Long(t); want > 1e-6 {
				check.Thorough(t)
			}
			e := estimateOf(t, once, "server.search={}; f.puf={kind: ro, pairing: adjacent, cells: 8192, ber: 14.53%, spread: 0}; protocol={kind: reverse-fuzzy, rounds: 1, code: {"+code+"}}")
			t.Logf("%.3g", e)
			if check.Near(t, "the estimate", e.Rate, want, 2*(e.Rate-e.Low)); e.High > 3*e.Low {
				t.Fail()
			}
		})
	}
}

func TestTheEstimateIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	t.Parallel()
	s := scenario(t, short, "replications=2; f.environment.voltage.uniform=[1.1 V, 1.2 V]")
	one, err := rare.Estimate(t.Context(), s, rare.Whole, 1)
	many, other := rare.Estimate(t.Context(), s, rare.Whole, 5)
	if err != nil || other != nil || !reflect.DeepEqual(one, many) || one[0].FRR.Rate == 0 {
		t.Errorf("%v, %v: %v and %v", err, other, one[0].FRR, many[0].FRR)
	}
}

func TestAnEstimateCanBeInterrupted(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	s := scenario(t)
	cancel()
	if _, err := rare.Estimate(ctx, s, rare.Whole, 2); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestFleetsCountByTheirTrafficAndTokensByTheirNumber(t *testing.T) {
	check.Long(t)
	t.Parallel()
	r := run(t, short, "estimate=true; fleets=[{count: 950, traffic: 19d}, {count: 50, traffic: 8h, environment: {voltage: 0.96 V}}]")
	good, bad := r.Fleets[0], r.Fleets[1]
	check.Near(t, "FRR", r.FRREstimate.Rate, 0.25*good.FRREstimate.Rate+0.75*bad.FRREstimate.Rate, 1e-6)
	// A twentieth of the tokens are bad, so the token at 99% is one of theirs, and the median is not.
	within(t, "p50", r.DeviceFRR.P50.Rate, good.DeviceFRR.P50.Rate, 1.3)
	within(t, "p99", r.DeviceFRR.P99.Rate, bad.DeviceFRR.P50.Rate, 1.5)
}

func TestWhatCannotBeEstimatedSaysWhy(t *testing.T) {
	t.Parallel()
	for why, fleet := range map[string]string{
		"changes genuine messages": "adversaries=[tamper]",
		"upkeep learn":             "server.upkeep=learn; protocol.kind=plain",
		"upkeep detect-update":     "server.upkeep=detect-update",
		"search.remember":          "server.search.strategy=interpolated; server.search.remember=true; server.references=[{voltage: 1 V}, {voltage: 1.3 V}]",
		"nonces recur":             "server.nonce_memory=true; protocol.nonce_bits=8",
		"deadline":                 "server.deadline=1us",
	} {
		r := run(t, fleet, "f.count=5; expect=[frr_estimate < 0.5, frr < 1e-6]")
		if r.FRREstimate != nil || r.DeviceFRR != nil || !strings.Contains(r.NoEstimate, why) || !strings.Contains(strings.Join(r.Warnings, ""), why) {
			t.Errorf("%s: %v, %q, %q", why, r.FRREstimate, r.NoEstimate, r.Warnings)
		}
		if v := r.Verdicts; v[0].Outcome != "not shown" || !strings.Contains(v[0].Reason, why) || v[1].Met {
			t.Errorf("%s: %+v", why, v)
		}
	}
}
