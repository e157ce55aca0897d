package world_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/sim/world"
)

func TestOnlyTokensInServiceCall(t *testing.T) {
	t.Parallel()
	for traffic, want := range map[string][]float64{
		// The fleet of 1,200 grows from a quarter to the whole in three of the four days.
		"1d":                             {450, 750, 1050, 1200},
		"{pattern: periodic, every: 1d}": {450, 750, 1050, 1200},
		"{pattern: none, bursts: [{at: 1h}, {at: 1d, within: 1d}, {at: 2d, share: 50%}, {at: 3d}]}": {313, 750, 450, 1200},
	} {
		set := "f.count=1200; f.rollout=4d; f.age=1d; duration=4d; periods=4; estimate=false; f.traffic=" + traffic
		sum := 0.0
		for day, p := range run(t, set).Periods {
			check.Near(t, fmt.Sprint(traffic, ": calls on day ", day), float64(p.Unserved.Of), want[day], 4*math.Sqrt(want[day]))
			sum += want[day]
		}
		check.Near(t, "calls that are expected", must(parsed(set)).Points[0].Built[0].Expected(), sum, 2)
	}
}

// cohorts writes a fleet whose ages lie evenly up to some days as so many fleets of one age each.
func cohorts(n, tokens int, youngest, oldest float64, keys string) string {
	var fleets []string
	for i := range n {
		age := youngest + (oldest-youngest)*(float64(i)+0.5)/float64(n)
		fleets = append(fleets, fmt.Sprintf("{count: %d, age: %.0fh, %s}", tokens/n, 24*age, keys))
	}
	return "fleets=[" + strings.Join(fleets, ", ") + "]"
}

func TestARolloutIsLikeSeveralFleetsOfFixedAges(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, c := range map[string]struct{ keys, set string }{
		"wear":         {keys: "aging: {ber_increase: 4%, after: 20d, exponent: 0.6}"},
		"a battery":    {keys: "environment: {voltage: {battery: {full: 1.2 V, empty: 1.05 V, life: 20d, shape: 2}}}"},
		"stuck bits":   {keys: "faults: {stuck_bits: 2%, from: 15d}"},
		"re-enrolment": {"aging: {ber_increase: 12%, after: 20d, exponent: 0.8}", "server.upkeep={kind: re-enroll, every: 10d, cost: 1ms}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const usual = "duration=10m; server.search.unreliable_bits=14; estimate=false"
			keys := "traffic: 10m, " + c.keys
			one := run(t, usual, c.set, "fleets=[{count: 16000, age: 20d, rollout: 40d, "+keys+"}]")
			several := run(t, usual, c.set, cohorts(16, 8000, 0, 20, keys))
			oldest := run(t, usual, c.set, "fleets=[{count: 2000, age: 19d, "+keys+"}]")
			t.Logf("one fleet %v, several %v, all old %v", one.FRR, several.FRR, oldest.FRR)
			agree(t, "FRR", one.FRR, several.FRR)
			if oldest.FRR.Low < one.FRR.High {
				t.Errorf("age makes too little difference to tell anything: %v and %v", oldest.FRR, one.FRR)
			}
		})
	}
}

func TestAFleetOfAllAgesIsAtAMomentAsInAWholeRun(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = `server.search.unreliable_bits=14; estimate=false; f.count=8000; f.rollout=4y; f.failures=30%;
		f.aging={ber_increase: 4%, after: 4y, exponent: 0.6}; f.environment.temperature={yearly: {mean: 25 C, amplitude: 10 C}};`
	// Each token calls on one day of three of the years.
	const bursts = "f.traffic={pattern: none, bursts: [{at: 2y, within: 1d}, {at: 4y, within: 1d}, {at: 8y, within: 1d}]};"
	whole := run(t, fleet, bursts, "duration=9y; periods=9")
	for _, year := range []int{2, 4, 8} {
		held := run(t, fleet, fmt.Sprintf("f.traffic={pattern: periodic, every: 1h}; duration=1h; moment=%dy; seed=5", year))
		t.Logf("year %d: held %v, whole %v", year, held.FRR, whole.Periods[year].FRR)
		agree(t, fmt.Sprint("FRR in year ", year), held.FRR, whole.Periods[year].FRR)
		check.Near(t, "calls", float64(held.FRR.Of), float64(min(8000, 2000*year)), 0)
	}
	if early, late := whole.Periods[2].FRR, whole.Periods[8].FRR; late.Low < 1.3*early.High {
		t.Errorf("the years are too alike to tell anything: %v and %v", early, late)
	}
}

