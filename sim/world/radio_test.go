package world_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// onAir is B on a shared radio, with tokens that take no time and a search that is soon over.
const onAir = `channel={radio: lorawan}; f.mcu=none; f.puf={kind: sram}; server.search.unreliable_bits=0; estimate=false`

func summaryOf(t *testing.T, r *reports.Run) string {
	var b strings.Builder
	if err := reports.New("", "", []*reports.Run{r}).WriteText(&b); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(b.String()), " ")
}

func TestAnAuthenticationsTimeOnTheAirAndItsEnergy(t *testing.T) {
	t.Parallel()
	// The frames of a Hello, an Answer, an Ask and a Verdict, from a separate program.
	for spreading, ms := range map[int][4]float64{7: {61.696, 128.256, 77.056, 61.696}, 9: {205.824, 410.624, 267.264, 205.824}} {
		r := run(t, onAir, fmt.Sprint("channel.spreading=", spreading), "f.count=20; channel.gateways=20; f.traffic={pattern: periodic, every: 1h}")
		up, down, air := (ms[0]+ms[1])/1000, (ms[2]+ms[3])/1000, r.Radio
		check.Near(t, "airtime_s", float64(air.Airtime), up+down, 1e-7)
		check.Near(t, "joules", float64(r.Costs.TokenJoules), 0.1*up+0.04*down, 1e-7)
		check.Near(t, "latency", float64(r.Latency.Mean), up+down+2, 1e-7)
		check.Near(t, "duty", float64(air.GatewayDuty), down/3600, down/3600/100)
		if air.Frames != 4*20*24 || air.Collided.Count != 0 || air.MissedWindows != 0 || air.Reached {
			t.Errorf("%+v", air)
		}
	}
	if r := run(t); r.Radio != nil || !strings.Contains(asJSON(t, r), `"radio": null`) {
		t.Errorf("private links have a radio: %+v", r.Radio)
	}
}

func TestTheFirstWindowAnswersWhatItsDutyAllows(t *testing.T) {
	t.Parallel()
	for spreading, most := range map[int]float64{7: 259.6, 9: 76.1} {
		for _, asking := range []float64{1.2, 2, 4} {
			r := run(t, onAir, fmt.Sprintf("channel={radio: lorawan, spreading: %d, windows: 1, frequencies: 16}; f.count=%.0f", spreading, asking*most),
				"duration=9h; warmup=1h")
			answered := float64(r.Unserved.Of-r.Unserved.Count) / 8
			// In a great crowd, more and more of the duty goes to questions whose verdicts then find none left.
			if answered > most || asking <= 2 && answered < 0.85*most || r.Radio.BusiestDuty > 0.01 || r.Radio.Limit != "gateway" {
				t.Errorf("SF %d, %v times as many asking: %v an hour, with %+v", spreading, asking, answered, r.Radio)
			}
		}
	}
}

// A run begins with the duty that the hours before it have left, retries and chance included.
func TestAShortRunSeesTheDutyCycles(t *testing.T) {
	t.Parallel()
	const gateways = "f.count=6000; f.traffic=2h; channel={radio: lorawan, gateways: 20, loss: 15%, retries: 6}"
	short, long := run(t, onAir, gateways, "duration=1h; periods=6; replications=8"), run(t, onAir, gateways, "duration=11h; warmup=3h")
	check.Near(t, "unserved in the first ten minutes", float64(short.Periods[0].Unserved.Rate), float64(long.Unserved.Rate), 0.025)
	if v := run(t, onAir, gateways, "duration=10m; expect=[unserved < 20%]").Verdicts[0]; v.Outcome != reports.NotShown {
		t.Errorf("in a run of a few calls' length: %+v", v)
	}
	if long.Unserved.Rate < 0.04 {
		t.Errorf("the gateways are not short of duty: %v", long.Unserved)
	}
	// Six calls fit in an hour, so at a mean of four, over a fifth must wait.
	const tokens = "f.count=600; channel={radio: lorawan, gateways: 600, spreading: 12}; duration=10m; f.traffic="
	if p95 := run(t, onAir, tokens+"15m").Latency.P95; p95 < 600 {
		t.Errorf("at random times, p95 is %v s", p95)
	}
	if most := run(t, onAir, tokens+"{pattern: periodic, every: 11m}").Latency.Max; most > 30 {
		t.Errorf("at a period that fits the duty, one took %v s", most)
	}
}

