package dataset

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"treverse/devices/internal/table"
	"treverse/internal/text"
)

// crpTable has a row for each CRP. A challenge is a column for each bit, or one word.
type crpTable struct {
	*table.Table
	*table.Header
	bits, words, unused []int // the columns that have no name that says what they are
}

var responseHeading = regexp.MustCompile(`(?i)^((r|y|resp|response|output|out)[ _]?\d*|(run|rep|trial)[ _]?\d+)$`)

func (r *reader) readCRPTable(t *table.Table) error {
	h, err := r.crpHeader(t)
	if err != nil {
		return err
	}
	c := &crpTable{Table: t, Header: h}
	if err := r.steadyReadings(t, h); err != nil {
		return err
	}
	if err := c.sortColumns(r); err != nil {
		return err
	}
	responses := c.withoutVote(c.takeResponses(), r.Columns["response"] != "")
	c.keepStages()
	if challenge, ok := h.Columns["challenge"]; ok {
		c.unused, c.words = append(c.unused, c.words...), []int{challenge.Index}
	}
	g := crpGrid{count: len(t.Rows), line: func(i int) int { return t.Rows[i].Line }}
	g.owner = func(i int) (session, error) {
		return (&longTable{Table: t, Header: h}).sessionOf(t.Rows[i], session{device: r.device, at: r.at})
	}
	switch {
	case responses == nil || len(c.bits) < 2 && len(c.words) != 1:
		return t.Errorf(t.Rows[0], "a table of CRPs has a challenge, as one word or a column for each bit, and a response of one bit; "+
			"if it has more, name those, as in `columns: {challenge: X, response: Y}`, and save each bit of a longer response as a device of its own")
	case len(c.bits) >= 2 && h.Columns["challenge"].Name == "":
		c.unused, g.stages = append(c.unused, c.words...), len(c.bits)
		g.challenge, err = c.bitsIn(c.bits)
	default:
		c.unused = append(c.unused, c.bits...)
		g.stages, g.challenge, err = c.wordsIn(c.words[0])
	}
	if err != nil {
		return err
	}
	if g.response, err = c.bitsIn(responses); err != nil {
		return err
	}
	var headings []string
	for _, j := range slices.Sorted(slices.Values(c.unused)) {
		headings = append(headings, h.Cells[j])
	}
	noteColumns(t, h, headings)
	g.repeats, r.format = len(responses), r.format+" of CRPs"
	return r.addCRPs(g)
}

// crpHeader returns the table's header, or one that numbers its columns.
func (r *reader) crpHeader(t *table.Table) (*table.Header, error) {
	required, optional := []string{"response"}, []string{"device", "readout", "voltage", "temperature"}
	if r.Columns["challenge"] != "" {
		required = []string{"challenge"}
		if r.Columns["response"] != "" {
			required = append(required, "response")
		}
	}
	h, err := t.Header(r.wants(required, optional...))
	if !errors.Is(err, table.ErrNoHeader) || r.namesColumns() {
		return h, err
	}
	h, err = t.Header(r.wants([]string{"challenge"}, optional...))
	if !errors.Is(err, table.ErrNoHeader) {
		return h, err
	}
	width := len(t.Rows[len(t.Rows)/2].Cells)
	first := slices.IndexFunc(t.Rows, func(row table.Row) bool {
		return slices.ContainsFunc(row.Cells, func(cell string) bool { _, ok := bitIn(cell); return ok })
	})
	if first < 0 {
		return nil, t.Errorf(t.Rows[0], "no column holds responses of one bit; a table of CRPs has a challenge and a response on each row, parted by a comma or a space")
	}
	// A challenge and the responses 0 and 1 are no header.
	if cells := t.Rows[first].Cells; first+1 < len(t.Rows) && len(cells) > 2 && (cells[0] == "" || cells[len(cells)-1] != "1") && r.isNumbering(t.Rows[first:]) {
		first++
	}
	h = &table.Header{Row: table.Row{Line: t.Rows[0].Line}, Columns: map[string]table.Column{}}
	if first > 0 && len(t.Rows[first-1].Cells) == width {
		h.Row = t.Rows[first-1]
		t.Remarks.Note(t.Name, h.Line, "this row heads the columns")
		t.Rows, first = slices.Delete(t.Rows, first-1, first), first-1
	}
	for j := len(h.Cells); j < width; j++ {
		h.Cells = append(h.Cells, fmt.Sprint(j+1))
	}
	t.Skip(first)
	return h, nil
}

