package world_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/internal/warning"
	"treverse/reports"
)

// roughly reports whether a run says that a part of its price is not known well.
func roughly(r *reports.Run, part string) bool {
	return slices.ContainsFunc(warning.In(r), func(w warning.Warning) bool { return w.Kind == warning.RoughPrice && w.Subject == part })
}

func TestThePartsOfAPriceEqualASumByHand(t *testing.T) {
	t.Parallel()
	r := run(t, `duration=10m; estimate=false; f.count=1000; f.traffic=1h; f.puf={kind: sram, cells: 4000}; f.rollout=2y; f.failures=2%;
		f.screen.reject=20%; server.workers=3; server.nonce_memory=true; channel={radio: nb-iot, gateways: 5, loss: 0%}; moment=3y`,
		"prices={worker_hour: 0.04, reference: 0.5, chip: 1.2, gateway: 300, gigabyte_month: 10, megabyte: 0.5, visit: 80, life: 5y}")
	// The tokens in service rise from 0 to 1000 in two years, so the five years have 250, 750, 1000, 1000 and 1000 on average.
	const tokenYears, failed, callBytes, hours = 4000.0, 80.0, 4*10 + 1 + 16 + 16 + 32, 8760
	// A token that has served t years holds 8760t nonces of 16 bytes. The mean of t²/2, for lives from 3 to 5 years, is 49/6.
	const nonceByteYears = 1000 * hours * 16 * 49.0 / 6
	want := map[reports.Part]float64{
		"workers":        3 * 0.04 * hours * 5,
		"factory":        (1000 + failed) * 0.5,
		"storage":        (tokenYears*4000 + nonceByteYears) / 1e9 * 12 * 10,
		"radio":          tokenYears * hours * callBytes / 1e6 * 0.5,
		"gateways":       5 * 300,
		"scrapped_chips": (1000 + failed) / 4 * (1.2 + 0.5),
		"visits":         failed * 80,
	}
	c, total := r.Costs, 0.0
	for part, price := range want {
		t.Logf("%s: %.4f, by hand %.4f", part, c.Parts[part], price)
		check.Near(t, string(part), float64(c.Parts[part]), price, 1e-9*price)
		total += price
		var byYear reports.Number
		for _, y := range c.Years {
			byYear += y.Parts[part]
		}
		check.Near(t, string(part)+" by year", float64(byYear), price, 1e-9*price)
	}
	check.Near(t, "total", float64(c.Total), total, 1e-9*total)
	if len(c.Parts) != len(want) || len(c.Years) != 5 || c.Years[0].Tokens != 500 || c.Years[1].Tokens != 1000 || len(c.NotPriced) == 0 {
		t.Fatalf("%+v", c)
	}
	check.Near(t, "the second year's factory", float64(c.Years[1].Parts["factory"]), (500+0.02*750)*0.5, 1e-9)
}

func TestTokensThatComeLaterAreEnrolledAgainLessOften(t *testing.T) {
	t.Parallel()
	c := run(t, "duration=1m; f.rollout=2y; server.upkeep={kind: re-enroll, every: 1y}; prices={reference: 1, life: 3.5y}").Costs
	// A quarter of them serve for over three years, half for over two, and a quarter for over one.
	check.Near(t, "enrolments", float64(c.Total), 200*(4.0/4+3.0/2+2.0/4), 1e-9)
	check.Near(t, "the last half year", float64(c.Years[3].Total), 200*(1.0/4+1.0/4), 1e-9)
}

func TestVisitsThatAreNotKnownAreNotTakenForNone(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const hopeless = "duration=1h; f.environment.voltage=0.96 V; server.search.unreliable_bits=0; prices={visit: 80, life: 5y}"
	if r := run(t, hopeless, "estimate=false"); r.Costs.Parts["visits"] != 0 || !roughly(r, "visits") {
		t.Errorf("%v for visits, and %q", r.Costs.Parts, r.Warnings)
	}
	r := run(t, hopeless)
	check.Near(t, "visits to tokens that are all stuck", float64(r.Costs.Parts["visits"]), 200*80, 0.03*200*80)
	// Lockdown's tokens all use up their rounds within days.
	r = run(t, "duration=1h; protocol={kind: lockdown, lifetime: 100}; f.puf={kind: arbiter, enrollment: stand-in}; f.count=20",
		"prices={visit: 80, life: 5y}")
	check.Near(t, "visits to retired tokens", float64(r.Costs.Parts["visits"]), 20*80, 0.01*20*80)
	if !roughly(r, "visits") {
		t.Error("no word of their successors in", r.Warnings)
	}
}

