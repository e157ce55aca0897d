package plan_test

import (
	"bytes"
	"encoding/csv"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/sim/internal/plan"
	"treverse/sim/world"
)

var firstSeed = flag.Uint64("first-seed", 1, "of the scenarios that are drawn")

// drawn is a random scenario, and what is needed to simulate all of its life on a smaller fleet.
type drawn struct {
	problem
	days          int
	counts        []int
	hours         []float64 // between one token's calls
	frr, unserved float64   // the limits; without a target for the unserved, they count against FRR
	latency       float64
}

func drawProblem(seed uint64) drawn {
	random := rand.New(rand.NewPCG(seed, 25))
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	d := drawn{days: []int{60, 365, 730, 1825}[random.IntN(4)], frr: []float64{0.005, 0.01, 0.03}[random.IntN(3)], latency: 5}
	kind := pick("ro", "ro", "sram")
	var fleets []string
	for i := range 1 + random.IntN(2) {
		hours := max(2, math.Round(float64(d.days)/60)) * []float64{1, 1, 3}[random.IntN(3)]
		count := int(hours * 6 * []float64{3000, 600}[i])
		traffic := pick("", "", ", daily: [1, 6, 3, 1]", ", daily: [4, 1, 1, 1, 1, 4]", ", pattern: periodic")
		temperature := pick("35 C", "{daily: {mean: 40 C, amplitude: 15 C}}", "{yearly: {mean: 40 C, amplitude: 15 C, peak: 30d}}",
			"{sum: [{uniform: [35 C, 45 C], per: token}, {yearly: {mean: 0 C, amplitude: 8 C}}, {daily: {mean: 0 C, amplitude: 7 C, peak: 3h}}]}",
			"{steps: [{at: 5d, value: 55 C}, {at: 6d, value: 30 C}], repeat: 7d}")
		environment := "temperature: " + temperature
		if kind == "ro" {
			environment += pick("", "", ", voltage: {uniform: [1.16 V, 1.2 V], per: token}",
				fmt.Sprintf(", voltage: {battery: {full: 1.2 V, empty: 1.13 V, life: %dd, shape: 2}}", d.days),
				", brownouts: {every: 1d, length: 20m, voltage: 1.12 V}")
		}
		fleets = append(fleets, fmt.Sprintf("{name: f%d, count: %d, mcu: none, puf: {kind: %s%s}, traffic: {every: %gh%s}, environment: {%s}%s%s}",
			i, count, kind, pick("", ", spread: 0.1"), hours, traffic, environment, pick("", ", aging: typical", ", aging: {ber_increase: 1%}"),
			pick("", "", "", fmt.Sprintf(", faults: {stuck_bits: 0.5%%, from: %dd}", d.days/2))))
		d.counts, d.hours = append(d.counts, count), append(d.hours, hours)
	}
	busiest := slices.Min(d.hours)
	calls := float64(d.days) * 24 / busiest
	server := pick("", "", ", upkeep: learn", ", upkeep: detect-update", fmt.Sprintf(", upkeep: {kind: re-enroll, every: %dd, cost: 20s}", d.days/3)) +
		pick("", "", fmt.Sprintf(", rejection_limit: %.0f", calls/2), fmt.Sprintf(", lockout: {after: 1, for: %gh}", 3*busiest),
			fmt.Sprintf(", rate_limit: {attempts: %d, per: %gh}", []int{12, 25, 40}[random.IntN(3)], 12*busiest))
	targets := fmt.Sprintf("frr < %g, latency.p95 < %gs", d.frr, d.latency)
	if random.IntN(2) == 0 {
		d.unserved = 0.02
		targets += ", unserved < 0.02"
	}
	d.problem = problem(fmt.Sprintf(`
seed: %d
duration: 10m
protocol: {kind: %s, response_bits: 64}
fleets: [%s]
server: {search: {mode: count, check_share: 0%%, strategy: %s}, hash_rate: 1 MH/s, overhead: 150ms%s}
channel: {preset: lan%s}
prices: {worker_hour: 0.04, life: %dd}
expect: [%s]
`, seed, pick("B", "B", "mutual"), strings.Join(fleets, ", "), pick("exhaustive", "ordered"), server,
		pick("", "", ", loss: 3%", ", corruption: 0.05%"), d.days, targets))
	if strings.Contains(server, "learn") || strings.Contains(server, "detect-update") {
		// Each option of these takes a simulation, so there are fewer of them.
		d.problem += problem(fmt.Sprintf("sweep: {protocol.rounds: [%d]}\n", 1+random.IntN(6)))
	}
	return d
}

// share counts events among the calls of each token, as one token's resemble one another.
type share map[int]*[2]float64

func (s share) add(token int, event float64) {
	if s[token] == nil {
		s[token] = &[2]float64{}
	}
	s[token][0] += event
	s[token][1]++
}

// withError returns the share, and its standard error between the tokens.
func (s share) withError() (rate, standardError float64) {
	var events, calls, squares float64
	for _, c := range s {
		events, calls = events+c[0], calls+c[1]
	}
	rate = events / calls
	for _, c := range s {
		squares += math.Pow(c[0]-rate*c[1], 2)
	}
	return rate, max(math.Sqrt(squares), 1) / calls
}

