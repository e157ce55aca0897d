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

// A line of an article holds about so many small letters, and a column of more than long is wrapped.
const latexLine, latexLong = 88, 40

func latexOf(prefix string, tables ...Table) []byte {
	var b strings.Builder
	b.WriteString("% This needs \\usepackage{booktabs}, and fits a page at \\footnotesize.\n")
	for _, t := range tables {
		fmt.Fprintf(&b, "%% %s\n", escape(strings.TrimSuffix(prefix+t.Title+". "+t.Note, " ")))
		if t.Form == Ranking {
			b.WriteString("% A figure in bold misses its target, and one in italics cannot be shown to meet it.\n")
		}
		for _, p := range t.parts(latexLine, func(c column) int { return min(c.width, latexLong) }) {
			fmt.Fprintf(&b, "\\noindent\\begin{tabular}{@{}%s@{}}\n\\toprule\n", p.latexColumns())
			if t.Header != nil {
				b.WriteString(t.latexRow(p, t.Header) + "\\midrule\n")
			}
			for _, row := range t.Rows {
				b.WriteString(t.latexRow(p, row))
			}
			b.WriteString("\\bottomrule\n\\end{tabular}\n\n")
		}
	}
	return []byte(b.String())
}

// latexColumns lets those that hold sentences wrap, within what the others leave of a line.
func (p part) latexColumns() (spec string) {
	left, wrapped := latexLine, 0
	for _, c := range p {
		left -= gap + 1
		if c.width > latexLong {
			wrapped++
		} else {
			left -= c.width
		}
	}
	for _, c := range p {
		if c.width > latexLong {
			spec += fmt.Sprintf(`p{%.2f\linewidth}`, max(0.2, float64(left)/float64(latexLine*wrapped)))
		} else {
			spec += "l"
		}
	}
	return spec
}

var emphases = map[Tone]string{Bad: `\textbf`, Doubtful: `\textit`}

func (t *Table) latexRow(p part, row []Cell) string {
	texts := make([]string, len(p))
	for i, column := range p {
		if column.index >= len(row) {
			continue
		}
		c := row[column.index]
		texts[i] = escape(c.Text)
		if emphases[c.Tone] != "" {
			texts[i] = emphases[c.Tone] + "{" + texts[i] + "}"
		}
		switch {
		case c.Note == "":
		case t.Header == nil || column.width > latexLong:
			texts[i] += " (" + escape(c.Note) + ")"
		default:
			texts[i] = `\begin{tabular}[t]{@{}l@{}}` + texts[i] + `\\{\scriptsize ` + escape(c.Note) + `}\end{tabular}`
		}
	}
	return strings.Join(texts, " & ") + " \\\\\n"
}

// escapes holds what is special to LaTeX, what its default font lacks, and what would join with its neighbour.
// A bracket or a star at the start of a row would be taken for an argument of the rule or the break before it.
var escapes = map[rune]string{
	'\\': `\textbackslash{}`,
	'{':  `\{`,
	'}':  `\}`,
	'$':  `\$`,
	'&':  `\&`,
	'#':  `\#`,
	'%':  `\%`,
	'_':  `\_`,
	'^':  `\textasciicircum{}`,
	'~':  `\textasciitilde{}`,
	'<':  `\textless{}`,
	'>':  `\textgreater{}`,
	'|':  `\textbar{}`,
	'"':  `\texttt{"}`,
	'`':  `\textasciigrave{}`,
	'\'': `{'}`,
	'[':  `{[}`,
	']':  `{]}`,
	'*':  `{*}`,
	'×':  `$\times$`,
	'≥':  `$\geq$`,
	'≤':  `$\leq$`,
	'µ':  `$\mu$`,
	'μ':  `$\mu$`,
	'°':  `\textdegree{}`,
	'−':  `$-$`,
	'–':  `--`,
	'—':  `---`,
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
