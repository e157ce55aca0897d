package world_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// agree fails unless two counts could be of one rate.
func agree(t *testing.T, what string, a, b reports.Rate) {
	t.Helper()
	if a.Count < 30 || a.Low > b.High || b.Low > a.High {
		t.Errorf("%s: %v, against %v", what, a, b)
	}
}

func TestAMomentIsLikeThatTimeOfAWholeRun(t *testing.T) {
	t.Parallel()
	const fleet = `server.search.unreliable_bits=14; estimate=false; f.aging={ber_increase: 2%, after: 20d}; f.count=3000;
		f.environment.temperature={sum: [{uniform: [30 C, 40 C], per: token}, {daily: {mean: 0 C, amplitude: 10 C}}]};
		f.environment.voltage={steps: [{at: 9d, value: 1.17 V}], repeat: 10d};`
	// Tokens call only from 14:00 to 15:00, at the peak of the heat.
	hours := strings.Repeat("0,", 14) + "1" + strings.Repeat(",0", 9)
	traffic := "f.traffic={every: 1d, daily: [" + hours + "]};"
	whole := run(t, fleet, traffic, "duration=20d; periods=20")
	for _, day := range []int{2, 19} {
		held := run(t, fleet, traffic, fmt.Sprintf("duration=1h; moment=%dd14h", day))
		agree(t, fmt.Sprint("FRR on day ", day), held.FRR, whole.Periods[day].FRR)
		check.Near(t, "calls", float64(held.FRR.Of), 3000, 4*math.Sqrt(3000))
	}
	if early, late := whole.Periods[2].FRR, whole.Periods[19].FRR; late.Low < 1.5*early.High {
		t.Errorf("the two days are too alike to tell anything: %v and %v", early, late)
	}
}

func TestAMomentHasReEnrolmentInItsSteadyState(t *testing.T) {
	t.Parallel()
	const fleet = "duration=10m; f.count=5000; f.traffic=10m; f.aging={ber_increase: 4%, after: 1d}; server.upkeep={kind: re-enroll, every: 1d, cost: 20s};"
	fresh, worn := run(t, fleet, "moment=1d"), run(t, fleet, "moment=23h59m")
	check.Near(t, "busy workers", 4*float64(fresh.Server.Offered), 5000*20.0/86400, 0.03)
	if worn.Server.Offered > 0.01 || worn.FRR.Low < 10*fresh.FRR.High {
		t.Errorf("before the first re-enrolment the load is %v, and FRR is %v against %v after it", worn.Server.Offered, worn.FRR, fresh.FRR)
	}
}

func TestASumOfOneSiteAgesAChipAsThatClimateDoes(t *testing.T) {
	t.Parallel()
	const fleet = "duration=2y; f.traffic=20d; f.count=150; f.aging={ber_increase: 3%, activation_ev: 1};"
	// The same two sites, as a term that each token draws and as two fleets.
	summed := run(t, fleet, "f.count=300; f.environment.temperature={sum: [{choice: [30 C, 55 C], per: token}, {yearly: {mean: 0 C, amplitude: 10 C}}]}")
	apart := 0.0
	for _, site := range []int{30, 55} {
		apart += float64(run(t, fleet, fmt.Sprintf("f.environment.temperature={yearly: {mean: %d C, amplitude: 10 C}}", site)).BER) / 2
	}
	check.Near(t, "BER", float64(summed.BER), apart, 0.05*apart)
}