func TestARadioThatMightNotKeepItUpMeetsNothing(t *testing.T) {
	t.Parallel()
	const guesses, sector = "adversaries=[{attack: guess, attempts: 30}]", "channel={radio: nb-iot}; duration=1m; f.traffic=2m; f.count="
	for set, want := range map[string]reports.Outcome{
		"":      reports.Met,
		guesses: reports.NotShown,
		guesses + "; f.traffic.bursts=[{at: 1m, share: 1%}]": reports.NotShown,
		guesses + "; warmup=2h; duration=3h":                 reports.Met,
		"f.count=3; f.traffic=50s; channel.gateways=3":       reports.NotShown,
		sector + "1000": reports.Met,
		sector + "2800": reports.NotShown,
	} {
		for _, v := range run(t, onAir, "duration=10m; f.count=60; f.traffic=2h; replications=6; expect=[unserved < 50%, latency.p50 < 1h]", set).Verdicts {
			if v.Outcome != want {
				t.Errorf("%s: %+v", set, v)
			}
		}
	}
}

// The warning comes from a formula. Here a crowd really jams the sector, on each side of its threshold.
func TestASectorStaysJammedWhereItsWarningSays(t *testing.T) {
	t.Parallel()
	const set = "channel={radio: nb-iot, preambles: 4}; duration=40m; warmup=20m; f.count=1000; f.traffic.bursts=[{at: 0s}]; f.traffic.every="
	for every, jams := range map[string]bool{"25m": false, "12m": true} {
		r := run(t, onAir, set+every)
		if warned := strings.Contains(strings.Join(r.Warnings, " "), "keep it jammed"); warned != jams || (r.Unserved.Rate > 0.3) != jams {
			t.Errorf("every %s: warned %v, and unserved is %v", every, warned, r.Unserved)
		}
	}
}

// Tokens with a period meet the same others each time, so the luck of their phases is that of the whole run.
func TestIntervalsCoverUnderPeriodicTraffic(t *testing.T) {
	t.Parallel()
	const seeds = 20
	all := runs(t, onAir, "f.count=80; f.traffic={pattern: periodic, every: 1h}; channel.spreading=12; sweep.seed=[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20]")
	for name, of := range map[string]func(*reports.Run) reports.Rate{
		"collided": func(r *reports.Run) reports.Rate { return r.Radio.Collided },
		"unserved": func(r *reports.Run) reports.Rate { return r.Unserved },
	} {
		mean, held := 0.0, 0
		for _, r := range all {
			mean += float64(of(r).Rate) / seeds
		}
		for _, r := range all {
			if of(r).Low <= mean && mean <= of(r).High {
				held++
			}
		}
		if held < seeds-3 || mean == 0 {
			t.Errorf("%s: %d intervals of %d hold %v", name, held, seeds, mean)
		}
	}
}

func TestSlowRepliesThatFillTheGatewaysAreBlamedOnTheServer(t *testing.T) {
	t.Parallel()
	const set = "f.count=240; channel.spreading=7; duration=6h; server.workers=100; server.overhead="
	if quick, slow := run(t, onAir, set+"0s; f.count=150").Radio, run(t, onAir, set+"1200ms").Radio; quick.Reached || !slow.Reached || slow.Limit != "server" {
		t.Errorf("%+v\n%+v", quick, slow)
	}
}

func TestEveryBurstIsJudged(t *testing.T) {
	t.Parallel()
	const set = "f.count=1000; channel.gateways=20; duration=12h; protocol={select: 50%, rounds: 3}; server.search={mode: count, strategy: ordered, budget: 2^12}; " +
		"expect=[radio.recovery < 3h]; f.traffic={pattern: none, bursts: "
	for bursts, want := range map[string]reports.Outcome{
		"[{at: 1h, within: 2h}]}":                       reports.Met,
		"[{at: 1h, within: 2h}, {at: 6h, share: 90%}]}": reports.NotMet,
		"[{at: 11h, within: 4h}]}":                      reports.NotShown,
		"[{at: 1h, within: 2h, share: 10%}]}":           reports.NotShown,
	} {
		if v := run(t, onAir, set+bursts).Verdicts[0]; v.Outcome != want {
			t.Errorf("%s: %+v", bursts, v)
		}
	}
}

