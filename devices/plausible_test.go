package devices

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
)

// sramFleet writes four chips of six power-ups, whose bytes come from a function of a sound chip's.
func sramFleet(t *testing.T, readouts int, change func(chip, readout, at int, sound func(chip, readout int) byte) byte) (*Fleet, error) {
	folder := t.TempDir()
	for chip := range 4 {
		for readout := range readouts {
			memory := make([]byte, 512)
			for at := range memory {
				memory[at] = change(chip, readout, at, func(chip, readout int) (b byte) {
					for bit := range 8 {
						if cell := engine.Key(chip).At(at).At(bit); cell.Normal()+0.1*cell.At(readout).Normal() > 0 {
							b |= 1 << bit
						}
					}
					return b
				})
			}
			writeFile(t, filepath.Join(folder, fmt.Sprint(chip, "-", readout)), memory)
		}
	}
	return Build(&Config{PUF: PUF{Kind: "measured", Type: "sram", Files: "{device}-{readout}"}, Traffic: Traffic{Pattern: "none"}}, site(folder))
}

func TestDataThatCannotBeAPUFs(t *testing.T) {
	type sound = func(chip, readout int) byte
	for want, change := range map[string]func(chip, readout, at int, s sound) byte{
		"": func(c, r, _ int, s sound) byte { return s(c, r) },
		"as those of two chips do, so this is no PUF's data": func(c, r, _ int, s sound) byte { return s(10*c+r, 0) },
		"all chips have nearly the same bits":                func(c, r, _ int, s sound) byte { return s(0, 10*c+r) },
		`as "3" has those of "0"`:                            func(c, r, _ int, s sound) byte { return s(c%3, 10*c+r) },
		"of the bits are ones, where a PUF has about half":   func(c, r, _ int, s sound) byte { return s(c, r) & 0x10 },
		"is a copy of":                        func(c, r, _ int, s sound) byte { return s(c, r%4) },
		"readouts at one corner are the same": func(c, _, _ int, s sound) byte { return s(c, 0) },
		"2-5: this readout differs from its chip's enrolment": func(c, r, _ int, s sound) byte {
			return s(map[bool]int{false: c, true: 9}[c == 2 && r == 5], r)
		},
		"32 of every 64 cells are the same": func(c, r, at int, s sound) byte { return s(c, r) * byte(at%2) },
		"25% of the memory lies in long stretches that never change": func(c, r, at int, s sound) byte {
			return s(c, r*min(1, at/128))
		},
	} {
		f, err := sramFleet(t, 6, change)
		if err == nil {
			err = errors.Join(f.Warnings...)
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestCellsThatAreNoMeasurementsDrawAWarning(t *testing.T) {
	for want, c := range map[string]struct {
		kind, format string
		cell         func(i int, value float64) float64
	}{
		"66 bytes, just over 64": {"sram", "%.0f\n", func(_ int, v float64) float64 { return float64(int(100*v) % 256) }},
		"48% of the pairs tie":   {"ro", "%f\n", func(i int, v float64) float64 { return v * float64(1-i/34) }},
	} {
		folder := t.TempDir()
		for readout := range 4 {
			var file []byte
			for i := range 66 {
				file = fmt.Appendf(file, c.format, c.cell(i, 200+engine.Key(i).Normal()+0.002*engine.Key(i).At(readout).Normal()))
			}
			writeFile(t, filepath.Join(folder, fmt.Sprint(readout)), file)
		}
		f, err := Build(&Config{PUF: PUF{Kind: "measured", Type: c.kind, Files: "{readout}"}, Traffic: Traffic{Pattern: "none"}}, site(folder))
		if err != nil || !strings.Contains(fmt.Sprint(f.Warnings), want) {
			t.Errorf("got %v, %v; want %q", err, f, want)
		}
	}
}

// Bits are counted eight at a time, in counters that are emptied every 255 readouts.
func TestBEROfManyReadouts(t *testing.T) {
	const readouts = 540
	var ones [4][512][8][2]int // in the half that enrols, and in the other
	f, err := sramFleet(t, readouts, func(chip, readout, at int, _ func(int, int) byte) byte {
		random := engine.Key(chip).At(at)
		noise := uint64(random.At(readout).Uniform() * (1 << 32))
		b := byte(256*random.Uniform()) ^ byte(noise&(noise>>8)&(noise>>16)&(noise>>24))
		for bit := range 8 {
			ones[chip][at][bit][2*readout/readouts] += int(b >> bit & 1)
		}
		return b
	})
	if err != nil {
		t.Fatal(err)
	}
	wrong := 0
	for chip := range ones {
		for _, cells := range ones[chip] {
			for _, n := range cells {
				wrong += map[bool]int{false: n[1], true: readouts/2 - n[1]}[n[0] > readouts/4]
			}
		}
	}
	fit, err := f.Fit()
	if err != nil || fit.Cells != 4096 || fit.Readouts != readouts {
		t.Fatalf("%v, %+v", err, fit)
	}
	check.Near(t, "BER", fit.Corners[0].BER, float64(wrong)/(4*4096*readouts/2), 1e-12)
}