func TestASumRefusesWhatItCouldMisread(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "log.csv")
	if err := os.WriteFile(trace, []byte("time (s),temperature (F)\n0,0\n300,18\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	for set, want := range map[string]string{
		"f.environment.temperature={sum: [25 C, {trace: '" + trace + "'}]}": "write the trace in C",
		"f.environment.temperature={sum: [25 C, 10 K]}":                     "K",
		"f.environment.temperature={sum: [25 C], value: 3 C}":               "stands alone",
		"f.environment.temperature={sum: [{sum: [1 C]}]}":                   "unknown key",
		"f.environment.voltage={sum: [{uniform: [-0.1 V, 0.1 V]}]}":         "add up to",
		"f.environment.voltage={sum: [1.2 V, {value: 0 V, per: token}]}":    "sum.1.per",
	} {
		if _, err := simulate(t, scenarios.Options{Set: overridesOf(set)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", set, err)
		}
	}
}

func TestATokensLifeAllowsForAttackersAndForItsOwnFleet(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const lockdown = "protocol={kind: lockdown, exchange_bits: 64, lifetime: 100, rounds: 1}; f.puf=sram; f.count=20; f.traffic=1d;"
	flooded := run(t, lockdown, "duration=20d; adversaries=[{attack: flood, attempts: 4000}]")
	check.Near(t, "days under a flood", flooded.Defences[0].Lasts/86400, 100.0/11, 0.3)
	mixed := run(t, lockdown, "duration=10d; fleets.1={name: spares, count: 5000, traffic: 10y, puf: sram}")
	check.Near(t, "days beside spares", mixed.Defences[0].Lasts/86400, 100, 25)
}

func TestWhatLimitsComeToIsWhatAWholeLifeCounts(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, c := range map[string]struct {
		set   string
		cause string
	}{
		"rejections, unequal chips": {"server.rejection_limit=40; f.puf.spread=0.3; f.environment.voltage={uniform: [1.13 V, 1.2 V], per: token}", "retired"},
		"rejections, aging SRAM":    {"server.rejection_limit=60; f.puf=sram; f.aging={ber_increase: 1%, after: 10d}; server.search.unreliable_bits=22", "retired"},
		"rejections, fixed":         {"server.rejection_limit=30; protocol.challenge=fixed; f.environment.voltage=1.16 V", "retired"},
		"rejections, an attacker":   {"server.rejection_limit=50; adversaries=[{attack: flood, tokens: 100, attempts: ATTEMPTS}]", "retired"},
		"rejections, a short event": {"server.rejection_limit=2; f.environment.voltage={steps: [{at: 3h, value: 1 V}, {at: 3h10m, value: 1.2 V}], repeat: 1d}", "retired"},
		"rejections, bad power-ups": {"server.rejection_limit=32; f.puf={kind: sram, bad_power_ups: {share: 3%, noise: 2.5}}; server.search.unreliable_bits=30", "retired"},
		"a lock-out after a step":   {"server.lockout={after: 2, for: 4h}; f.environment.voltage={steps: [{at: 10h, value: 1.08 V}, {at: 18h, value: 1.2 V}], repeat: 1d}", "locked_out"},
		"a lifetime":                {"protocol={kind: lockdown, exchange_bits: 64, lifetime: 250, rounds: 1}; f.puf={kind: sram, cells: 2^16}", "retired"},
		"a rate limit":              {"server.rate_limit={attempts: 10, per: 10h}", "rate_limited"},
		"a rate limit, busy hours":  {"server.rate_limit={attempts: 6, per: 3h}; f.traffic={every: 1h, daily: [0, 0, 1, 0]}", "rate_limited"},
		"a lock-out":                {"server.lockout={after: 1, for: 8h}; f.puf.spread=0.2; f.environment.voltage=1.14 V", "locked_out"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			design := func(attempts int) string {
				return "f.count=400; protocol.rounds=2; server.search.unreliable_bits=12; prices.life=10d;" + strings.Replace(c.set, "ATTEMPTS", strconv.Itoa(attempts), 1)
			}
			limited := run(t, design(300), "duration=1d").Fleets[0].Limited
			whole := run(t, design(3000), "duration=10d; estimate=false; seed=7; periods=240")
			foretold, counted := limited.Retired, *retiredIn(whole)
			if c.cause != "retired" {
				foretold, counted = limited.RateLimited, busiestHour(whole)
				foretold.Add(1, limited.LockedOut)
			}
			t.Logf("foretold %+v, counted %v", foretold, counted)
			if counted.Count < 10 || foretold.High < counted.Low || foretold.Low > counted.High || math.Abs(math.Log(foretold.Rate/float64(counted.Rate))) > math.Ln2 {
				t.Fail()
			}
		})
	}
}

func TestAnOldFleetIsRetiredAsTheSameTokensWouldBeFromNew(t *testing.T) {
	t.Parallel()
	const design = `duration=1d; f.traffic=1d; server.search.unreliable_bits=16; server.rejection_limit=40; prices.life=5y;
		f.environment.voltage={battery: {full: 1.2 V, empty: 1.1 V, life: 5y, shape: 4}}`
	fresh, old := run(t, design).Fleets[0].Limited.Retired, run(t, design, "f.age=4y").Fleets[0].Limited.Retired
	if fresh.Rate < 0.01 || fresh.Rate > 0.9 || old.Rate < fresh.Low || old.Rate > fresh.High {
		t.Errorf("from new %+v, and from the age of four %+v", fresh, old)
	}
}

