package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/sim/world"
)

func TestTheModelAndTheAttackDoAsTheyShould(t *testing.T) {
	report, err := world.Simulate(t.Context(), "dram.yaml", extensions)
	if err != nil {
		t.Fatal(err)
	}
	// With no search, zeros pass only if all 24 enrolled bits are 0.
	a := report.Runs[0].Attacks[0]
	want := math.Pow((1+math.Erf(1/math.Sqrt(2*1.01)))/2, 24)
	if math.Abs(float64(a.Rate.Rate)-want) > 4*math.Sqrt(want/10_000) || a.Of != 10_000 {
		t.Errorf("all-zeros: %v, want %.4f", a.Rate, want)
	}
	// Two readouts differ by noise of 0.1·√2, near a threshold where cells are as dense as φ(1).
	ber, wantBER := float64(report.Runs[0].BER), 2*0.1*math.Sqrt2*math.Exp(-0.5)/(2*math.Pi)
	if math.Abs(ber-wantBER) > 4*math.Sqrt(wantBER/(24*4800)) {
		t.Errorf("BER = %.4f, want %.4f", ber, wantBER)
	}
}

// bare has separate normal cells and next to no error of enrolment, so closed forms hold.
var bare = []string{"sweep={}", "server.references=[]", "protocol.response_bits=32",
	"fleets=[{count: 2000, traffic: 4h, puf: {kind: ro, preset: none, pairing: adjacent, cells: 8192, noise: 0.2, enroll_readouts: 1000}}]"}

func frrIs(t *testing.T, want float64, set ...string) {
	t.Helper()
	options := extensions
	options.Set = slices.Concat(bare, set)
	report, err := world.Simulate(t.Context(), "sweep.yaml", options)
	if err != nil {
		t.Fatal(err)
	}
	if frr := report.Runs[0].FRR; math.Abs(float64(frr.Rate)-want) > 4*math.Sqrt(want*(1-want)/float64(frr.Of)) {
		t.Errorf("%v: FRR = %v, want %.4f", set, frr, want)
	}
}

func TestAVoteErrsWhenTwoReadingsOfThreeDo(t *testing.T) {
	const step = 1e-3
	wrong := 0.0
	for x := step / 2; x < 8; x += step {
		p := math.Erfc(x/0.2/math.Sqrt2) / 2
		wrong += step * 2 * math.Exp(-x*x/2) / math.Sqrt(2*math.Pi) * p * p * (3 - 2*p)
	}
	frrIs(t, 1-math.Pow(1-wrong, 32), "protocol.kind=voting", "server.search.budget=1")
}

func TestHammingFindsWhatHasOneErrorAtMost(t *testing.T) {
	p := math.Atan(0.2) / math.Pi
	frrIs(t, 1-math.Pow(1-p, 32)-32*p*math.Pow(1-p, 31), "server.search.strategy=hamming", "server.search.budget=33")
}

// With PLUGIN set, the test binary is the command itself.
func TestMain(m *testing.M) {
	if os.Getenv("PLUGIN") != "" {
		main()
	}
	m.Run()
}

func command(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	var stderr strings.Builder
	cmd.Env, cmd.Stderr = append(os.Environ(), "PLUGIN=1"), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", args, err, out, &stderr)
	}
	return string(out)
}

func TestItHasTheWholeCommandLine(t *testing.T) {
	whole, parts := t.TempDir(), t.TempDir()
	sweep := []string{"-scenario", "sweep.yaml", "-set", "fleets.0.count=10", "-json", "-out"}
	report := command(t, append(sweep, whole)...)
	pages, _ := filepath.Glob(filepath.Join(whole, "*", "report.html"))
	if len(pages) != 1 {
		t.Fatalf("pages: %v", pages)
	}
	page, _ := os.ReadFile(pages[0])
	for _, configuration := range []string{"voting, hamming", "voting, ordered", "B, hamming", "B, exhaustive"} {
		if !strings.Contains(string(page), "<summary>"+configuration+"<") {
			t.Errorf("the page lacks %s", configuration)
		}
	}
	command(t, append(sweep, parts, "-shard", "1/2")...)
	command(t, append(sweep, parts, "-shard", "2/2", "-jobs", "1")...)
	if command(t, "merge", parts, "-json") != report {
		t.Error("the shards give another report")
	}
	plan := command(t, "plan", "-scenario", "sweep.yaml", "-set", "sweep={}", "-set", "protocol={kind: voting, response_bits: 32}", "-set", "server.references=[]",
		"-set", "fleets=[{count: 100, traffic: 4h}]", "-set", "server.search.strategy=hamming", "-set", "expect=[frr < 5%]")
	if !strings.HasPrefix(plan, "Plan: workers 1") || !strings.Contains(command(t, "schema"), `"voting"`) {
		t.Errorf("no plan, or a schema without the plug-in:\n%s", plan)
	}
}
