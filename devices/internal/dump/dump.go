// Package dump reads memory that was written out as text: by dumping tools,
// debuggers and serial monitors, or as Intel HEX or S-records. How a file is
// written is worked out from all its lines together, so that one damaged line is an
// error, and does not change what the others mean.
package dump

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"treverse/internal/text"
)

// Dump is what one file holds.
type Dump struct {
	Format   string
	PowerUps []PowerUp
	Remarks  text.Remarks
}

// PowerUp is one readout of the memory.
type PowerUp struct {
	Bits
	Line int // the last
	Gaps []Gap
}

// Gap is a range of addresses that a power-up leaves out.
type Gap struct {
	After int   // so many cells
	Cells int64 // that are left out
	Line  int   // the first after it
}

// Hints are what a scenario says about a file.
type Hints struct {
	Radix    int  // 2 or 16; 0 to tell from the digits
	Numbered bool // the file's name makes it one readout
}

const remedy = "dump the memory as bytes in hex, as `xxd` and `od -Ax -tx1 -v` do"

// ruler is the line that a hex editor shows above the bytes.
var ruler = regexp.MustCompile(`(^|\s)0?0\s+0?1\s+0?2\s+0?3\s+0?4\s+0?5\s+0?6\s+0?7\b`)

type parser struct {
	Hints
	name    string
	remarks text.Remarks
}

func (p *parser) errorf(at *line, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", p.name, at.number, fmt.Sprintf(format, args...))
}

// Parse reads lines of digits. The name is for errors.
func Parse(name, document string, hints Hints) (*Dump, error) {
	p := &parser{Hints: hints, name: name}
	rows, err := p.dataRows(scanLines(document))
	if err != nil {
		return nil, err
	}
	d, err := p.readAddressed(rows)
	if d == nil && err == nil {
		d, err = p.readPlain(rows)
	}
	if err != nil {
		return nil, err
	}
	d.Remarks = p.remarks
	return d, nil
}

// dataRows keeps the lines that are of the shape that holds the most data.
func (p *parser) dataRows(lines []line) (rows []*line, _ error) {
	type shape struct {
		label     string
		addressed bool
	}
	shapeOf := func(l *line) shape { return shape{l.label, l.address != ""} }
	weights, longest := map[shape]int{}, map[shape]*line{}
	var usual *line
	for i := range lines {
		if l, s := &lines[i], shapeOf(&lines[i]); l.kind == data {
			weights[s] += l.digits()
			if longest[s] == nil || l.digits() > longest[s].digits() {
				longest[s] = l
			}
			if usual == nil || weights[s] >= weights[shapeOf(usual)] {
				usual = longest[s]
			}
		}
	}
	first := max(0, slices.IndexFunc(lines, func(l line) bool { return l.kind > comment }))
	unread := p.errorf(&lines[first], "%s is not bits, or bytes in hex, nor is most of the file; %s", text.Quote(lines[first].text), remedy)
	if usual == nil {
		return nil, unread
	}
	var parted bool
	var starred *line
	var read, skipped int
	for i := range lines {
		switch l := &lines[i]; {
		case l.kind == blank:
			parted = true
		case l.kind == comment:
			parted = true
			p.remarks.Note(p.name, l.number, "a comment is skipped")
		case l.kind == star:
			starred = l
		case l.kind == data && shapeOf(l) == shapeOf(usual):
			l.parted, l.starred, parted, starred = parted, starred != nil, false, nil
			rows, read = append(rows, l), read+len(l.text)
		case ruler.MatchString(l.text):
			parted = true
			p.remarks.Note(p.name, l.number, "this line numbers the columns, and is skipped")
		case l.resembles(usual):
			return nil, p.errorf(l, "%s is much like the lines of data, but cannot be read as one; if it is not garbled, remove it, or %s", text.Quote(l.text), remedy)
		default:
			parted, skipped = true, skipped+len(l.text)
			p.remarks.Warn(p.name, l.number, "skipped "+text.Quote(l.text)+", which is not data")
		}
	}
	switch {
	case skipped > 4*read+2000, skipped > read && usual.digits() <= 16 && len(rows) < 8:
		return nil, unread
	case starred != nil:
		return nil, p.errorf(starred, "no address after this * says how many lines it stands for; is the file cut off? If it has no addresses, dump it with -v")
	case usual.label != "":
		p.remarks.Note(p.name, rows[0].number, "the text before each line's data is skipped")
	}
	return rows, nil
}

