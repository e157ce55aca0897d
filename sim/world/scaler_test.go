package world_test

import (
	"fmt"
	"math"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
)

// scaled makes each call take a worker half a second, so that cheap's traffic keeps five busy.
const scaled = cheap + `; server.workers=4; server.overhead=500ms; server.autoscale={min: 1, max: 300, busy: 60%, delay: 90s};
	estimate=false; prices={worker_hour: 1, life: 1y}`

// billed returns the mean number of workers that a run's price has, at one for each hour of a year.
func billed(r *reports.Run) float64 { return float64(r.Costs.Parts["workers"]) / 8760 }

func TestAScalerPaysForWorkersThatAreStartingAndHoldsThem(t *testing.T) {
	t.Parallel()
	// A hundred calls of 30 s come at once, to two workers. The look at 15 s finds those busy, and takes the 98 that wait
	// to last 15 s at least. So it wants (2 + 98 × 15/90) / 0.6 workers, which is more than its max.
	r := run(t, scaled, `f.traffic={pattern: none, bursts: [{at: 0s}]}; channel.latency=0s; f.mcu=none; server.overhead=30s;
		server.setup=none; server.autoscale.min=2; server.autoscale.max=30; duration=15m; periods=60`)
	for i, p := range r.Periods {
		paid, finished := float64(p.Server.MeanWorkers), float64(p.Server.Throughput)*15
		switch at := 15 * i; {
		case at == 0, at >= 600:
			check.Near(t, fmt.Sprint("workers at ", at), paid, 2, 0)
		case at < 450:
			check.Near(t, fmt.Sprint("workers at ", at), paid, 30, 0)
		}
		// The 28 new ones begin at 105 s.
		if i < 9 && finished > 2.01 || i == 9 && math.Abs(finished-28) > 0.01 {
			t.Errorf("%v searches ended in period %d", finished, i)
		}
	}
	if r.Server.PeakWorkers != 30 || r.Unserved.Count > 0 || r.Server.Searches != 100 {
		t.Errorf("%+v", r.Server)
	}
}

func TestAScalerWithNoRoomIsFixedWorkers(t *testing.T) {
	t.Parallel()
	const outages = "duration=10m; server.outages=[{at: 2m, length: 20s, workers: 3}, {at: 5m, length: 10s}]"
	a := run(t, scaled, outages, "server.autoscale.min=7; server.autoscale.max=7")
	b := run(t, scaled, outages, "server.autoscale=null; server.workers=7")
	check.Near(t, "utilization", float64(a.Server.Utilization), float64(b.Server.Utilization), 1e-9)
	if a.Latency.Mean != b.Latency.Mean || a.Costs.Total != b.Costs.Total || a.Server.MeanWorkers != 7 {
		t.Errorf("%+v\n%+v", a.Server, b.Server)
	}
}

func TestAScalerReplacesWorkersThatAreDown(t *testing.T) {
	t.Parallel()
	r := run(t, scaled, "duration=20m; server.overhead=1ms; server.autoscale.min=3; server.outages=[{at: 1m, length: 9m, workers: 2}]")
	check.Near(t, "during the outage", float64(r.Periods[5].Server.MeanWorkers), 5, 0)
	check.Near(t, "after it", float64(r.Periods[11].Server.MeanWorkers), 3, 0)
}

func TestAScalersDelayShowsInTheLatencyOfAPowerCut(t *testing.T) {
	t.Parallel()
	cut := func(delay string) *reports.Run {
		return run(t, scaled, "duration=12m; f.count=2000; f.traffic={every: 200s, bursts: [{at: 1m, within: 30s}]}",
			"server.autoscale.delay="+delay)
	}
	quick, slow := cut("0s"), cut("3m")
	// With no more workers, the 1000 s of work would be done by the five or so that are spare.
	if quick.Latency.P99 > 20 || slow.Latency.P99 < 60 || slow.Latency.P99 > 180 {
		t.Errorf("p99 latency is %v, and %v with a delay", quick.Latency.P99, slow.Latency.P99)
	}
	calm := run(t, scaled, "duration=12m; f.count=2000; f.traffic=200s")
	for _, r := range []*reports.Run{quick, slow} {
		extra := float64(r.Server.MeanWorkers-calm.Server.MeanWorkers) * 12 / 60
		t.Logf("p99 %.1f s; the burst took %.2f hours of workers, and is billed %.2f", r.Latency.P99, extra, *r.Costs.EachBurst)
		check.Near(t, "the burst's bill", *r.Costs.EachBurst, extra, 0.25*extra)
		check.Near(t, "the life's bill", float64(r.Costs.Total-calm.Costs.Total), *r.Costs.EachBurst, 1e-6)
		if !roughly(r, "workers") || roughly(calm, "workers") {
			t.Error(r.Warnings, calm.Warnings)
		}
	}
}

