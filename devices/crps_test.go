package devices

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/check"
)

// crpStudy describes arbiter chips that are worked out here stage by stage, without the silicon model.
type crpStudy struct {
	seed, chips, stages, xor, crps, repeats int
	ber                                     float64 // of one chain
	// loop, unless 0, is the stage whose bit is the race's own sign at half that depth.
	loop     int
	reversed bool // the files give the last stage first
}

// write saves the chips' CRPs, and returns the share of their readouts that noise flipped.
func (s crpStudy) write(t *testing.T, folder string) (flipped float64) {
	random := engine.Key(s.seed).Stream()
	for chip := range s.chips {
		chains := make([][]float64, s.xor)
		for i := range chains {
			for range s.stages + 1 {
				chains[i] = append(chains[i], random.Normal())
			}
			floats.Scale(1/floats.Norm(chains[i], 2), chains[i])
		}
		var table bytes.Buffer
		for range s.crps {
			challenge, delays := make([]byte, s.stages), make([]float64, s.xor)
			for i := range challenge {
				challenge[i] = '0' + byte(random.Below(2))
			}
			for c, weights := range chains {
				var fed bool
				for i, bit := range challenge {
					if i == s.loop/2 {
						fed = delays[c] > 0
					}
					if delays[c] += weights[i]; bit == '1' && (i != s.loop || i == 0) || i == s.loop && i > 0 && fed {
						delays[c] = -delays[c]
					}
				}
				delays[c] += weights[s.stages]
			}
			for i := range challenge {
				table.WriteByte(challenge[map[bool]int{false: i, true: s.stages - 1 - i}[s.reversed]])
			}
			for range s.repeats {
				clean, noisy := false, false
				for _, delay := range delays {
					clean, noisy = clean != (delay > 0), noisy != (delay+math.Tan(math.Pi*s.ber)*random.Normal() > 0)
				}
				if table.WriteString(map[bool]string{false: ",0", true: ",1"}[noisy]); noisy != clean {
					flipped++
				}
			}
			table.WriteByte('\n')
		}
		writeFile(t, filepath.Join(folder, fmt.Sprint(chip, ".csv")), table.Bytes())
	}
	return flipped / float64(s.chips*s.crps*s.repeats)
}

func (s crpStudy) build(folder, files string) (*Fleet, error) {
	return Build(&Config{PUF: PUF{Kind: "measured", Type: "arbiter", XOR: &s.xor, Files: Path(files)}, Traffic: Traffic{Pattern: "none"}}, site(folder))
}

func (s crpStudy) fit(t *testing.T, folder, files string) (*Fit, *Fleet) {
	f, err := s.build(folder, files)
	if err != nil {
		t.Fatal(err)
	}
	fit, err := f.Fit()
	if err != nil {
		t.Fatal(err)
	}
	return fit, f
}

func TestNoiseFromCRPs(t *testing.T) {
	check.Long(t)
	for _, c := range []struct {
		crpStudy
		within float64 // the most that a chip's BER may be off, on average, as a share of itself
	}{
		{crpStudy{seed: 1, chips: 20, stages: 64, xor: 1, crps: 1000, repeats: 1, ber: 0.033}, 1.0 / 3},
		{crpStudy{seed: 2, chips: 20, stages: 64, xor: 1, crps: 10_000, repeats: 1, ber: 0.033}, 0.1},
		{crpStudy{seed: 3, chips: 20, stages: 32, xor: 1, crps: 1000, repeats: 5, ber: 0.033}, 0.15},
		{crpStudy{seed: 4, chips: 8, stages: 32, xor: 2, crps: 5000, repeats: 1, ber: 0.02}, 0.2},
	} {
		t.Run(fmt.Sprintf("%+v", c.crpStudy), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			c.write(t, folder)
			want, n := (1-math.Pow(1-2*c.ber, float64(c.xor)))/2, float64(c.chips)
			var mean, off, covered float64
			for chip := range c.chips {
				fit, _ := c.fit(t, folder, fmt.Sprint(chip, ".csv"))
				got := fit.Corners[0].BER
				if mean, off = mean+got/n, off+math.Abs(got/want-1)/n; fit.CRPs.Low <= want && want <= fit.CRPs.High {
					covered++
				}
				if fit.CRPs.Misfit > 0 || (fit.CRPs.NoiseFrom == "repeats") != (c.repeats > 1) {
					t.Errorf("chip %d: %+v", chip, fit.CRPs)
				}
			}
			t.Logf("mean BER %.4f for %.4f; a chip is off by %.1f%% on average; %v of %v intervals cover", mean, want, 100*off, covered, n)
			// The mean distance from the truth is 0.8 standard deviations.
			check.Near(t, "mean BER", mean, want, 3*want*off/0.8/math.Sqrt(n))
			if off > c.within || covered < 0.95*n-3*math.Sqrt(0.05*0.95*n) {
				t.Fail()
			}
		})
	}
}

