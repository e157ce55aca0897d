package document

import (
	"bytes"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is a picture of some series.
type Chart struct {
	X, Y   Axis
	Series []Series
	// Stacked draws each series as one segment of horizontal bars: a point's Y
	// is the index of its bar's name, and X its length.
	Stacked bool
	Targets []Target
	// Small draws it as one of several panels.
	Small bool
}

// Target is a limit, drawn as a line across the chart at X or at Y. With both it is the point at which two lines meet.
type Target struct {
	Name string
	X, Y *float64
}

// Series is a named line.
type Series struct {
	Name   string
	Points []Point
	// Formula draws it dashed and without marks: it was not counted.
	Formula bool
	// Apart leaves the points unjoined, as their order means nothing.
	Apart bool
	// Colour indexes the palette.
	Colour int
}

// Point is a value, with an interval unless Low equals High. A Bound is a rate of which
// none was seen. It is drawn at the foot of the chart, below every rate that was, with a thin line up to High.
type Point struct {
	X, Y, Low, High float64
	Bound           bool
}

// palette starts with Okabe and Ito's colours, which stay apart for colour-blind readers.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255},
	{86, 180, 233, 255}, {40, 40, 40, 255}, {130, 90, 40, 255}, {110, 70, 180, 255}, {140, 140, 140, 255},
}

// MostSeries is the number of series that can be told apart.
const MostSeries = 10

var (
	marks = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.CrossGlyph{}}
	sans  = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
)

const rowHeight = 15 // points

// Render returns the chart as SVG and as PDF.
func (c *Chart) Render() (svg, pdf []byte, err error) {
	p, legend, rows, err := c.build()
	if err != nil {
		return nil, nil, err
	}
	width, below, body := vg.Length(360), vg.Length(rows*rowHeight+6), vg.Length(225)
	switch {
	case c.Stacked:
		body = vg.Length(56 + 22*len(c.Y.Names))
	case c.X.slants():
		body += 50
	case c.Small:
		width, body = 300, 175
	}
	render := func(canvas interface {
		vg.CanvasSizer
		io.WriterTo
	}) ([]byte, error) {
		// The legend has a strip of its own, so that it never hides a point.
		all := draw.New(canvas)
		all.FillPolygon(color.White, []vg.Point{{}, {X: width}, all.Max, {Y: all.Max.Y}})
		p.Draw(draw.Crop(all, 2, -14, below, -8))
		legend.Draw(draw.Crop(all, 16, 0, 0, -body-6))
		var b bytes.Buffer
		_, err := canvas.WriteTo(&b)
		return b.Bytes(), err
	}
	if svg, err = render(vgsvg.New(width, body+below)); err != nil {
		return nil, nil, err
	}
	svg = fitText(svg)
	pdf, err = render(westernPDF{vgpdf.New(width, body+below)})
	return svg, pdf, err
}

func (c *Chart) build() (p *plot.Plot, legend plot.Legend, rows int, err error) {
	p, legend = plot.New(), plot.NewLegend()
	legend.Top, legend.Left, legend.TextStyle.Font, legend.Padding = true, true, sans, 2
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{228}, color.Gray{228}
	p.Add(grid)
	var xs, ys []float64
	var under *plotter.BarChart
	bounds, foot := false, c.foot()
	for _, s := range c.Series {
		s.Points = c.placed(s.Points, foot)
		var thumbnails []plot.Thumbnailer
		if c.Stacked {
			under, err = s.addBars(p, under)
			thumbnails = append(thumbnails, under)
		} else {
			thumbnails, err = s.addLine(p)
		}
		if err != nil {
			return nil, legend, 0, err
		}
		for _, point := range s.Points {
			xs, bounds = append(xs, point.X), bounds || point.Bound
			if !s.Formula || !c.Y.Log || point.Y >= c.Y.place(c.Y.Floor) {
				ys = append(ys, point.Y)
			}
			if point.Low != point.High {
				if c.Y.Log {
					point.Low = max(point.Low, point.Y-math.Log10(deepest))
				}
				ys = append(ys, point.Low, point.High)
			}
		}
		if s.Name != "" {
			longest := 60
			if c.Small {
				longest = 48
			}
			legend.Add(shorten(s.Name, longest), thumbnails...)
			rows++
		}
	}
	if bounds {
		legend.Add("none seen; its line ends at the 95% bound", &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: color.Gray{90}, Radius: 3.5, Shape: bound{}}})
		rows++
	}
	if c.Stacked {
		xs = []float64{0, p.X.Max}
	}
	for _, t := range c.Targets {
		line := targetLine{c.X.placeOf(t.X), c.Y.placeOf(t.Y)}
		xs, ys = append(xs, line.xs...), append(ys, line.ys...)
		if line.xs != nil || line.ys != nil {
			p.Add(line)
			legend.Add(shorten("target: "+t.Name, 48), line)
			rows++
		}
	}
	c.X.apply(&p.X, xs)
	c.Y.apply(&p.Y, ys)
	if c.X.slants() {
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = 0.7, draw.XRight, draw.YTop
	}
	return p, legend, rows, nil
}

