package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/check"
)

// fitted is what `fit -json` says of a fleet.
type fitted struct {
	YAML       string
	Uncertain  map[string][2]float64
	NotCovered []string `json:"not_covered"`
}

func fitOf(t *testing.T, scenario string) fitted {
	var fit struct{ Fleets []fitted }
	if err := json.Unmarshal(treverse(t, "", "fit", "-json", "-scenario", scenario), &fit); err != nil {
		t.Fatal(err)
	}
	return fit.Fleets[0]
}

// heldOut has the nRF52 chips enrolled at some temperatures, which are all that the fit sees, and tested at another.
type heldOut struct {
	references []int
	at         int
}

func (h heldOut) scenario(t *testing.T, puf string) string {
	var references []string
	for _, temperature := range h.references {
		references = append(references, fmt.Sprintf("{temperature: %d C}", temperature))
	}
	const server = "server: {search: {mode: count, unreliable_bits: 19, check_share: 0%%}, hash_rate: 1000 GH/s, references: [%s]}"
	return fleetScenario(t, puf, fmt.Sprintf(server, strings.Join(references, ", ")))
}

func (h heldOut) frr(t *testing.T, scenario string, set ...string) float64 {
	args := []string{"-scenario", scenario}
	for _, s := range append(set, fmt.Sprintf("fleets.0.environment.temperature=%d C", h.at)) {
		args = append(args, "-set", s)
	}
	return float64(report(t, args...).Runs[0].FRR.Rate)
}

// rangeOfFRR returns its 2.5th and 97.5th percentiles, over cases that draw each key evenly from its range.
func (h heldOut) rangeOfFRR(t *testing.T, fit fitted) (low, high float64) {
	const cases = 40
	scenario, random, rates := h.scenario(t, fit.YAML), engine.Key(1).Stream(), make([]float64, cases)
	for i := range rates {
		set := []string{"fleets.0.count=4000", "fleets.0.traffic=1d", fmt.Sprint("seed=", i)}
		for _, key := range slices.Sorted(maps.Keys(fit.Uncertain)) {
			ends := fit.Uncertain[key]
			set = append(set, fmt.Sprintf("%s=%f", key, ends[0]+random.Uniform()*(ends[1]-ends[0])))
		}
		rates[i] = h.frr(t, scenario, set...)
	}
	slices.Sort(rates)
	return stat.Quantile(0.025, stat.LinInterp, rates, nil), stat.Quantile(0.975, stat.LinInterp, rates, nil)
}

// nrf52At returns the block of a fleet that has only the readouts at some temperatures.
func nrf52At(t *testing.T, temperatures ...int) string {
	data, folder := filepath.Join(check.Measurements(t), "nrf52-sram"), t.TempDir()
	chips, err := os.ReadDir(data)
	if err != nil {
		t.Fatal(err)
	}
	names := map[int]string{-15: "N15", 25: "25C", 80: "80C"}
	var conditions []string
	for _, temperature := range temperatures {
		name := names[temperature]
		conditions = append(conditions, fmt.Sprintf("%s: {temperature: %d C}", name, temperature))
		for _, chip := range chips {
			if err := os.CopyFS(filepath.Join(folder, chip.Name(), name), os.DirFS(filepath.Join(data, chip.Name(), name))); err != nil {
				t.Fatal(err)
			}
		}
	}
	const block = `puf: {kind: measured, type: sram, enroll_readouts: 51, ` +
		`files: "%s/{device}/{condition}/TEST_{readout}.bin", conditions: {%s}}`
	return fmt.Sprintf(block, filepath.ToSlash(folder), strings.Join(conditions, ", "))
}

