package document

import (
	"fmt"
	"html"
	"regexp"
	"strconv"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// A PDF would otherwise hold the time at which it was drawn, and list its fonts in any order.
func init() {
	fpdf.SetDefaultCreationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultModificationDate(time.Unix(0, 0).UTC())
	fpdf.SetDefaultCatalogSort(true)
}

var svgText = regexp.MustCompile(`style="font-family:Liberation Sans(;[^"]*font-size:([\d.]+)px[^"]*)">([^<]*)</text>`)

// fitText makes each label as wide as it was laid out, whichever font the
// reader has in place of Liberation.
func fitText(svg []byte) []byte {
	return svgText.ReplaceAllFunc(svg, func(text []byte) []byte {
		m := svgText.FindSubmatch(text)
		size, _ := strconv.ParseFloat(string(m[2]), 64)
		face := font.DefaultCache.Lookup(sans, font.Length(size))
		return fmt.Appendf(nil, `textLength="%.1f" lengthAdjust="spacingAndGlyphs" style="font-family:Liberation Sans,Arial,sans-serif%s">%s</text>`,
			face.Width(html.UnescapeString(string(m[3]))), m[1], m[3])
	})
}

// westernPDF writes text in Windows-1252, the encoding in which vgpdf embeds
// its fonts. Any other character becomes a question mark.
type westernPDF struct{ *vgpdf.Canvas }

func (c westernPDF) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}
