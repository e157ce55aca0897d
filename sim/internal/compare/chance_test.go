package compare

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// simulate returns the result of a scenario, as if it had been stored and read.
func simulate(t *testing.T, scenario string, set ...string) *Result {
	t.Helper()
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte(scenario), scenarios.Options{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	var runs []*reports.Run
	for _, s := range study.Points {
		tallies := make([]*reports.Tally, s.Replications)
		for i := range tallies {
			if tallies[i], err = world.Run(t.Context(), s, world.Options{Replication: i}); err != nil {
				t.Fatal(err)
			}
		}
		runs = append(runs, reports.Pool(tallies))
	}
	var stored bytes.Buffer
	if err := reports.New("test", "", runs).WriteJSON(&stored); err != nil {
		t.Fatal(err)
	}
	r, err := Parse(stored.Bytes(), []byte(study.Resolved("")))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func compared(t *testing.T, a, b *Result) *Comparison {
	t.Helper()
	c, err := Of(a, b)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func changeOf(t *testing.T, p *Pair, key string) *Change {
	t.Helper()
	i := slices.IndexFunc(p.Figures, func(c *Change) bool { return c.Key == key })
	if i < 0 {
		t.Fatalf("there is no figure %s", key)
	}
	return p.Figures[i]
}

const (
	counting = `
protocol: {response_bits: 64, rounds: 2}
server: {search: {unreliable_bits: 8, mode: count, check_share: 0%}, workers: 1}
duration: 200s
fleets: [{count: 300, puf: {kind: ro, ber: 3%}, mcu: none, traffic: 20s}]
`
	// A round that misses takes 60 ms at this rate.
	slow = "server.hash_rate=4300 H/s"
)

var unlike = map[string][]string{
	"idle":        {"channel.jitter=5ms"},
	"loaded":      {"server.overhead=30ms", "server.hash_rate=25000 H/s"},
	"nearly full": {"server.overhead=50ms", "server.hash_rate=25000 H/s"},
	"replicated":  {"server.overhead=30ms", "server.hash_rate=25000 H/s", "replications=5", "duration=50s"},
	"overloaded":  {slow, "server.overhead=60ms", "server.queue_limit=20"},
	"few tokens":  {slow, "fleets.0.count=6", "fleets.0.traffic=600ms", "fleets.0.puf.spread=0.3"},
	"periodic":    {"server.overhead=30ms", "fleets.0.count=30", "fleets.0.traffic={pattern: periodic, every: 2s}"},
	"burst":       {"server.overhead=10ms", "fleets.0.traffic={every: 40s, bursts: [{at: 100s, within: 2s}]}"},
	"one-way, daily": {"protocol={kind: one-way, response_bits: 64, rounds: 2}", "duration=1d", "server.overhead=10s", "channel=lte",
		"fleets.0.count=100", "fleets.0.traffic={every: 1h, daily: [1, 4, 4, 2]}", "fleets.0.environment.temperature={uniform: [0 C, 60 C]}"},
	"radio": {"channel={radio: lorawan, spreading: 7}", "duration=4h", "fleets.0.count=100", "fleets.0.traffic=30m"},
	"attacks": {"protocol={kind: plain, response_bits: 16, threshold: 25%}", "server.search={}", "fleets.0.count=40",
		"fleets.0.puf={kind: arbiter, stages: 16, enrollment: stand-in}",
		"adversaries=[{attack: impostor, attempts: 400}, {attack: guess, attempts: 400}, {attack: modeling, observations: 3}]"},
}

func TestSeedsAloneSeldomGiveARealChange(t *testing.T) {
	check.Long(t)
	t.Parallel()
	checkFalseAlarms(t, "nearly full", "few tokens", "periodic")
}

func TestNorDoTheyInOtherScenarios(t *testing.T) {
	check.Thorough(t)
	t.Parallel()
	checkFalseAlarms(t, "idle", "loaded", "replicated", "overloaded", "burst", "one-way, daily", "radio", "attacks")
}

func checkFalseAlarms(t *testing.T, names ...string) {
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pairs := check.Size(40, 100)
			most := pairs / 10
			alarms, weighed, which, busy := 0, 0, map[string]int{}, 0.0
			for pair := range pairs {
				seeded := func(seed int) *Result {
					return simulate(t, counting, append(slices.Clip(unlike[name]), fmt.Sprint("seed=", seed))...)
				}
				c := compared(t, seeded(2*pair+1), seeded(2*pair+2))
				alarms, weighed = alarms+min(1, c.Real), weighed+c.Tested
				busy += float64(changeOf(t, c.Pairs[0], "server.utilization").A) / float64(pairs)
				for _, change := range c.Pairs[0].Figures {
					if change.Verdict == Real {
						which[change.Key]++
					}
				}
			}
			t.Logf("%s, %.0f%% busy: %d of %d pairs have a real change among %d figures: %v", name, 100*busy, alarms, pairs, weighed/pairs, which)
			if alarms > most || weighed < 5*pairs {
				t.Fail()
			}
		})
	}
}

func TestAModestChangeIsFound(t *testing.T) {
	check.Long(t)
	t.Parallel()
	for _, c := range []struct{ scenario, change, key string }{
		{"idle", "fleets.0.puf.ber=3.3%", "frr"},
		{"idle", "channel.latency=22ms", "latency.mean"},
		{"loaded", "server.overhead=24ms", "server.utilization"},
		{"loaded", "server.overhead=20ms", "latency.mean"},
		{"replicated", "server.overhead=20ms", "latency.mean"},
		{"attacks", "protocol.threshold=32%", "attacks.guess.rate"},
	} {
		pairs := check.Size(10, 20)
		least := pairs * 4 / 5
		found, ratio := 0, 0.0
		for pair := range pairs {
			set := slices.Clip(unlike[c.scenario])
			a := simulate(t, counting, append(set, fmt.Sprint("seed=", 2*pair+1))...)
			b := simulate(t, counting, append(set, fmt.Sprint("seed=", 2*pair+2), c.change)...)
			change := changeOf(t, compared(t, a, b).Pairs[0], c.key)
			ratio += float64(change.B/change.A) / float64(pairs)
			if change.Verdict == Real {
				found++
			}
		}
		t.Logf("%s, %s: %s changes %.2f times, which is real in %d of %d pairs", c.scenario, c.change, c.key, ratio, found, pairs)
		if found < least {
			t.Fail()
		}
	}
}
