package document

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// latexFiles returns each table as a file of its own, and those of each Detail together.
func (d *Document) latexFiles() (files []File) {
	for _, t := range d.tables() {
		files = append(files, File{"tables/" + t.File + ".tex", latexOf("", t)})
	}
	for i, detail := range d.Details {
		files = append(files, File{fmt.Sprintf("tables/configuration-%d.tex", i+1), latexOf(detail.Caption+": ", detail.Tables...)})
	}
	return files
}

func latexOf(prefix string, tables ...Table) []byte {
	var b strings.Builder
	b.WriteString("% This needs \\usepackage{booktabs}.\n")
	for _, t := range tables {
		fmt.Fprintf(&b, "%% %s\n\\begin{tabular}{@{}%s@{}}\n\\toprule\n", escape(prefix+t.Title), t.latexColumns())
		if t.Header != nil {
			b.WriteString(latexRow(t.Header) + "\\midrule\n")
		}
		for _, row := range t.Rows {
			b.WriteString(latexRow(row))
		}
		b.WriteString("\\bottomrule\n\\end{tabular}\n")
		if t.Note != "" {
			fmt.Fprintf(&b, "%% %s\n", escape(t.Note))
		}
		b.WriteString("\n")
	}
	return []byte(b.String())
}

// latexColumns lets those that hold sentences wrap, within what the others leave of a line.
func (t *Table) latexColumns() (spec string) {
	const long, line = 44, 80.0 // in letters
	widths, left, wrapped := make([]int, t.columns()), line, 0.0
	for i := range widths {
		for _, row := range t.Rows {
			if i < len(row) {
				widths[i] = max(widths[i], utf8.RuneCountInString(row[i].String()))
			}
		}
		if left -= 3; widths[i] > long {
			wrapped++
		} else {
			left -= float64(widths[i])
		}
	}
	for _, width := range widths {
		if width > long {
			spec += fmt.Sprintf(`p{%.2f\linewidth}`, max(0.3, left/line/wrapped))
		} else {
			spec += "l"
		}
	}
	return spec
}

func latexRow(cells []Cell) string {
	var texts []string
	for _, c := range cells {
		texts = append(texts, escape(c.String()))
	}
	return strings.Join(texts, " & ") + " \\\\\n"
}

// escapes holds what is special to LaTeX, what its default font lacks, and what would join with its neighbour.
// A bracket or a star at the start of a row would be taken for an argument of the rule or the break before it.
var escapes = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`, '^': `\textasciicircum{}`, '~': `\textasciitilde{}`,
	'<': `\textless{}`, '>': `\textgreater{}`, '|': `\textbar{}`, '"': `\texttt{"}`, '`': `\textasciigrave{}`, '\'': `{'}`, '[': `{[}`, ']': `{]}`, '*': `{*}`,
	'×': `$\times$`, '≥': `$\geq$`, '≤': `$\leq$`, 'µ': `$\mu$`, 'μ': `$\mu$`, '°': `\textdegree{}`, '−': `$-$`, '–': `--`, '—': `---`,
}

// accented are the letters beyond ASCII that every LaTeX can set.
const accented = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿČčĆćŁłŃńŐőŒœŘřŚśŠšŹźŻżŽž"

var powerOfTwo = regexp.MustCompile(`\b2\\textasciicircum\{\}(-?\d+(?:\.\d+)?)`)

// escape makes any text safe. A letter that LaTeX may not have is written as its code point.
func escape(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case escapes[r] != "":
			b.WriteString(escapes[r])
		case unicode.IsSpace(r) || unicode.IsControl(r):
			b.WriteByte(' ')
		case r == '-' && strings.HasSuffix(b.String(), "-"):
			b.WriteString("{}-")
		case r < utf8.RuneSelf || strings.ContainsRune(accented, r):
			b.WriteRune(r)
		default:
			fmt.Fprintf(&b, "{[}%U{]}", r)
		}
	}
	return powerOfTwo.ReplaceAllString(b.String(), `$$2^{$1}$$`)
}