// What the model gets wrong of a chip without noise is all the error of learning.
func TestLearningIsNotNoise(t *testing.T) {
	s, folder := crpStudy{seed: 7, chips: 8, stages: 32, xor: 1, crps: 2000, repeats: 1}, t.TempDir()
	s.write(t, folder)
	fit, fleet := s.fit(t, folder, "{device}.csv")
	if fit.CRPs.Low > 0 || fit.CRPs.High > 0.006 || fit.CRPs.High <= fit.Corners[0].BER || len(fleet.Warnings) == 0 {
		t.Errorf("BER %v, %+v, %v", fit.Corners[0].BER, fit.CRPs, fleet.Warnings)
	}
}

func TestRowsLoggedTwiceAreNoRepeats(t *testing.T) {
	s, folder := crpStudy{seed: 8, chips: 1, stages: 32, xor: 1, crps: 1500, repeats: 1, ber: 0.04}, t.TempDir()
	s.write(t, folder)
	want, _ := s.fit(t, folder, "0.csv")
	once, _ := os.ReadFile(filepath.Join(folder, "0.csv"))
	for _, again := range []int{len(once), len(once) / 5} {
		writeFile(t, filepath.Join(folder, "1.csv"), slices.Concat(once, once[:again]))
		got, fleet := s.fit(t, folder, "1.csv")
		if check.Near(t, "BER", got.Corners[0].BER, want.Corners[0].BER, 1e-9); len(fleet.Warnings) != 1 {
			t.Error(fleet.Warnings)
		}
	}
}

func TestMisfitIsNotNoise(t *testing.T) {
	for _, ber := range []float64{0, 0.03} {
		s, folder := crpStudy{seed: 5, chips: 2, stages: 32, xor: 1, crps: 3000, repeats: 5, ber: ber, loop: 12}, t.TempDir()
		flipped := s.write(t, folder)
		fit, fleet := s.fit(t, folder, "{device}.csv")
		check.Near(t, "BER", fit.Corners[0].BER, flipped, 0.15*ber)
		if warnings := errors.Join(fleet.Warnings...); fit.CRPs.Misfit < 0.1 || fit.CRPs.Misfit > 0.3 || !strings.Contains(warnings.Error(), "the model does not fit") {
			t.Errorf("%+v, %v", fit.CRPs, warnings)
		}
		// A server that enrolled the linear model would meet the misfit.
		inRun, _ := berAt(manufacture(t, *fleet.Config, folder), at(1.2, 25), 2, 100)
		check.Near(t, "BER in a run", inRun, fit.CRPs.Misfit, 0.03)
	}
	s, folder := crpStudy{seed: 5, chips: 1, stages: 32, xor: 1, crps: 6000, repeats: 1, loop: 12}, t.TempDir()
	s.write(t, folder)
	if _, err := s.build(folder, "0.csv"); err == nil || !strings.Contains(err.Error(), "the model does not fit") {
		t.Errorf("without repeats: %v", err)
	}
}

func TestChallengesMayStartAtEitherEnd(t *testing.T) {
	var fits [2]*Fit
	for i, reversed := range []bool{false, true} {
		s, folder := crpStudy{seed: 6, chips: 1, stages: 72, xor: 1, crps: 3000, repeats: 2, ber: 0.02, reversed: reversed}, t.TempDir()
		s.write(t, folder)
		fits[i], _ = s.fit(t, folder, "0.csv")
	}
	if fits[0].Bias != fits[1].Bias || *fits[0].CRPs != *fits[1].CRPs {
		t.Errorf("%+v and %+v", fits[0].CRPs, fits[1].CRPs)
	}
}
