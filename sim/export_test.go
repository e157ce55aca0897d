package main

import (
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/check"
)

func exported(t *testing.T, puf string, args ...string) (first string) {
	out := treverse(t, "", append([]string{"export", "-scenario", fleetScenario(t, puf, ""), "-out", t.TempDir()}, args...)...)
	first, _, _ = strings.Cut(string(out), "\t")
	return first
}

func TestFitGivesBackTheBEROfExportedChips(t *testing.T) {
	t.Parallel()
	folder := filepath.Dir(exported(t, "count: 12\npuf: {kind: arbiter, stages: 32, preset: none, noise: 0.1}", "-crps", "3000", "-repeats", "5"))
	var fit struct {
		Fleets []struct {
			Chips   int
			Corners []struct{ BER float64 }
		}
	}
	measured := fleetScenario(t, fmt.Sprintf("puf: {kind: measured, type: arbiter, files: %q}", filepath.ToSlash(folder)+"/chip{device}.npz"), "")
	if err := json.Unmarshal(treverse(t, "", "fit", "-json", "-scenario", measured), &fit); err != nil || fit.Fleets[0].Chips != 12 {
		t.Fatal(fit, err)
	}
	// A chip's BER goes with the length of its 33 weights, which varies by 12%.
	want := math.Atan(0.1) / math.Pi
	check.Near(t, "BER", fit.Fleets[0].Corners[0].BER, want, 4*0.12*want/math.Sqrt(12))
}

// With pypuf's conventions the response is a threshold of the parity features, so least squares on those must predict it.
func TestNumPyLearnsAnExportedChip(t *testing.T) {
	const script = `
import sys, numpy
f = numpy.load(sys.argv[1])
c, r = f['challenges'], f['information']
x = numpy.c_[numpy.cumprod(c[:, ::-1], axis=1), numpy.ones(len(c))]
w = numpy.linalg.lstsq(x, r[:, 0, 0], rcond=None)[0]
print(c.dtype, c.shape, r.shape, numpy.unique(c), numpy.unique(r), 0.93 < (numpy.sign(x @ w) == r[:, 0, 1]).mean() < 1, r.mean() < -0.3)`
	t.Parallel()
	out := numPy(t, script, exported(t, "count: 1\npuf: {kind: arbiter, stages: 70, bias: 75%}", "-crps", "5000", "-repeats", "2"))
	if want := "int8 (5000, 70) (5000, 1, 2) [-1  1] [-1  1] True True\n"; out != want {
		t.Errorf("got %s, want %s", out, want)
	}
}

// numPy returns what a script prints for some files.
func numPy(t *testing.T, script string, paths ...string) string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import numpy").Run() == nil {
			cmd := exec.Command(python, append([]string{"-c", script}, paths...)...)
			cmd.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1")
			out, err := cmd.CombinedOutput()
			if err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			return string(out)
		}
	}
	t.Skip("needs Python with NumPy")
	return ""
}

// pypuf puts the sign of the delay after i stages in as stage j, and the columns of a challenge into the other stages. A model that
// does so must fit the chip, and one whose loop ends two stages off must not.
func TestNumPyLearnsAFeedForwardChipAsPypufWiresIt(t *testing.T) {
	const script = `
import sys, numpy as np
f = np.load(sys.argv[1])
c, r = f['challenges'].astype(float), f['information'][:, 0, 0]
parities = lambda c: np.cumprod(c[:, ::-1], axis=1)[:, ::-1]

def accuracy(i, j, seed):
    inner, whole = parities(c[:, :i]), np.c_[parities(np.insert(c, j, 1, axis=1)), np.ones(len(c))]
    w, speed = np.random.default_rng(seed).normal(size=whole.shape[1]) * 0.3, 0
    x, z, y = whole[:3000], inner[:3000], r[:3000]
    for step in range(600):
        bit, before = np.tanh((1 + step / 100) * (z @ w[:i])), x[:, :j + 1] @ w[:j + 1]
        pull = y * (1 - np.tanh(y * (bit * before + x[:, j + 1:] @ w[j + 1:])))
        slope = np.r_[(pull * bit) @ x[:, :j + 1], pull @ x[:, j + 1:]]
        slope[:i] += (pull * before * (1 - bit**2)) @ z
        speed = 0.9 * speed + slope / len(y)
        w = w + 0.3 * speed
    stages = np.insert(c, j, np.sign(inner @ w[:i]), axis=1)
    return (np.sign(parities(stages) @ w[:-1] + w[-1]) == r)[3000:].mean()

print(c.shape[1], *(max(accuracy(8, j, seed) for seed in range(4)) for j in (16, 18)))`
	check.Long(t)
	t.Parallel()
	out := numPy(t, script, exported(t, "count: 1\npuf: {kind: feed-forward, stages: 24, loops: [[8, 16]], preset: none, noise: 0}", "-crps", "5000"))
	var columns int
	var right, miswired float64
	if _, err := fmt.Sscan(out, &columns, &right, &miswired); err != nil || columns != 23 || right < 0.98 || miswired > 0.95 {
		t.Errorf("columns, and accuracy with the loop and with a wrong one: %s", out)
	}
	t.Log(out)
}