func retiredIn(r *reports.Run) *reports.Rate {
	if i := slices.IndexFunc(r.Defences, func(d reports.Defence) bool { return d.Retired != nil }); i >= 0 {
		return r.Defences[i].Retired
	}
	return &reports.Rate{}
}

// busiestHour returns the unserved share in the hour of the last day from 17:00, with which the busy part of a day ends.
func busiestHour(r *reports.Run) reports.Rate { return r.Periods[len(r.Periods)-7].Unserved }

func TestALatencyVerdictAgreesWithACountOfTheTrace(t *testing.T) {
	t.Parallel()
	// Nearly all latencies lie in a few bunches, each narrower than a bin of the sketch.
	set := overridesOf("duration=1h; protocol.rounds=3; f.puf=sram; f.traffic=5m; estimate=false")
	simulate := func(set []string) (*reports.Run, []float64) {
		study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(base), scenarios.Options{Set: set})
		if err != nil {
			t.Fatal(err)
		}
		var trace bytes.Buffer
		tally, err := world.Run(t.Context(), study.Points[0], world.Options{Trace: &trace})
		if err != nil {
			t.Fatal(err)
		}
		rows, _ := csv.NewReader(&trace).ReadAll()
		var latencies []float64
		for _, row := range rows[1:] {
			latency, _ := strconv.ParseFloat(row[7], 64)
			latencies = append(latencies, latency)
		}
		slices.Sort(latencies)
		return reports.Pool([]*reports.Tally{tally}), latencies
	}
	_, latencies := simulate(set)
	var targets []string
	var want []reports.Outcome
	for share, outcome := range map[float64]reports.Outcome{0.3: reports.NotMet, 0.45: reports.NotMet, 0.56: reports.Met, 0.7: reports.Met} {
		limit := latencies[int(share*float64(len(latencies)))]
		targets, want = append(targets, fmt.Sprintf("latency.p50 <= %.9fs", limit)), append(want, outcome)
	}
	if spread := latencies[len(latencies)*7/10] / latencies[len(latencies)*3/10]; spread > 1.005 {
		t.Fatalf("the limits differ by a factor of %v, which the sketch could tell", spread)
	}
	r, _ := simulate(append(set, "expect=["+strings.Join(targets, ", ")+"]"))
	for i, v := range r.Verdicts {
		if v.Outcome != want[i] {
			t.Errorf("%s is %s: %s", v.Expect, v.Outcome, v.Reason)
		}
	}
}

func TestTheNonceMemoryHasItsPrice(t *testing.T) {
	t.Parallel()
	const fleet = "duration=1h; f.count=1000; f.traffic=10m; prices={gigabyte_month: 0.1, life: 15y};"
	more := run(t, fleet, "server.nonce_memory=true").Costs.Total - run(t, fleet).Costs.Total
	// 6,000 nonces of 16 bytes an hour, of which half are held on average, for 180 months.
	check.Near(t, "price", float64(more), 6000*16*24*365*15/2/1e9*180*0.1, 0.01)
}

func TestARunThatIsTooShortSaysSoBesideItsVerdicts(t *testing.T) {
	t.Parallel()
	for set, want := range map[string]string{
		"f.environment.temperature={daily: {mean: 30 C, amplitude: 5 C}}":  "a cycle of 1 d",
		"f.environment.temperature={yearly: {mean: 30 C, amplitude: 5 C}}": "a cycle of 1 y",
		"f.traffic={every: 1h, daily: [1, 2]}":                             "a cycle of 1 d",
		"f.aging=typical; prices.life=5y":                                  "a life of 5 y",
		"f.faults={stuck_bits: 1%, from: 1y}; prices.life=5y":              "a life of 5 y",
		"server.rate_limit={attempts: 20, per: 1d}":                        "its rate_limit",
		"server.lockout={after: 1, for: 1d}":                               "its lockout",
		"server.rejection_limit=40; prices.life=5y":                        "its rejection_limit",

		"prices.life=5y": "",
		"server.rate_limit={attempts: 200, per: 1d}":        "",
		"f.aging=typical; f.age=5y; prices.life=5y":         "",
		"f.traffic={every: 1h, daily: [1, 2]}; duration=1d": "",
		"f.aging=typical; prices.life=5y; moment=1h":        "",
	} {
		v := run(t, "duration=2h; estimate=false; expect=[latency.p50 < 10s];", set).Verdicts[0]
		if _, unseen, short := strings.Cut(v.Reason, "too short for "); !v.Met || short != (want != "") || !strings.Contains(unseen, want) {
			t.Errorf("%s: %s", set, v.Reason)
		}
	}
}
