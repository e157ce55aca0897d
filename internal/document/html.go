package document

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
)

//go:embed report.html.tmpl
var pageSource string

// File is a part of a report's folder.
type File struct {
	Name string // with forward slashes
	Data []byte
}

type pageFigure struct {
	Figure
	Image template.URL
}

type page struct {
	*Document
	Figures []pageFigure
}

// Page returns report.html, which needs no other file and no network, then each
// of its charts as SVG and PDF.
func (d *Document) Page() ([]File, error) {
	p, files := page{Document: d}, []File{{Name: "report.html"}}
	for _, f := range d.Figures {
		svg, pdf, err := f.Chart.Render()
		if err != nil {
			return nil, fmt.Errorf("chart %s: %w", f.File, err)
		}
		files = append(files, File{"charts/" + f.File + ".svg", svg}, File{"charts/" + f.File + ".pdf", pdf})
		// As an image, an SVG can run no script, whatever names it holds.
		p.Figures = append(p.Figures, pageFigure{f, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))})
	}
	var b bytes.Buffer
	err := template.Must(template.New("page").Parse(pageSource)).Execute(&b, p)
	files[0].Data = b.Bytes()
	return files, err
}