// The whole simulator, with the lead-in, gives what one lane of ALOHA does. Each copy of a message has its own chance.
func TestOneWayMessagesGetThroughAsAlohaSays(t *testing.T) {
	t.Parallel()
	const set = "protocol={kind: one-way, rounds: 1, digest_bits: 96}; f.count=2000; f.traffic=10m; duration=1h; " +
		"channel={radio: lorawan, spreading: 7, frequencies: 1, capture: none, backoff: 10s}; channel.repeats="
	load := 2000 / 600.0 * 0.082176 // a frame of 26 bytes
	for repeats := 1.0; repeats <= 2; repeats++ {
		r := run(t, onAir, fmt.Sprint(set, repeats))
		each := 1 - math.Exp(-2*load*repeats)
		check.Near(t, "collided", float64(r.Radio.Collided.Rate), each, 0.02)
		check.Near(t, "never heard", float64(r.Causes["timed_out"])/float64(r.Unserved.Of), math.Pow(each, repeats), 0.02)
		check.Near(t, "airtime_s", float64(r.Radio.Airtime), repeats*0.082176, 1e-9)
		check.Near(t, "bytes", float64(r.Costs.RadioBytes), repeats*26, 1e-9)
		if r.Radio.GatewayDuty != 0 || r.Radio.MissedWindows != 0 {
			t.Errorf("%+v", r.Radio)
		}
	}
}

func TestASlowSearchMissesTheWindows(t *testing.T) {
	t.Parallel()
	const quiet = "f.count=20; channel.gateways=20; f.traffic={pattern: periodic, every: 1h}; server.overhead="
	first, second, late := run(t, onAir, quiet+"900ms"), run(t, onAir, quiet+"1500ms"), run(t, onAir, quiet+"2500ms")
	if first.Radio.SecondDuty != 0 || second.Radio.SecondDuty == 0 || second.Radio.MissedWindows != 0 {
		t.Errorf("%+v\n%+v", first.Radio, second.Radio)
	}
	if late.Radio.MissedWindows != late.Unserved.Of || late.Unserved.Count != 0 || late.Radio.Limit != "server" || late.Server.Searches != late.Unserved.Of {
		t.Errorf("%+v, unserved %v", late.Radio, late.Unserved)
	}
}

func TestACrowdWithLongAnswersMissesItsTargetsAndIsToldWhy(t *testing.T) {
	t.Parallel()
	const crowd = `protocol={response_bits: 128, rounds: 16, batch: true}; duration=2m; f.count=3000; f.traffic={pattern: none, bursts: [{at: 0s, within: 1s}]};
		expect=[latency.p99 < 60s, unserved < 0.2%]`
	if r := run(t, onAir, crowd, "channel={preset: lora, timeout: 4s, retries: 8}"); !r.Met() || !strings.Contains(summaryOf(t, r), "frame carries at most 222") {
		t.Errorf("on the preset: %s", summaryOf(t, r))
	}
	r := run(t, onAir, crowd, "channel={radio: lorawan, timeout: 4s, retries: 8}")
	said := summaryOf(t, r)
	if r.Verdicts[0].Outcome != reports.NotMet || r.Verdicts[1].Outcome != reports.NotMet ||
		!strings.Contains(said, "the limit lies in the air") || !strings.Contains(said, "a message of 778 bytes takes 7 frames") {
		t.Error(said)
	}
}

func TestEachFleetHasItsOwnChannel(t *testing.T) {
	t.Parallel()
	check.Long(t)
	const each = "count: 100, traffic: 1h, mcu: none, puf: sram"
	fleets := []string{
		"{name: a, " + each + "}",
		"{name: b, " + each + ", channel: {radio: nb-iot, gateways: 2}}",
		"{name: c, " + each + ", channel: {latency: 3s, corruption: 20%, energy: 1 mJ}}",
	}
	const common = "server.search={mode: count, strategy: ordered, budget: 2^12}; server.workers=100; duration=6h; estimate=true; prices.gateway=10"
	all := run(t, onAir, common, "fleets=["+strings.Join(fleets, ", ")+"]")
	joules := 0.0
	for i, fleet := range fleets {
		alone, own := run(t, onAir, common, "fleets=["+fleet+"]"), all.Fleets[i]
		if alone.FRR.Count != own.FRR.Count || alone.Latency.Mean != own.Latency.Mean || (alone.Radio == nil) != (i == 2) {
			t.Errorf("fleet %s alone: %v in %v; with others: %v in %v", own.Name, alone.FRR, alone.Latency.Mean, own.FRR, own.Latency.Mean)
		}
		agrees(t, "the count, beside the estimate,", own.FRR, own.FRREstimate.Rate)
		joules += float64(alone.Costs.TokenJoules) * float64(alone.Unserved.Of) / float64(all.Unserved.Of)
	}
	check.Near(t, "energy", float64(all.Costs.TokenJoules), joules, 1e-9)
	if all.Costs.Total != 30 || all.Radio.Kind != "mixed" {
		t.Errorf("a total of %v for %+v", all.Costs.Total, all.Radio)
	}
}