func TestANewTokenInheritsNothing(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = "f.count=300; f.failures=50%; f.traffic={pattern: periodic, every: 0.25y}; duration=4y; estimate=false;"
	// A token is retired by its fourth call. So it is if its place's last failure came before that, 0.75 to 1 year ago.
	r := run(t, fleet, "protocol={kind: lockdown, exchange_bits: 64, lifetime: 4, rounds: 1}; f.puf=sram")
	retired := retiredIn(r)
	check.Binomial(t, "retired tokens", int(retired.Count), int(retired.Of), math.Exp(-0.5*0.875))
	// From the second year on, a call is refused if its token is over a year old.
	check.Near(t, "refused calls", float64(r.Unserved.Rate), 0.75*math.Exp(-0.5), 0.04)

	// A counter that began again beside the old record would be refused, and a new chip beside an old mask or record rejected.
	for _, design := range []string{
		"protocol={kind: one-way, window: 4}; f.puf=sram; protocol.select=50%",
		"protocol.rounds=3; server.upkeep=learn; f.screen.reject=10%",
		"channel={radio: nb-iot}; f.traffic.bursts=[{at: 3y, within: 1h}]; protocol.rounds=3",
	} {
		r := run(t, fleet, "f.count=40", design)
		if r.Unserved.Of < 640 || r.Unserved.Rate > 0.01 || r.FRR.Rate > 0.02 {
			t.Errorf("%s: FRR is %v, and unserved %v", design, r.FRR, r.Unserved)
		}
	}
}

func TestOnlyTokensInServiceAreEnrolledAgain(t *testing.T) {
	t.Parallel()
	const fleet = "f.count=4000; f.rollout=4d; f.traffic.pattern=none; server.upkeep={kind: re-enroll, every: 1d, cost: 1s}; estimate=false;"
	// Those that have served for a day grow from none to three quarters, over the last three of the four days.
	check.Near(t, "enrolments in a whole run", float64(run(t, fleet, "duration=4d").Upkeep.Updates), 4000*3*0.375, 3)
	check.Near(t, "enrolments at a moment", float64(run(t, fleet, "duration=6h; moment=3d").Upkeep.Updates), 4000*0.5/4, 1)
}

func TestOnlyTokensInServiceAreAttacked(t *testing.T) {
	t.Parallel()
	const fleet = "f.count=100; f.rollout=10d; f.age=2d; duration=2d; f.traffic=10m; protocol.kind=A; estimate=false;"
	r := run(t, fleet, "adversaries=[{attack: impostor, attempts: 1000}, {attack: replay, tokens: 100, attempts: 200}]")
	// An impostor takes them as they come, and a replay prepares on those that are there at the start.
	if impostor, replay := r.Attacks[0].Tokens, r.Attacks[1].Tokens; impostor < 35 || impostor > 40 || replay != 20 {
		t.Errorf("the impostor tried %d tokens, and the replay %d", impostor, replay)
	}
}

func TestShortcutsOfARunFollowItsTokensAges(t *testing.T) {
	t.Parallel()
	const fleet = `duration=4y; fleets.0.count=100; fleets.0.traffic=0.2y; fleets.0.rollout=2y; fleets.0.failures=40%`
	s := loadToReplay(t, fleet, "fleets.0.aging=typical; server.search.unreliable_bits=14; protocol.rounds=2")
	replayed, precomputed := replayAndRun(t, recordRounds(t, s, 1<<20), s)
	s.Server.Search.CheckShare = 1
	live := reports.Pool([]*reports.Tally{must(world.Run(t.Context(), s, world.Options{Threads: 2}))})
	for name, got := range map[string]*reports.Run{"replayed": replayed, "precomputed": precomputed} {
		if live.FRR.Count < 30 || got.FRR.Count != live.FRR.Count || got.Trials != live.Trials {
			t.Errorf("%s %v, %+v; live %v, %+v", name, got.FRR, got.Trials, live.FRR, live.Trials)
		}
	}
}