// sortColumns goes by what most of the first rows hold.
func (c *crpTable) sortColumns(r *reader) error {
	width := len(c.Rows[len(c.Rows)/2].Cells)
	for _, row := range c.Rows {
		if len(row.Cells) != width && len(c.Columns) == 0 {
			return c.Errorf(row, "%d values, but other rows have %d; is the row cut off?", len(row.Cells), width)
		}
	}
	named := map[int]bool{}
	for _, column := range c.Columns {
		named[column.Index] = true
	}
	sample := slices.DeleteFunc(slices.Clone(c.Rows[:min(len(c.Rows), 200)]), func(row table.Row) bool { return len(row.Cells) < width })
	for j := range c.Cells {
		if named[j] {
			continue
		}
		var bits, words, changes int
		for _, row := range sample[:len(sample)*min(1, max(0, width-j))] {
			if _, ok := bitIn(row.Cells[j]); ok {
				bits++
			} else if word := plainWord(row.Cells[j]); len(word) >= 2 && hexWord.MatchString(word) {
				words++
			}
			if row.Cells[j] != sample[0].Cells[j] {
				changes++
			}
		}
		isIndex := false
		if j == 0 && len(sample) == min(len(c.Rows), 200) && (c.Cells[0] == "" || len(c.Columns) == 0) && 2*bits < len(sample) {
			var err error
			if isIndex, err = r.checkIndex(c.Table, 0, true); err != nil {
				return err
			}
		}
		switch {
		case isIndex:
			c.Remarks.Note(c.Name, 0, "column 1 numbers the rows, and is skipped")
		case 2*bits > len(sample) && (changes > 0 || c.varies(j)):
			c.bits = append(c.bits, j)
		case 2*words > len(sample) && changes > 0:
			c.words = append(c.words, j)
		default:
			c.unused = append(c.unused, j)
		}
	}
	// Of several words, the challenge is the one that is called so.
	if i := slices.IndexFunc(c.words, func(j int) bool { return strings.HasPrefix(text.Fold(c.Cells[j]), "chal") }); i >= 0 && len(c.words) > 1 {
		chosen := c.words[i]
		c.unused, c.words = append(c.unused, slices.Delete(c.words, i, i+1)...), []int{chosen}
	}
	return nil
}

func (c *crpTable) varies(j int) bool {
	return slices.ContainsFunc(c.Rows, func(row table.Row) bool {
		return j >= len(row.Cells) || row.Cells[j] != c.Rows[0].Cells[min(j, len(c.Rows[0].Cells)-1)]
	})
}

// takeResponses returns their columns; several are repeats. They are the ones called
// so, or else all bits beside a word, or else the last bit.
func (c *crpTable) takeResponses() (columns []int) {
	if response, ok := c.Columns["response"]; ok {
		columns = []int{response.Index}
	}
	if c.Columns["response"].Name == "" || responseHeading.MatchString(c.Columns["response"].Heading) {
		c.bits = slices.DeleteFunc(c.bits, func(j int) bool {
			is := responseHeading.MatchString(c.Cells[j])
			if is {
				columns = append(columns, j)
			}
			return is
		})
	}
	switch last := len(c.bits) - 1; {
	case columns != nil || last < 0:
	case c.Columns["challenge"].Name != "" || len(c.words) == 1 && last < 8:
		columns, c.bits = c.bits, nil
	default:
		columns, c.bits = c.bits[last:], c.bits[:last]
	}
	return columns
}