func TestTwoFleetsOnOneChannelShareItsAir(t *testing.T) {
	t.Parallel()
	const half = "{count: 150, traffic: 1h, mcu: none, puf: sram}"
	one, two := run(t, onAir, "f.count=300"), run(t, onAir, "fleets=["+half+", "+half+"]")
	agrees(t, "unserved", two.Unserved, float64(one.Unserved.Rate))
	agrees(t, "collided", two.Radio.Collided, float64(one.Radio.Collided.Rate))
	if one.Unserved.Rate < 0.1 || two.Radio.Gateways != 1 {
		t.Errorf("unserved %v, on %d gateways", one.Unserved, two.Radio.Gateways)
	}
}

func TestAFloodCostsAir(t *testing.T) {
	t.Parallel()
	for _, radio := range []string{"{radio: lorawan}", "{radio: nb-iot, capacity: 300 bit/s}"} {
		set := "f.count=40; duration=6h; channel=" + radio
		calm, flooded := run(t, onAir, set), run(t, onAir, set, "adversaries=[{attack: flood, attempts: 6000}]")
		if calm.Unserved.Rate > 0.02 || flooded.Unserved.Low < 0.1 || flooded.Radio.AdversaryFrames < 6000 || flooded.Server.Utilization > 0.01 {
			t.Errorf("%s: unserved %v, and under a flood %v, with %+v", radio, calm.Unserved, flooded.Unserved, flooded.Radio)
		}
	}
}

func TestAttacksWorkOverARadio(t *testing.T) {
	t.Parallel()
	for _, radio := range []string{"lorawan", "nb-iot"} {
		r := run(t, onAir, "channel.radio="+radio, "f.count=10; protocol={challenge: fixed, rounds: 1}; server.search={mode: count, strategy: ordered, budget: 2^20}",
			"adversaries=[{attack: replay, attempts: 20}, {attack: skim, attempts: 20}, {attack: tamper, attempts: 30, alter: 50%, duplicate: 30%, drop: 20%, delay: 20%}]")
		if !*r.Attacks[0].Succeeded || !*r.Attacks[1].Succeeded || r.Attacks[2].Count > 0 || r.Attacks[2].Of == 0 {
			t.Errorf("%s: %+v", radio, r.Attacks)
		}
	}
}

// With a gateway each, a token is back in as soon as it has called. Half of the calls are rejected, and those tokens wait for their next.
func TestRecoveryFollowsEachTokenUntilItIsAccepted(t *testing.T) {
	t.Parallel()
	const burst = "f.count=2000; channel.gateways=2000; duration=5h; server.search={mode: count, strategy: ordered, budget: 2^24}; " +
		"f.traffic={pattern: none, bursts: [{at: 1h, within: 1000s}]}; expect=[radio.recovery < 2h]; protocol.select=50%"
	r := run(t, onAir, burst, "protocol.rounds=3")
	back := r.Radio.Recovery
	check.Near(t, "half", float64(back.Half), 503, 4*500/math.Sqrt(2000))
	check.Near(t, "99%", float64(back.NinetyNine), 993, 12)
	if back.Tokens != 2000 || !r.Met() {
		t.Errorf("%+v, %+v", back, r.Verdicts)
	}
	lossy := run(t, onAir, burst, "channel.loss=20%; channel.retries=0")
	check.Binomial(t, "back in", int(lossy.Radio.Recovery.Back), 2000, math.Pow(0.8, 4))
	if lossy.Radio.Recovery.Half.Known() || lossy.Verdicts[0].Outcome != reports.NotMet {
		t.Errorf("%+v, %+v", lossy.Radio.Recovery, lossy.Verdicts)
	}
}

func TestARadiosCountsDependOnNeitherThreadsNorStorage(t *testing.T) {
	t.Parallel()
	set := overridesOf(onAir, "channel.spreading={7: 50%, 12: 50%}; channel.gateways=2; duration=4h; f.traffic={every: 1h, bursts: [{at: 1h, within: 1m}]}")
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(base), scenarios.Options{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	var written []string
	for _, threads := range []int{1, 3} {
		tally, err := world.Run(t.Context(), study.Points[0], world.Options{Threads: threads})
		if err != nil {
			t.Fatal(err)
		}
		stored, _ := json.Marshal(tally)
		var read reports.Tally
		if err := json.Unmarshal(stored, &read); err != nil {
			t.Fatal(err)
		}
		written = append(written, asJSON(t, reports.Pool([]*reports.Tally{tally})), asJSON(t, reports.Pool([]*reports.Tally{&read})))
	}
	for i, report := range written {
		if report != written[0] {
			t.Errorf("report %d differs", i)
		}
	}
}