func TestDataIsPricedForTheRoundsOfEachYear(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const ageing = "protocol.rounds=4; f.count=4000; f.aging=typical; server.search.unreliable_bits=8; duration=2h;" +
		"prices={megabyte: 1, life: 10y}"
	young, old := run(t, ageing), run(t, ageing, "moment=9.5y")
	want := float64(old.Costs.RadioBytes) * 4000 * 8760 / 1e6
	if young.Costs.RadioBytes > 0.8*old.Costs.RadioBytes {
		t.Fatal("age adds too few rounds to tell:", young.Costs.RadioBytes, old.Costs.RadioBytes)
	}
	// The survey has 400 calls in that year, whose bytes vary by less than half.
	check.Near(t, "the last year, from a young run", float64(young.Costs.Years[9].Total), want, 4*0.5*want/math.Sqrt(400))
}

func TestAReplacementStartsItsOwnPeriodsOfReEnrolment(t *testing.T) {
	const upkeep = "duration=1s; f.count=10000; f.failures=10%; server.upkeep={kind: re-enroll, every: 5y}; prices={reference: 1, life: 6y}"
	check.Near(t, "at once", float64(run(t, upkeep).Costs.Parts["factory"]), 10_000*(1+0.6+math.Exp(-0.5)*1.1), 0.01)
	// The same with a rollout, by following the tokens one by one.
	random, enrolments := rand.New(rand.NewPCG(1, 2)), 0.0
	const places = 200_000
	for range places {
		for now := 3 * random.Float64(); now < 6; {
			lived := min(6-now, random.ExpFloat64()/0.1)
			enrolments, now = enrolments+math.Ceil(lived/2), now+lived+1e-12
		}
	}
	got := run(t, upkeep, "f.rollout=3y; server.upkeep.every=2y").Costs.Parts["factory"]
	check.Near(t, "with a rollout", float64(got)/10_000, enrolments/places, 0.01)
}

func TestDataIsNotPricedByAStormOrByARunWithoutCalls(t *testing.T) {
	t.Parallel()
	const fleet = `duration=2m; protocol.rounds=1; f.count=3000; f.traffic=1h; server.overhead=50ms; server.workers=4;
		channel={preset: lte, loss: 20%, timeout: 2s, retries: 8}; prices={megabyte: 1, life: 10y}`
	calm := float64(run(t, fleet, "duration=2h").Costs.Parts["radio"])
	for name, upset := range map[string]string{
		"a burst":   "f.traffic.bursts=[{at: 10s, within: 1s}]",
		"an outage": "server.outages=[{at: 10s, length: 1m}]",
		"no calls":  "duration=1ms",
	} {
		check.Near(t, name, float64(run(t, fleet, upset).Costs.Parts["radio"])/calm, 1, 0.04)
	}
}

func TestAPriceThatRestsOnOneAgeSaysSo(t *testing.T) {
	const worn = "duration=1s; f.aging=typical; protocol.rounds=3; prices={visit: 80, gigabyte_month: 1, life: 10y}; estimate=false"
	early := func(r *reports.Run) bool {
		return strings.Contains(strings.Join(r.Warnings, " "), "far more may be by the end")
	}
	if !early(run(t, worn, "moment=1d")) || early(run(t, worn, "moment=10y")) {
		t.Error("visits that were counted early have no warning, or those at the end have one")
	}
	if !roughly(run(t, worn, "server.nonce_memory=true"), "storage") || roughly(run(t, worn), "storage") {
		t.Error("the nonces of a fleet that wears have no warning, or its records have one")
	}
}