// withoutVote keeps either numbered responses or the one beside them, which may well be their majority.
func (c *crpTable) withoutVote(responses []int, named bool) []int {
	numbered := func(j int) bool { return strings.ContainsAny(c.Cells[j], "0123456789") }
	others := slices.DeleteFunc(slices.Clone(responses), numbered)
	if len(others) == 0 || len(responses)-len(others) < 2 {
		return responses
	}
	keepNumbered := !named || numbered(responses[0])
	return slices.DeleteFunc(responses, func(j int) bool {
		if numbered(j) != keepNumbered {
			c.unused = append(c.unused, j)
		}
		return numbered(j) != keepNumbered
	})
}

// keepStages leaves out a column of bits, such as a flag, whose heading is not like those of the stages.
func (c *crpTable) keepStages() {
	var headings []string
	for _, j := range c.bits {
		headings = append(headings, c.Cells[j])
	}
	_, member := seriesIn(headings)
	for i := len(member) - 1; i >= 0; i-- {
		if !member[i] {
			c.unused, c.bits = append(c.unused, c.bits[i]), slices.Delete(c.bits, i, i+1)
		}
	}
}

func (c *crpTable) column(j int) table.Column {
	return table.Column{Index: j, Name: "column " + fmt.Sprint(j+1)}
}

// bitsIn reads some columns of 0, 1 and −1.
func (c *crpTable) bitsIn(columns []int) (func(i, j int) float64, error) {
	values := make([]int8, 0, len(c.Rows)*len(columns))
	for _, row := range c.Rows {
		for _, j := range columns {
			if j >= len(row.Cells) || row.Cells[j] == "" {
				_, err := c.Cell(row, c.column(j))
				return nil, err
			}
			v, ok := bitIn(row.Cells[j])
			if !ok {
				return nil, c.Errorf(row, "column %d: %s is not one bit; save each bit of a longer response as a device of its own", j+1, text.Quote(row.Cells[j]))
			}
			values = append(values, int8(v))
		}
	}
	return func(i, j int) float64 { return float64(values[i*len(columns)+j]) }, nil
}

// plainWord drops what only groups digits, and the mark of binary.
func plainWord(cell string) string {
	word := strings.NewReplacer(" ", "", "_", "", ",", "", "[", "", "]", "", "\n", "").Replace(cell)
	if digits, ok := strings.CutPrefix(word, "0b"); ok && len(digits) > 4 && strings.Trim(digits, "01") == "" && len(digits)%2 == 0 && len(word) != 8 && len(word) != 16 {
		return digits
	}
	return word
}

// wordsIn reads a column of challenges in binary, hex or decimal. The first stage is the leftmost bit.
func (c *crpTable) wordsIn(j int) (stages int, _ func(i, stage int) float64, _ error) {
	words, widths, byRadix := make([]string, len(c.Rows)), map[int]int{}, map[int]int{}
	padded := false
	for i, row := range c.Rows {
		cell, err := c.Cell(row, c.column(j))
		if err != nil {
			return 0, nil, err
		}
		marked := false
		words[i], marked = strings.CutPrefix(strings.ToLower(plainWord(cell)), "0x")
		switch {
		case marked || strings.ContainsAny(words[i], "abcdef"):
			byRadix[16]++
		case strings.Trim(words[i], "01") == "":
			byRadix[2]++
		}
		widths[len(words[i])]++
		padded = padded || len(words[i]) > 1 && words[i][0] == '0'
	}
	radix := 10
	if 2*byRadix[2] > len(words) {
		radix = 2
	} else if 4*byRadix[16] > len(words) {
		radix = 16
	}
	usual := 0
	for width, n := range widths {
		if 8*n > len(words) {
			usual = max(usual, width)
		}
	}
	numbers := make([]*big.Int, len(words))
	for i, word := range words {
		n, ok := new(big.Int).SetString(word[:min(len(word), 200)], radix)
		if !ok || n.Sign() < 0 || radix != 10 && (len(word) > usual || padded && len(word) < usual) {
			return 0, nil, c.Errorf(c.Rows[i], "%s is not a challenge like the others, which have %d digits in base %d", text.Quote(c.Rows[i].Cells[j]), usual, radix)
		}
		numbers[i], stages = n, max(stages, n.BitLen())
	}
	return stages, func(i, stage int) float64 { return float64(numbers[i].Bit(stages - 1 - stage)) }, nil
}
