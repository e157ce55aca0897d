package chart

import (
	"bytes"
	"encoding/xml"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestAnyRatesCanBeDrawn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		share := rapid.SampledFrom([]float64{0, 1e-300, 1e-9, 0.3, 1})
		s := Series{Name: "<&日本>", Formula: rapid.Bool().Draw(t, "formula")}
		for i := range rapid.IntRange(0, 3).Draw(t, "points") {
			y := share.Draw(t, "y")
			s.Points = append(s.Points, Point{float64(i + 1), y, y * share.Draw(t, "low"), max(y, 1e-6), y == 0})
		}
		c := Chart{X: Axis{Log: rapid.Bool().Draw(t, "log x")}, Y: Axis{Share: true, Log: rapid.Bool().Draw(t, "log y")}, Series: []Series{s}}
		svg, pdf, err := c.Render()
		if err != nil || bytes.Count(svg, []byte("<text ")) != bytes.Count(svg, []byte("textLength")) || xml.Unmarshal(svg, new(struct{})) != nil || bytes.Contains(svg, []byte("NaN")) || !bytes.HasPrefix(pdf, []byte("%PDF")) {
			t.Fatalf("%v\n%s", err, svg)
		}
	})
}
