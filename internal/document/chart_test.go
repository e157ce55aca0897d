package document

import (
	"bytes"
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"pgregory.net/rapid"
)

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

func TestNoneSeenStandsBelowEveryRateThatWas(t *testing.T) {
	// None in 100 has a higher bound than one in 100,000.
	points := []Point{{X: 1, High: 0.036, Bound: true}, {X: 2, Y: 1e-5, Low: 2.5e-7, High: 5.6e-5}}
	for _, log := range []bool{false, true} {
		c := Chart{Y: Axis{Log: log}, Series: []Series{{Points: points}}}
		if placed := c.placed(points, c.foot()); len(placed) != 2 || placed[0].Y >= placed[1].Low || placed[0].High != c.Y.place(0.036) {
			t.Errorf("log %v: %+v", log, placed)
		}
	}
}

func TestWholeNumbersGetWholeTicks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := float64(rapid.IntRange(1, 300).Draw(t, "low"))
		var axis plot.Axis
		Axis{Whole: true}.apply(&axis, []float64{low, low + float64(rapid.IntRange(0, 40).Draw(t, "span"))})
		ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
		if len(ticks) == 0 || slices.ContainsFunc(ticks, func(tick plot.Tick) bool { return strings.Contains(tick.Label, ".") }) {
			t.Fatalf("%v", ticks)
		}
	})
}