// Without noise, the pairs of oscillators put them in one order, in which the first of a pair is ahead just if its bit is 1.
func TestExportedPairsAreDistinctAndOrderTheOscillators(t *testing.T) {
	const script = `
import sys, numpy as np
f, other = np.load(sys.argv[1]), np.load(sys.argv[1].replace('chip0', 'chip1'))
c, one = f['challenges'], f['information'][:, 0, 0] == -1
wins = np.bincount(np.where(one, c[:, 0], c[:, 1]), minlength=60)
print(c.dtype, c.shape, len(np.unique(c, axis=0)), (c[:, 0] < c[:, 1]).all(), sorted(wins) == list(range(60)), (c == other['challenges']).all())`
	t.Parallel()
	out := numPy(t, script, exported(t, "count: 2\npuf: {kind: ro, cells: 60, preset: none, noise: 0}", "-crps", "5000"))
	if want := "int32 (1770, 2) 1770 True True True\n"; out != want {
		t.Errorf("got %s, want %s", out, want)
	}
}

func TestEachRepeatOfSRAMIsOneFreshPowerUp(t *testing.T) {
	const script = `
import sys, numpy as np
f = np.load(sys.argv[1])
r = f['information'][:, 0]
wrong = (r != np.sign(r.sum(axis=1))[:, None]).mean(axis=0)
bad = wrong > 0.1
print((f['challenges'] == np.arange(4096)[:, None]).all(), bad.mean(), wrong[~bad].mean(), wrong[bad].min())`
	check.Long(t)
	t.Parallel()
	for _, powerUp := range []string{"authentication", "round", "30d"} {
		puf := "count: 1\npuf: {kind: sram, cells: 4096, preset: none, noise: 0.1, bad_power_ups: {share: 20%, noise: 8}, power_up: " + powerUp + "}"
		var inOrder bool
		var bad, usual, leastOfBad float64
		out := numPy(t, script, exported(t, puf, "-crps", "4096", "-repeats", "201"))
		if _, err := fmt.Sscan(out, &inOrder, &bad, &usual, &leastOfBad); err != nil || !inOrder {
			t.Fatal(out, err)
		}
		check.Near(t, "the share of bad power-ups", bad, 0.2, 4*math.Sqrt(0.2*0.8/201))
		// Some 400 cells of a chip are near enough to their threshold to flip.
		check.Near(t, "the BER of the others", usual, math.Atan(0.1)/math.Pi, 4*0.032/math.Sqrt(400))
		check.Near(t, "the BER of the mildest bad one", leastOfBad, math.Atan(0.8)/math.Pi, 0.04)
	}
}

