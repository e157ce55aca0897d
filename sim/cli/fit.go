package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"treverse/devices"
	"treverse/internal/document"
	"treverse/internal/setting"
	"treverse/scenarios"
)

type fleetFit struct {
	Name string `json:"name"`
	*devices.Fit
	YAML string `json:"yaml"`
	// Ranges is the `uncertain` block.
	Ranges   map[string][2]float64 `json:"uncertain"`
	Warnings []string              `json:"warnings,omitempty"`
	read     []string
	under    string // the start of the dotted keys of the fleet's PUF
}

func fit(ctx context.Context, in *invocation) error {
	s, err := in.load(ctx)
	if err != nil {
		return err
	}
	var fits []fleetFit
	for i, f := range s.Points[0].Built {
		if f.Measured > 0 {
			result, err := f.Fit()
			if ctx.Err() != nil {
				return ctx.Err()
			} else if err != nil {
				return badInputf("fleet %s: %w", f.Config.Name, err)
			}
			fitted := fleetFit{Name: f.Config.Name, Fit: result, YAML: scenarios.FormatPUF(&result.PUF), read: f.Read}
			fitted.under, fitted.Ranges = fmt.Sprintf("fleets.%d.puf.", i), map[string][2]float64{}
			for _, r := range result.Uncertain {
				fitted.Ranges[fitted.under+r.Key] = [2]float64{r.Low, r.High}
			}
			for _, w := range setting.Complaints(errors.Join(f.Warnings...)) {
				fitted.Warnings = append(fitted.Warnings, w.Message)
			}
			fits = append(fits, fitted)
		}
	}
	if fits == nil {
		return badInputf("%s has no fleet with `puf.kind: measured`; docs/measured-data.md shows one", in.scenario)
	}
	var b bytes.Buffer
	if in.json {
		err = json.NewEncoder(&b).Encode(map[string][]fleetFit{"fleets": fits})
	} else {
		for _, f := range fits {
			f.describe(&b)
		}
	}
	if err == nil {
		_, err = b.WriteTo(in.stdout)
	}
	return err
}

// describe writes the figures as comments, so that each block can be pasted into
// a scenario with those above it.
func (f fleetFit) describe(w io.Writer) {
	fmt.Fprintf(w, "# fleet %s: %d measured chips\n", f.Name, f.Chips)
	comment(w, "read         ", f.read)
	comment(w, "warning      ", f.Warnings)
	fmt.Fprintf(w, "# bias         %.2f%% ones\n", 100*f.Bias)
	if f.Uniqueness != nil {
		e := slices.Sorted(slices.Values(f.MinEntropy))
		fmt.Fprintf(w, "# uniqueness   %.2f%% of bits differ between two chips\n", 100**f.Uniqueness)
		fmt.Fprintf(w, "# min-entropy  mean %.3f bits, least %.3f, median %.3f over %d positions (-json lists each; few chips make it too low)\n",
			stat.Mean(e, nil), e[0], e[len(e)/2], len(e))
	}
	if f.BadPowerUps != nil {
		comment(w, "power-ups    ", describePowerUps(f.BadPowerUps))
	}
	fmt.Fprintf(w, "# σ_INTER      %.4g\n# λ2           %.4f\n#\n", f.SigmaInter, f.Lambda2)
	fmt.Fprint(w, f.cornerTable())
	if c := f.CRPs; c != nil {
		fmt.Fprintf(w, "#\n# The BER is from %s; its 95%% interval is %.2f%% to %.2f%%.\n", c.NoiseFrom, 100*c.Low, 100*c.High)
		if c.Misfit > 0 {
			fmt.Fprintf(w, "# Misfit, which is not noise: the model gets %.1f%% of noise-free responses wrong.\n", 100*c.Misfit)
		}
	}
	fmt.Fprintln(w, strings.TrimSpace(f.YAML))
	f.describeRanges(w)
}

func (f fleetFit) describeRanges(w io.Writer) {
	fmt.Fprintln(w, "# The puf block goes into the fleet, and this one at the top level of the scenario.")
	for _, what := range f.NotCovered {
		comment(w, "not covered  ", []string{what})
	}
	fmt.Fprintln(w, "uncertain:")
	plain := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	var table document.Table
	for _, r := range f.Uncertain {
		table.Add(fmt.Sprintf("%s%s: [%s, %s]", f.under, r.Key, plain(r.Low), plain(r.High)), "# "+r.Why)
	}
	fmt.Fprint(w, table.Lines("  "))
}

// cornerTable has a column of noise only for SRAM.
func (f fleetFit) cornerTable() string {
	header := []string{"condition", "BER", "σ_INTRA", "λ1", "noise"}
	if f.BadPowerUps == nil {
		header = header[:4]
	}
	table := document.Table{Header: document.Texts(header...)}
	for _, c := range f.Corners {
		row := []string{fmt.Sprintf("%g V, %g C", c.Voltage, c.Temperature),
			fmt.Sprintf("%.2f%%", 100*c.BER), fmt.Sprintf("%.4g", c.SigmaIntra), fmt.Sprintf("%.4f", c.Lambda1), "unknown"}
		if c.Noise != nil {
			row[4] = fmt.Sprintf("%.4f", *c.Noise)
		}
		table.Add(row[:len(header)]...)
	}
	return table.Lines("# ")
}

func describePowerUps(f *devices.PowerUpFit) []string {
	switch {
	case f.Of == 0:
		return []string{"too few at a corner to tell bad ones, so the model has none; measure more"}
	case f.Count == 0:
		return []string{fmt.Sprintf("none of %d is bad, so the model has none; a share of up to %.2g%% could have been missed", f.Of, 100*f.High)}
	}
	return []string{
		fmt.Sprintf("%d of %d are bad, with %.2f times the noise: a share of %.2g%% (%.2g%% to %.2g%%)", f.Count, f.Of, *f.Noise, 100*f.Share, 100*f.Low, 100*f.High),
		"the table's BERs include them, and those of the puf block do not",
	}
}

// comment writes lines as YAML comments, under a label. A file's name may itself hold a line end.
func comment(w io.Writer, label string, lines []string) {
	for _, line := range lines {
		fmt.Fprintf(w, "# %s%s\n", label, strings.NewReplacer("\n", " ", "\r", " ").Replace(line))
		label = strings.Repeat(" ", len(label))
	}
}