// foot returns where a Bound is drawn: at 0 or, on a log axis, well below all else.
func (c *Chart) foot() float64 {
	if !c.Y.Log {
		return 0
	}
	values := slices.Concat(c.Y.Covers, Values(c.Series))
	for _, t := range c.Targets {
		if t.Y != nil {
			values = append(values, *t.Y)
		}
	}
	values = positive(values)
	if len(values) == 0 {
		return 1
	}
	least := slices.Min(values)
	return least / max(3, math.Pow(slices.Max(values)/least, 0.08))
}

// Values returns those that an axis must have room for, to show some series. It leaves out formulas, which may fall without end.
func Values(series []Series) (values []float64) {
	for _, s := range series {
		for _, p := range s.Points {
			switch {
			case s.Formula:
			case p.Bound:
				values = append(values, p.High)
			case p.Low != p.High:
				values = append(values, max(p.Low, p.Y/deepest), p.High)
			default:
				values = append(values, p.Y)
			}
		}
	}
	return values
}

// deepest is the factor by which a log axis follows an interval down. One that goes further, as it may by hundreds of decades, runs off the chart.
const deepest = 100

// placed returns points in the axes' own coordinates, without those that a log
// axis cannot show. gonum's log scale would pad the plot for a label that it
// takes to be near the top.
func (c *Chart) placed(points []Point, foot float64) (placed []Point) {
	for _, p := range points {
		if p.Bound {
			p.Y, p.Low = foot, foot
		}
		if c.X.Log && p.X <= 0 || c.Y.Log && p.Y <= 0 {
			continue
		}
		if p.Low == p.High {
			p.Low, p.High = p.Y, p.Y
		} else if c.Y.Log {
			p.Low = max(p.Low, 1e-300)
		}
		placed = append(placed, Point{c.X.place(p.X), c.Y.place(p.Y), c.Y.place(p.Low), c.Y.place(p.High), p.Bound})
	}
	return placed
}

func shorten(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		return string(runes[:most-3]) + "..."
	}
	return s
}

func (s *Series) colour() color.Color { return palette[s.Colour%len(palette)] }

func (s *Series) addBars(p *plot.Plot, under *plotter.BarChart) (*plotter.BarChart, error) {
	lengths := make(plotter.Values, len(s.Points))
	for _, point := range s.Points {
		lengths[int(point.Y)] = point.X
	}
	bars, err := plotter.NewBarChart(lengths, 14)
	if err != nil {
		return nil, err
	}
	bars.Horizontal, bars.Color, bars.LineStyle.Width = true, s.colour(), 0
	if under != nil {
		bars.StackOn(under)
	}
	p.Add(bars)
	return bars, nil
}

type intervals struct {
	plotter.XYs
	plotter.YErrors
}

func (s *Series) addLine(p *plot.Plot) ([]plot.Thumbnailer, error) {
	var values, limits plotter.XYs
	var bars intervals
	stretches := []plotter.XYs{nil} // of the line, which breaks where none was seen
	for _, point := range s.Points {
		switch {
		case point.Bound:
			limits, stretches = append(limits, plotter.XY{X: point.X, Y: point.Y}), append(stretches, nil)
			p.Add(&plotter.Line{
				XYs:       plotter.XYs{{X: point.X, Y: point.Y}, {X: point.X, Y: point.High}},
				LineStyle: draw.LineStyle{Color: s.colour(), Width: 0.5, Dashes: []vg.Length{1, 2}},
			})
		default:
			values = append(values, plotter.XY{X: point.X, Y: point.Y})
			stretches[len(stretches)-1] = append(stretches[len(stretches)-1], values[len(values)-1])
			if point.Low != point.High {
				bars.XYs = append(bars.XYs, plotter.XY{X: point.X, Y: point.Y})
				bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{point.Y - point.Low, point.High - point.Y})
			}
		}
	}
	line, dots, err := plotter.NewLinePoints(values)
	if err != nil {
		return nil, err
	}
	line.Color, line.Width = s.colour(), 1.3
	dots.GlyphStyle = draw.GlyphStyle{
		Color:  s.colour(),
		Radius: vg.Length(min(2.6, 110/math.Max(1, float64(len(values))))),
		Shape:  marks[s.Colour%len(marks)],
	}
	if s.Formula {
		line.Dashes = []vg.Length{5, 3}
		p.Add(line)
		return []plot.Thumbnailer{line}, nil
	}
	thumbnails := []plot.Thumbnailer{dots}
	if !s.Apart {
		for _, stretch := range stretches {
			if len(stretch) > 1 {
				p.Add(&plotter.Line{XYs: stretch, LineStyle: line.LineStyle})
			}
		}
		thumbnails = append(thumbnails, line)
	}
	p.Add(dots, &plotter.Scatter{XYs: limits, GlyphStyle: draw.GlyphStyle{Color: s.colour(), Radius: 3.5, Shape: bound{}}},
		&plotter.YErrorBars{XYs: bars.XYs, YErrors: bars.YErrors, LineStyle: draw.LineStyle{Color: s.colour(), Width: 0.7}, CapWidth: 4})
	return thumbnails, nil
}
