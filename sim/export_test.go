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
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import numpy").Run() == nil {
			out, err := exec.Command(python, "-c", script, exported(t, "count: 1\npuf: {kind: arbiter, stages: 70, bias: 75%}", "-crps", "5000", "-repeats", "2")).CombinedOutput()
			if want := "int8 (5000, 70) (5000, 1, 2) [-1  1] [-1  1] True True\n"; err != nil || string(out) != want {
				t.Errorf("got %s (%v), want %s", out, err, want)
			}
			return
		}
	}
	t.Skip("needs Python with NumPy")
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