// decode returns the cells of each row.
func (p *parser) decode(rows []*line, adjust func(*notation)) (notation, []Bits, error) {
	dropBinaryMarks(rows)
	n, err := p.notationOf(rows)
	adjust(&n)
	cells := make([]Bits, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		cells[i], err = p.cells(n, rows[i])
	}
	return n, cells, err
}

// readAddressed returns nil if all the words of the rows are data.
func (p *parser) readAddressed(rows []*line) (*Dump, error) {
	sure := rows[0].address != ""
	if !sure {
		rows, sure = firstColumnApart(rows)
		if rows == nil {
			return nil, nil
		}
	}
	ended := slices.ContainsFunc(rows, func(row *line) bool { return len(row.words) == 0 })
	n, cells, err := p.decode(rows, func(n *notation) {
		// Only od and hexdump end with an address, and they write words as the processor holds them.
		n.swap = n.swap || ended && n.radix == 16 && len(rows[0].words) > 0 && len(rows[0].words[0]) <= 16
		if n.asWritten && !slices.ContainsFunc(rows, func(row *line) bool { return row.digits() != 8*len(row.words) }) {
			*n = notation{radix: 2}
		}
	})
	if err != nil && sure {
		return nil, err
	} else if err != nil {
		return nil, nil
	}
	s, agree, pairs := scaleOf(rows, cells)
	switch fromZero := strings.Trim(rows[0].address, "0") == "" && len(rows[0].address) >= 4; {
	case 2*agree >= pairs && (sure || agree >= 3 && aligned(rows[0].address) || agree > 0 && fromZero):
		ups, err := p.byAddress(rows, cells, s)
		return &Dump{Format: n.String() + " with addresses", PowerUps: ups}, err
	case !ended && rises(rows, !sure):
		p.remarks.Warn(p.name, rows[0].number, "the number that starts each line is skipped: it is no address, as it does not rise by the length of a line")
		for i := 1; i < len(rows); i++ {
			rows[i].parted = rows[i].parted || rows[i].address == rows[0].address && rows[i-1].address != rows[0].address
		}
		return p.split(rows, n, cells)
	case sure:
		return nil, p.errorf(rows[min(1, len(rows)-1)], "what starts each line is neither data nor an address that rises by the length of a line; remove it, or %s", remedy)
	}
	return nil, nil
}

// aligned reports whether an address could start a dump.
func aligned(address string) bool { return digitValues[address[len(address)-1]]%4 == 0 }

func (p *parser) readPlain(rows []*line) (*Dump, error) {
	if p.Radix == 16 || p.Radix == 0 && takeCensus(rows[:1]).radix() == 16 {
		rejoinBytes(rows)
	}
	for _, row := range rows {
		if len(row.words) > 1 && len(row.words[0]) > 32 && strings.ContainsAny(row.text, ",;\t") {
			return nil, p.errorf(row, "this is a table whose cells each hold a whole readout, and nothing says which are of one chip; "+
				"give each chip a file with a readout on each line, as `cut -d, -f1 FILE > chip1.txt` does for the first column")
		}
	}
	n, cells, err := p.decode(rows, func(*notation) {})
	if err != nil {
		return nil, err
	}
	for i, row := range rows[:max(0, len(rows)-2)] {
		if (i == 0 || row.parted) && !rows[i+1].parted && len(row.words) == 1 && len(rows[i+1].words) > 3 {
			return nil, p.errorf(row, "%s stands alone before full lines; if it is not data, put # before it", text.Quote(row.text))
		}
	}
	return p.split(rows, n, cells)
}

func (p *parser) split(rows []*line, n notation, cells []Bits) (*Dump, error) {
	plain := make([]Row, len(rows))
	for i, row := range rows {
		if row.starred {
			return nil, p.errorf(row, "no address says how many lines the * before this one stands for; dump the memory with -v")
		}
		plain[i] = Row{cells[i], row.number, row.parted}
	}
	return &Dump{Format: n.String(), PowerUps: Split(plain, p.Numbered)}, nil
}

// Column reads cells of a table that each hold some memory, all written alike. Each
// stands on the line of the same index.
func Column(name string, texts []string, lines []int) ([]Bits, error) {
	p, rows := &parser{name: name}, make([]*line, len(texts))
	for i, s := range texts {
		rows[i] = &line{number: lines[i], text: s}
		if !rows[i].scanWords(strings.Trim(s, "[] ")) {
			return nil, p.errorf(rows[i], "%s is not bits or bytes", text.Quote(s))
		}
	}
	_, cells, err := p.decode(rows, func(*notation) {})
	return cells, err
}
