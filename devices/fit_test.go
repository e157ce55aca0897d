package devices

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

func writeFile(t *testing.T, path string, data []byte) {
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

// The chips here are drawn without the silicon model.
func TestFitRecoversKnownParameters(t *testing.T) {
	const chips, cells, readouts = 30, 400, 12
	folder, random := t.TempDir(), engine.Key(4).Stream()
	table := bytes.NewBufferString("device,temperature,readout,cell,value\n")
	for chip := range chips {
		for cell := range cells {
			x, drift := 1000+10*(0.6*engine.Key(5).At(cell).Normal()+0.8*random.Normal()), 2*random.Normal()
			for r := range readouts {
				fmt.Fprintf(table, "%d,20,%d,%d,%.4f\n%[1]d,70,%[2]d,%[3]d,%.4[5]f\n", chip, r, cell, x+random.Normal(), x-50+drift+random.Normal())
			}
		}
	}
	writeFile(t, filepath.Join(folder, "chips.csv"), table.Bytes())
	l := manufacture(t, Config{PUF: PUF{Kind: "measured", Type: "ro", Files: "chips.csv", EnrollReadouts: new(8)}}, folder)
	fit, err := l.Fit()
	if err != nil {
		t.Fatal(err)
	}
	// The common pattern has only 200 pairs, which is what limits these.
	check.Near(t, "σ_INTER", fit.SigmaInter, 10*math.Sqrt2, 1.1)
	check.Near(t, "common", *fit.PUF.Common, 0.36, 0.1)
	check.Near(t, "σ_INTRA", fit.Corners[0].SigmaIntra, math.Sqrt(2*1.125), 0.03)
	check.Near(t, "σ_INTRA when hot", fit.Corners[1].SigmaIntra, math.Sqrt(2*5.125), 0.11)
	check.Near(t, "BER when hot", fit.Corners[1].BER, math.Atan(math.Sqrt(5.125)/10)/math.Pi, 0.012)
	got, se := berAt(manufacture(t, Config{PUF: fit.PUF}), at(1.2, 70), 1000, 1)
	check.Near(t, "BER of the fitted model", got, fit.Corners[1].BER, 4*se+0.004)

	_, err = Build(&Config{PUF: l.Config.PUF, Environment: Environment{Temperature: temperature{Value: new(protocol.Celsius(25))}}}, site(folder))
	if want := "was not measured at 1.2 V, 25 C; it was at 1.2 V, 20 C; 1.2 V, 70 C"; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestEnrolmentsReadoutsServeNothingElse(t *testing.T) {
	folder := t.TempDir()
	// The first two readouts say 1, the other two 0.
	writeFile(t, filepath.Join(folder, "chip.csv"), []byte(strings.Repeat("9,10,5,4\n7,7,7,7\n", 128)))
	if ber, _ := berAt(manufacture(t, Config{PUF: PUF{Kind: "measured", Type: "ro", Files: "chip.csv", Rows: "cells"}}, folder), at(1.2, 25), 1, 50); ber < 0.999 {
		t.Errorf("BER = %v", ber)
	}
}

func TestAChipFromItsCRPs(t *testing.T) {
	const n = 6000
	original, random := manufacture(t, Config{PUF: PUF{Kind: "arbiter", Stages: new(32), Noise: new(0.1)}}), engine.Key(2).Stream()
	var challenges, responses []byte
	sign := func(one bool) byte { return map[bool]byte{true: 0xff, false: 1}[one] }
	for range n {
		c := protocol.RandomBits(32, random)
		for i := range 32 {
			challenges = append(challenges, sign(c.Bit(i)))
		}
		responses = append(responses, sign(read(original, 0, []protocol.Challenge{{c[0]}}, at(1.2, 25), random)[0] == 1))
	}
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for name, data := range map[string][]byte{"challenges.npy": challenges, "information.npy": responses} {
		w, _ := archive.Create(name)
		fmt.Fprintf(w, "\x93NUMPY\x01\x00\x76\x00%-117s\n%s", fmt.Sprintf("{'descr': '|i1', 'fortran_order': False, 'shape': (%d, %d), }", n, len(data)/n), data)
	}
	archive.Close()
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "chip.npz"), b.Bytes())

	fitted := manufacture(t, Config{PUF: PUF{Kind: "measured", Type: "arbiter", Files: "chip.npz"}}, folder)
	unlike, _ := sample(fitted, 1, 100, func(_ int, subs []protocol.Challenge, _ *engine.Stream) protocol.Bits {
		return read(fitted, 0, subs, at(1.2, 25), nil).Xor(read(original, 0, subs, at(1.2, 25), nil))
	})
	want, _ := berAt(original, at(1.2, 25), 1, 200)
	got, _ := berAt(fitted, at(1.2, 25), 1, 200)
	if check.Near(t, "BER", got, want, 4*math.Sqrt(want*(1.0/n+2.0/25_600))); unlike > 0.02 {
		t.Errorf("the fit differs in %v of its bits", unlike)
	}
	if _, err := Build(&Config{PUF: PUF{Kind: "measured", Type: "ksum", Files: "chip.npz"}}, site(folder)); err == nil || !strings.Contains(err.Error(), "check `type`") {
		t.Errorf("the wrong type gave %v", err)
	}
}