func TestExportedCellsReadBackAsSRAMAndPairsAreRefused(t *testing.T) {
	t.Parallel()
	measured := func(puf, rest string) string {
		folder := filepath.Dir(exported(t, "count: 4\npuf: "+puf, "-crps", "4096", "-repeats", "41"))
		return fleetScenario(t, fmt.Sprintf("puf: {kind: measured, files: %q, %s}", filepath.ToSlash(folder)+"/chip{device}.npz", rest), "")
	}
	const sram, ro = "{kind: sram, preset: none, ber: 5%}", "{kind: ro, cells: 100}"
	var fit struct {
		Fleets []struct{ Corners []struct{ BER float64 } }
	}
	if err := json.Unmarshal(treverse(t, "", "fit", "-json", "-scenario", measured(sram, "type: sram, columns: {value: information}")), &fit); err != nil {
		t.Fatal(err)
	}
	check.Near(t, "BER", fit.Fleets[0].Corners[0].BER, 0.05, 4*0.05/math.Sqrt(4*600))
	for _, c := range []struct{ puf, rest, want string }{
		{sram, "type: sram", "columns: {value: information}"},
		{sram, "type: ro, columns: {value: information}", "set `type: sram`"},
		{ro, "type: ro, columns: {value: information}", "needs the frequency of each"},
		{ro, "type: arbiter", "needs the frequency of each"},
	} {
		if out, err := exec.Command("treverse", "fit", "-scenario", measured(c.puf, c.rest)).CombinedOutput(); err == nil || !strings.Contains(string(out), c.want) {
			t.Errorf("%s read with %s: got %s, want %s", c.puf, c.rest, out, c.want)
		}
	}
}

// overheard runs a scenario, and returns the rows of overheard.csv by column.
func overheard(t *testing.T, args ...string) (rows []map[string]string) {
	dir := t.TempDir()
	if with, without := treverse(t, dir, append(args, "-json", "-overheard")...), treverse(t, t.TempDir(), append(args, "-json")...); string(with) != string(without) {
		t.Error("listening changes the report")
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "out", "*", "overheard.csv"))
	text, err := os.ReadFile(paths[0])
	lines, malformed := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || malformed != nil || len(lines) < 20 {
		t.Fatal(len(lines), err, malformed)
	}
	for _, line := range lines[1:] {
		rows = append(rows, map[string]string{})
		for i, name := range lines[0] {
			rows[len(rows)-1][name] = line[i]
		}
	}
	return rows
}

// The cells are noise-free and few, so the rounds in clear give them all away, and with those every digest can be worked out.
func TestOverheardRoundsAreWhatTheTokenSent(t *testing.T) {
	t.Parallel()
	common := []string{"-scenario", fleetScenario(t, "count: 1\ntraffic: 20m\npuf: {kind: sram, cells: 256, preset: none, noise: 0}", "server: {search: {mode: count}}"), "-set", "protocol.expansion=hashed"}
	cells := map[string]byte{}
	for _, row := range overheard(t, append(common, "-set", "protocol.kind=plain")...) {
		response, _ := hex.DecodeString(row["response"])
		for i, cell := range strings.Fields(row["sub_challenges"]) {
			cells[cell] = response[i/8] >> (i % 8) & 1
		}
	}
	for _, set := range []string{"protocol.kind=A", "protocol.kind=mutual", "protocol={batch: true, rounds: 3, expansion: hashed, response_bits: 128}"} {
		for _, row := range overheard(t, append(common, "-set", set)...) {
			response := make([]byte, 16)
			for i, cell := range strings.Fields(row["sub_challenges"]) {
				response[i/8] |= cells[cell] << (i % 8)
			}
			nonce, _ := hex.DecodeString(row["server_nonce"] + row["token_nonce"])
			if digest := blake2s.Sum256(append(response, nonce...)); hex.EncodeToString(digest[:]) != row["digest"] || row["verdict"] != "accepted" || row["response"] != "" {
				t.Fatalf("%s: the digest of %x does not fit %v", set, response, row)
			}
		}
	}
	// A lockdown server sends the bits of the first sub-challenges.
	for _, row := range overheard(t, append(common, "-set", "protocol={kind: lockdown, exchange_bits: 64, expansion: hashed}")...) {
		bits, _ := hex.DecodeString(row["server_payload"])
		for i, cell := range strings.Fields(row["sub_challenges"])[:64] {
			if cells[cell] != bits[i/8]>>(i%8)&1 {
				t.Fatalf("bit %d is not that of its cell in %v", i, row)
			}
		}
	}
}