func TestAFitsRangeHoldsRealChipsWhereItHasNotSeenThem(t *testing.T) {
	check.Long(t)
	t.Parallel()
	// The first lies between the corners that the fit has seen, and the others beyond them.
	all := []heldOut{{[]int{-15, 80}, 25}, {[]int{-15, 25}, 80}, {[]int{25, 80}, -15}}
	for _, h := range all[:check.Size(2, len(all))] {
		chips := h.frr(t, h.scenario(t, nrf52At(t, -15, 25, 80)), "fleets.0.traffic=30s")
		fit := fitOf(t, h.scenario(t, nrf52At(t, h.references...)+fmt.Sprintf("\nenvironment: {temperature: %d C}", h.references[0])))
		low, high := h.rangeOfFRR(t, fit)
		t.Logf("%v: the chips give %.3f, and the model from %.3f to %.3f", h, chips, low, high)
		if chips < low || chips > high || low < chips/5 || high > 2*chips {
			t.Fail()
		}
		if h.at != 25 {
			continue
		}
		// The fit has seen these very chips, so it is the bend that must make up the difference, and not the error of sampling.
		model, many := h.scenario(t, fit.YAML), []string{"fleets.0.count=20000", "fleets.0.traffic=1d"}
		straight, bent := h.frr(t, model, many...), h.frr(t, model, append(many, "fleets.0.puf.bend=1")...)
		if chips < straight+0.03 || chips > bent-0.03 {
			t.Errorf("a straight line gives %.3f, and a random walk %.3f", straight, bent)
		}
	}
}

func TestFitNamesHeavyTailsInRealChips(t *testing.T) {
	check.Long(t)
	t.Parallel()
	data := filepath.ToSlash(check.Measurements(t))
	for files, want := range map[string]bool{"tero.csv": true, "vt-ro/chip_formatted_{device}.csv": false} {
		fit := fitOf(t, fleetScenario(t, fmt.Sprintf("puf: {kind: measured, type: ro, files: %q}", data+"/"+files), ""))
		if strings.Contains(fmt.Sprint(fit.NotCovered), "heavy tails") != want {
			t.Errorf("%s leaves out %q", files, fit.NotCovered)
		}
	}
}

// Each fit is of a few chips of another lot, with or without repeats.
func TestAFitOfCRPsHoldsTheTrueNoise(t *testing.T) {
	check.Long(t)
	t.Parallel()
	const noise, spread = 0.1, 0.12
	fits := check.Size(20, 60) // each ten have every size of lot, with repeats and without
	held, widths := map[string]int{}, 0.0
	for i := range fits {
		const lot = "name: lot%d\ncount: %d\npuf: {kind: arbiter, stages: 32, preset: none, noise: %v, spread: %v}"
		fleet := fmt.Sprintf(lot, i, 3+i%5, noise, spread)
		folder := filepath.Dir(exported(t, fleet, "-crps", "2000", "-repeats", fmt.Sprint(1+2*(i%2))))
		files := filepath.ToSlash(folder) + "/chip{device}.npz"
		fit := fitOf(t, fleetScenario(t, fmt.Sprintf("puf: {kind: measured, type: arbiter, files: %q}", files), ""))
		for key, truth := range map[string]float64{"noise": noise, "spread": spread} {
			if ends := fit.Uncertain["fleets.0.puf."+key]; ends[0] <= truth && truth <= ends[1] {
				held[key]++
			}
		}
		widths += (fit.Uncertain["fleets.0.puf.noise"][1] - fit.Uncertain["fleets.0.puf.noise"][0]) / noise / float64(fits)
	}
	t.Logf("of %d fits, %v held; the noise's range is %.2f of it wide", fits, held, widths)
	check.Binomial(t, "ranges that hold the noise", held["noise"], fits, 0.95)
	check.Binomial(t, "ranges that hold the spread", held["spread"], fits, 0.95)
	// Five chips differ by 0.12 in spread, 0.12 in the length of their weights, and about 0.1 by chance. Student's t is 2.8.
	check.Near(t, "width of the noise's range", widths, 2*2.8*0.2/math.Sqrt(5), 0.15)
}