func TestAShortRunStartsWithTheWorkersOfALongOne(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const varied = "server.overhead_varies=true; prices={}"
	long, short := run(t, scaled, varied, "duration=3h; warmup=20m"), run(t, scaled, varied, "duration=2m; replications=20")
	t.Logf("%.2f workers, and %.2f in short runs", long.Server.MeanWorkers, short.Server.MeanWorkers)
	// Their number varies by less than one, and there are at least 20 independent values of each mean.
	check.Near(t, "mean workers", float64(short.Server.MeanWorkers), float64(long.Server.MeanWorkers), 4*math.Sqrt(2.0/20)*0.7)
	check.Near(t, "busy workers", float64(short.Server.Utilization*short.Server.MeanWorkers), 5, 0.25)
}

func TestAScalersBillIsThatOfWholeDays(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const daily = "f.count=2000; f.traffic={every: 30m, daily: [1, 4, 8, 2]}"
	for name, work := range map[string]string{
		"even searches": "server.overhead=4s",
		"varied ones":   "server.overhead=2s; server.overhead_varies=true",
		"a few long": "server.overhead=0s; protocol.response_bits=110; f.environment.voltage=1.1 V; server.hash_rate=4 kH/s;" +
			"server.search.unreliable_bits=16; f.traffic.every=20m",
		"min and max":    "server.overhead=4s; server.autoscale.min=6; server.autoscale.max=12",
		"a large server": "server.overhead=10s; f.count=4000; f.traffic.every=40m; server.autoscale.busy=80%",
	} {
		day, peak := run(t, scaled, daily, work, "duration=1d"), run(t, scaled, daily, work, "duration=2m; moment=13h")
		t.Logf("%s: %.2f workers in a day, %.2f at its peak, and %.2f billed",
			name, day.Server.MeanWorkers, peak.Server.MeanWorkers, billed(peak))
		check.Near(t, name, billed(peak), float64(day.Server.MeanWorkers), 0.07*float64(day.Server.MeanWorkers))
		// Fixed workers that were as busy at the peak would cost more.
		if billed(peak) > 0.8*float64(peak.Server.MeanWorkers) {
			t.Errorf("%s saves nothing", name)
		}
	}
}

func TestAScalersBillFollowsTheHeatOfTheDay(t *testing.T) {
	check.Long(t)
	t.Parallel()
	day := run(t, scaled, `duration=1d; protocol.response_bits=110; protocol.rounds=10; f.puf=sram; f.count=2000; f.traffic=1h;
		f.environment={temperature: {daily: {mean: 45 C, amplitude: 35 C}}}; server.search.budget=2^12; server.hash_rate=1 kH/s;
		server.overhead=0s; server.autoscale.min=12`)
	t.Logf("%.2f workers in a day, and %.2f billed", day.Server.MeanWorkers, billed(day))
	check.Near(t, "the bill", billed(day)/float64(day.Server.MeanWorkers), 1, 0.05)
}

func TestAScalersBillFollowsAgeAndSeason(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const fleet = `protocol.response_bits=110; server.search.unreliable_bits=12; server.hash_rate=4 kH/s; server.overhead=0s; f.count=3000;
		f.traffic=5m; f.aging=typical; f.environment.temperature={yearly: {mean: 35 C, amplitude: 25 C}}; prices.life=10y; duration=15m`
	years := run(t, scaled, fleet, "duration=1m; moment=9y").Costs.Years
	for _, year := range []int{0, 9} {
		mean := 0.0
		for i := range 6 {
			at := fmt.Sprintf("moment=%dd; seed=%d", 365*year+30+61*i, i+2)
			mean += float64(run(t, scaled, fleet, at, "prices={}").Server.MeanWorkers) / 6
		}
		t.Logf("year %d: %.2f workers at six times, and %.2f billed", year+1, mean, years[year].Workers)
		check.Near(t, "mean workers", years[year].Workers, mean, 0.15*mean)
	}
}

func TestAScalersBillGrowsWithARollout(t *testing.T) {
	t.Parallel()
	r := run(t, scaled, "duration=1m; moment=3y; f.rollout=2y; prices.life=3y; f.count=1000; server.overhead=10s; f.traffic=100s")
	// A hundred are busy at the end. A look varies by the root of 0.52 times the load, and the highest of 20 is 1.87 such deviations up.
	for i, share := range []float64{0.25, 0.75, 1} {
		load := 100 * share
		want := (load+1.87*math.Sqrt(0.52*load))/0.6 + 0.5
		check.Near(t, fmt.Sprint("workers in year ", i+1), r.Costs.Years[i].Workers, want, 0.02*want)
	}
}