func TestSecurityIsThatOfTheEldestTokenInTheFullFleet(t *testing.T) {
	t.Parallel()
	const design = "duration=1h; prices.life=10y; estimate=false; f.puf=ro; protocol.expansion=hashed;"
	plain, growing := run(t, design), run(t, design, "f.rollout=5y; f.failures=20%")
	got, want := must(json.Marshal(growing.Security)), must(json.Marshal(plain.Security))
	if string(got) != string(want) || plain.Security == nil {
		t.Errorf("with a rollout %s\nwithout %s", got, want)
	}
}

func TestAFleetThatHasHardlyBegunMeetsNoTarget(t *testing.T) {
	t.Parallel()
	const design = "f.count=5000; f.rollout=3y; duration=10m; estimate=false; expect=[server.utilization < 50%];"
	warns := func(r *reports.Run) bool {
		return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "only 1 of its 5000 tokens in service") })
	}
	if r := run(t, design); r.Verdicts[0].Outcome != reports.NotShown || !warns(r) {
		t.Errorf("at the start the verdict is %+v, and the warnings are %q", r.Verdicts[0], r.Warnings)
	}
	midway := run(t, design, "f.age=1.5y")
	if v := midway.Verdicts[0]; !v.Met || !strings.Contains(v.Reason, "too short for a rollout of 3 y") || warns(midway) {
		t.Errorf("midway the verdict is %+v", v)
	}
	if s := midway.Fleets[0].Service; s.AtStart != 2500 || s.AtEnd != 2501 || s.Youngest != 600 || s.Oldest != 1.5*365*86400+600 {
		t.Errorf("midway the tokens are %+v", s)
	}
	if v := run(t, design, "f.age=3y").Verdicts[0]; !v.Met || strings.Contains(v.Reason, "rollout") {
		t.Errorf("after the rollout the verdict is %+v", v)
	}
}

func TestFailuresAreRefusedWhereNoNewTokensCanBeHad(t *testing.T) {
	t.Parallel()
	for set, want := range map[string]string{
		"f.count=5e6; f.failures=50%; duration=10y; f.traffic.pattern=none": "would replace 2.5e+07 tokens",
		stripedChips(t) + "; f.failures=1%":                                 "measured chips cannot be replaced",
	} {
		if _, err := parsed(set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", set, err)
		}
	}
	r := run(t, stripedChips(t), "f.rollout=2d; f.age=1d; moment=0s; duration=10h",
		"f.traffic={pattern: periodic, every: 1h}; protocol.response_bits=64")
	check.Near(t, "calls of half the measured chips", float64(r.Unserved.Of), 30, 0)
}

func TestWhatLimitsComeToAllowsForEachTokensAge(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for name, set := range map[string]string{
		"a lifetime": "protocol={kind: lockdown, exchange_bits: 64, lifetime: 5, rounds: 1}; f.puf=sram;" +
			"f.traffic=0.4y; f.count=400; f.rollout=3y; f.failures=20%",
		"wear":       "server.rejection_limit=12; f.aging={ber_increase: 4%, after: 4y, exponent: 0.6}; f.rollout=3y; f.failures=10%",
		"stuck bits": "server.rejection_limit=12; f.faults={stuck_bits: 2%, from: 2y}; f.puf={kind: sram, cells: 2^16}; f.rollout=4y",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			design := "f.count=1000; f.traffic=0.1y; protocol.rounds=2; server.search.unreliable_bits=16; prices.life=4y;" + set
			foretold := run(t, design, "duration=1d").Fleets[0].Limited.Retired
			allOld := run(t, design, "duration=1d; f.rollout=0s; f.failures=0%").Fleets[0].Limited.Retired
			counted := *retiredIn(run(t, design, "duration=4y; estimate=false; seed=7"))
			t.Logf("foretold %+v, counted %v, and if all were old %+v", foretold, counted, allOld)
			if counted.Count < 30 || foretold.High < counted.Low || foretold.Low > counted.High || allOld.Rate < 1.3*foretold.Rate {
				t.Fail()
			}
		})
	}
}
