package document

import (
	"bytes"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"strconv"
	"unicode/utf8"
)

//go:embed page
var pageFiles embed.FS

// File is a part of a report's folder.
type File struct {
	Name string // with forward slashes
	Data []byte
}

// openWarnings is how many the page shows before it folds the rest away.
const openWarnings = 3

type page struct {
	*Document
	Images      map[string]template.URL // by the file of each figure
	Shown, More []Warning
	Style       template.CSS
	Script      template.JS
}

// Page returns report.html, which needs no other file and no network; then each
// of its charts as SVG and PDF, and each of its tables as LaTeX.
func (d *Document) Page() ([]File, error) {
	style, _ := pageFiles.ReadFile("page/style.css") // both are embedded
	script, _ := pageFiles.ReadFile("page/sort.js")
	p, files := page{
		Document: d,
		Images:   map[string]template.URL{},
		Shown:    d.Warnings,
		Style:    template.CSS(style),
		Script:   template.JS(script),
	}, []File{{Name: "report.html"}}
	if len(d.Warnings) > openWarnings {
		p.Shown, p.More = d.Warnings[:openWarnings-1], d.Warnings[openWarnings-1:]
	}
	for _, g := range d.Galleries {
		for _, f := range g.Figures {
			f.Chart.Small = g.Small
			svg, pdf, err := f.Chart.Render()
			if err != nil {
				return nil, fmt.Errorf("chart %s: %w", f.File, err)
			}
			files = append(files, File{"charts/" + f.File + ".svg", svg}, File{"charts/" + f.File + ".pdf", pdf})
			// As an image, an SVG can run no script, whatever names it holds.
			p.Images[f.File] = template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))
		}
	}
	var b bytes.Buffer
	err := template.Must(template.New("report.html.tmpl").Funcs(template.FuncMap{
		"long":  func(c Cell) bool { return utf8.RuneCountInString(c.Text) > 28 },
		"exact": func(x *float64) string { return strconv.FormatFloat(*x, 'g', -1, 64) },
		"place": func(x float64) string { return strconv.FormatFloat(x, 'f', 1, 64) },
		"minus": func(a, b float64) float64 { return a - b },
	}).ParseFS(pageFiles, "page/report.html.tmpl")).Execute(&b, p)
	files[0].Data = b.Bytes()
	return append(files, d.latexFiles()...), err
}