// bruteForce simulates a design's whole life on a few tokens, with no moment and no estimate. It looks at each twelfth
// of the life, and at each hour of the day and each day of the week in its last third. It returns the
// targets that some fleet misses there beyond chance, and the highest share of its limit that FRR reaches.
func (d drawn) bruteForce(t *testing.T, design *plan.Setting) (misses []string, nearest float64) {
	const callsOfEachFleet = 120_000
	set := append(slices.Clone(design.Set), fmt.Sprintf("duration=%dd", d.days), "estimate=false", "expect=[]", "seed=987654321", "periods=12", "server.workers=1000")
	scale := map[string]float64{}
	for i, count := range d.counts {
		tokens := int(callsOfEachFleet * d.hours[i] / 24 / float64(d.days))
		set, scale[fmt.Sprint("f", i)] = append(set, fmt.Sprintf("fleets.%d.count=%d", i, tokens)), float64(count)/float64(tokens)
	}
	s := d.study(t, set...).Points[0]
	var trace bytes.Buffer
	if _, err := world.Run(t.Context(), s, world.Options{Trace: &trace, Shadows: 1, ShadowRounds: 1}); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&trace).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	type place struct {
		fleet, time, figure string
	}
	type tokenID struct {
		fleet string
		index int
	}
	shares, busy, life := map[place]share{}, map[int]map[tokenID]float64{}, float64(d.days)*86400
	for _, row := range rows[1:] {
		number := func(column int) float64 { x, _ := strconv.ParseFloat(row[column], 64); return x }
		at, token, outcome := number(0), int(number(2)), row[4]
		times := []string{fmt.Sprint("twelfth ", int(12*at/life))}
		if hour := int(at/3600) % 24; at > life*2/3 {
			times = append(times, fmt.Sprint("hour ", hour), fmt.Sprint("weekday ", int(at/86400)%7))
			if busy[hour] == nil {
				busy[hour] = map[tokenID]float64{}
			}
			busy[hour][tokenID{row[1], token}] += scale[row[1]] * number(9) / (life / 3 / 24)
		}
		served := outcome == "accepted" || outcome == "rejected"
		events := map[string]bool{"frr": outcome == "rejected" || !served && d.unserved == 0, "unserved": !served && d.unserved > 0, "slow": served && number(7) > d.latency}
		for _, time := range times {
			for figure, happened := range events {
				p := place{row[1], time, figure}
				if shares[p] == nil {
					shares[p] = share{}
				}
				event := 0.0
				if happened {
					event = 1
				}
				shares[p].add(token, event)
			}
		}
	}
	limits := map[string]float64{"frr": d.frr, "unserved": max(d.unserved, 1e-9), "slow": 0.05}
	for p, counted := range shares {
		// Some hundred places are looked at in each of forty scenarios, so chance reaches beyond three standard errors.
		rate, standardError := counted.withError()
		if rate-3.5*standardError > limits[p.figure] {
			misses = append(misses, fmt.Sprintf("%v is %.3g ± %.2g", p, rate, standardError))
		}
		if p.figure == "frr" && strings.HasPrefix(p.time, "twelfth") {
			nearest = max(nearest, rate/d.frr)
		}
	}
	enrolling := 0.0
	if u := s.Server.Upkeep; u.Kind == "re-enroll" {
		for _, count := range d.counts {
			enrolling += float64(count) * u.Cost.Seconds() / u.Every.Seconds()
		}
	}
	for hour, byToken := range busy {
		// A periodic token keeps to a few hours of the day, so a small fleet loads those unevenly. That is chance too.
		workers, squares, tokens := 0.0, 0.0, 0.0
		for _, own := range byToken {
			workers, squares = workers+own, squares+own*own
		}
		for i, count := range d.counts {
			tokens += float64(count) / scale[fmt.Sprint("f", i)]
		}
		standardError := math.Sqrt(max(0, squares-workers*workers/tokens))
		if workers+enrolling > max(1.05*float64(design.Workers), float64(design.Workers)+3*standardError) {
			misses = append(misses, fmt.Sprintf("hour %d takes %.3g workers", hour, workers+enrolling))
		}
	}
	slices.Sort(misses)
	return misses, nearest
}

func TestPlansOfDrawnScenariosHoldForAWholeLife(t *testing.T) {
	check.Thorough(t)
	const seeds = 40
	tried, planned, near := 0, 0, 0
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed+*firstSeed), func(t *testing.T) {
			d := drawProblem(seed + *firstSeed)
			r := d.plan(t)
			tried++
			if r.Plan == nil {
				t.Logf("no plan: %v", r.Binding)
				if !slices.ContainsFunc(r.Nearest.Checks, func(c plan.Check) bool { return c.Outcome != reports.Met }) {
					t.Errorf("no cause is given:\n%s", text(r))
				}
				return
			}
			misses, nearest := d.bruteForce(t, r.Plan)
			t.Logf("workers %d, budget %d, rounds %d: FRR reaches %.2f of its limit", r.Plan.Workers, r.Plan.Budget, r.Plan.Rounds, nearest)
			if misses != nil {
				t.Errorf("%s\n%s\nmisses: %s", d.problem, text(r), strings.Join(misses, "\n"))
			}
			planned++
			if nearest > 0.1 {
				near++
			}
		})
	}
	// A planner that found nothing, or bought far too much, would pass the rest.
	if t.Logf("%d have a plan, and in %d FRR reaches a tenth of its limit", planned, near); tried == seeds && (2*planned < seeds || 4*near < planned) {
		t.Error("those are too few")
	}
}
