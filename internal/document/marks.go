package document

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// bound is an open triangle that points down.
type bound struct{}

func (bound) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := style.Radius
	left, right := vg.Point{X: at.X - r, Y: at.Y + r}, vg.Point{X: at.X + r, Y: at.Y + r}
	c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 1}, []vg.Point{left, right, {X: at.X, Y: at.Y - 0.7*r}, left})
}

// targetLine draws a Target, at no more than one place on each axis.
type targetLine struct{ xs, ys []float64 }

var targetStyle = draw.LineStyle{Color: color.RGBA{173, 42, 24, 255}, Width: 1.1, Dashes: []vg.Length{7, 2, 1.5, 2}}

// Plot implements plot.Plotter. Two lines fence off the corner that a curve must stay out of.
func (t targetLine) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	from := c.Min
	for _, x := range t.xs {
		from.X = toX(x)
	}
	for _, y := range t.ys {
		from.Y = toY(y)
	}
	if t.xs != nil {
		c.StrokeLine2(targetStyle, from.X, from.Y, from.X, c.Max.Y)
	}
	if t.ys != nil {
		c.StrokeLine2(targetStyle, from.X, from.Y, c.Max.X, from.Y)
	}
}

// Thumbnail implements plot.Thumbnailer.
func (targetLine) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(targetStyle, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}
