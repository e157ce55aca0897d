package dump

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
)

// notation is how a dump writes its words.
type notation struct {
	radix int
	// digits and bytes give the size of a word that stands for a number, and may lack
	// its leading zeros. They are 0 where digits simply follow one another.
	digits, bytes int
	swap          bool // words are little-endian
	asWritten     bool // bits are cells from left to right, and not those of a byte
}

func (n notation) String() string {
	return map[int]string{2: "bits as text", 8: "octal dump", 10: "decimal bytes", 16: "hex dump"}[n.radix]
}

// census describes the words of a dump.
type census struct {
	byValue       [16]int // digits
	digits, words int
	byWidth       map[int]int
	median, most  int  // widths
	padded        bool // some word starts with a needless zero, or characters show it to be whole
	marked        bool
	highBit       bool // some word of two digits starts with 1
}

func takeCensus(rows []*line) *census {
	c := &census{byWidth: map[int]int{}}
	var narrow [33]int
	for _, row := range rows {
		c.marked, c.padded = c.marked || row.marked, c.padded || row.shown
		for _, w := range row.words {
			for i := range len(w) {
				c.byValue[digitValues[w[i]]&15]++
			}
			if len(w) < len(narrow) {
				narrow[len(w)]++
			} else {
				c.byWidth[len(w)]++
			}
			c.digits, c.words, c.most = c.digits+len(w), c.words+1, max(c.most, len(w))
			c.padded, c.highBit = c.padded || len(w) > 1 && w[0] == '0', c.highBit || w[0] == '1'
		}
	}
	for width, n := range narrow {
		c.byWidth[width] = n
	}
	for seen := 0; c.median < c.most && 2*seen <= c.words; seen += c.byWidth[c.median] {
		c.median++
	}
	return c
}

// share returns that of the digits from one value to another.
func (c *census) share(from, to int) float64 {
	n := 0
	for _, count := range c.byValue[from : to+1] {
		n += count
	}
	return float64(n) / float64(c.digits)
}

// radix goes by the digits that occur, and overlooks a few, so that a garbled
// digit is an error and does not change the meaning of all the others.
func (c *census) radix() int {
	bytesOfOneBit := c.most == 2 && c.median == 2 && !c.highBit
	hexWidth := c.median > 22 || c.median > 1 && bits.OnesCount(uint(c.median)) == 1 && 20*c.byWidth[3] <= c.words
	switch {
	case c.marked, bytesOfOneBit:
		return 16
	case c.share(0, 1) == 1, c.share(0, 1) > 0.95 && c.share(1, 1) > 0.1:
		return 2
	case c.share(10, 15) > 0.01, c.share(2, 9) < 0.3, hexWidth && c.digits < 400:
		return 16
	case hexWidth && c.share(7, 7) < c.share(8, 8)/3: // memory with few ones has no letters, and no sevens either
		return 16
	case c.share(8, 9) < 0.01 && slices.Contains([]int{3, 6, 11, 22}, c.median):
		return 8
	}
	return 10
}

// notationOf works out how the rows are written. A radix other than 0 is the user's word for it.
func (p *parser) notationOf(rows []*line) (notation, error) {
	c, n := takeCensus(rows), notation{radix: p.Radix}
	if n.radix == 0 {
		n.radix = c.radix()
	}
	word := 1 << bits.Len(uint(c.median-1))
	switch n.radix {
	case 2:
		// Half of all numbers lack a leading zero in binary, and hardly any chunk of a stream does.
		word = max(8, word)
		if !c.padded && c.words >= 16 && c.most == word && word <= 64 && 10*c.byWidth[word] < 9*c.words {
			n.digits, n.bytes = word, word/8
		}
		n.asWritten = true
	case 8:
		n.digits, n.bytes, n.swap = c.median, 3*c.median/8, true
	case 10:
		n.digits, n.bytes = 3, 1
		if c.median > 3 || c.most < 3 {
			return n, p.errorf(rows[0], "these are decimal numbers, and not bytes; %s, or set `format: hex` if they are hex", remedy)
		}
	case 16:
		word = max(2, word)
		// Short words that end every power-up are what is left over.
		short, powerUps := c.words-c.byWidth[word], 1
		for _, row := range rows[1:] {
			if row.parted {
				powerUps++
			}
		}
		if !c.padded && word <= 16 && c.most >= word && (narrower(rows, word) != nil || c.words >= 32 && short > 0 && short != powerUps) {
			n.digits, n.bytes = word, word/2
		} else if row := narrower(rows, c.median); row != nil && c.median <= 16 {
			return n, p.errorf(row, "the words here are not all %d digits wide, as the others are; is the line garbled, or does it hold more than data?", c.median)
		}
		n.swap = slices.ContainsFunc(rows, func(row *line) bool { return row.swapped })
	}
	return n, nil
}

// narrower returns the first row with a word of fewer digits. Whole bytes may be left
// over at the end of a line that holds several words, or that no other follows at once.
func narrower(rows []*line, width int) *line {
	for i, row := range rows {
		ends := len(row.words) > 2 || i+1 == len(rows) || rows[i+1].number > row.number+1 || row.address != "" && len(row.words) > 1
		for j, w := range row.words {
			if len(w) < width && (len(w)%2 == 1 || !ends || j+1 < len(row.words)) {
				return row
			}
		}
	}
	return nil
}

// appendBytes adds the memory that some words stand for, and reports whether they are well formed.
func (n notation) appendBytes(memory []byte, words []string) ([]byte, bool) {
	for _, w := range words {
		start := len(memory)
		if n.digits > 0 {
			value, err := strconv.ParseUint(w, n.radix, 8*n.bytes)
			if err != nil || len(w) > n.digits {
				return memory, false
			}
			var room [8]byte
			memory = append(memory, binary.BigEndian.AppendUint64(room[:0], value)[8-n.bytes:]...)
		} else if n.radix == 2 {
			for ; w != ""; w = w[8:] {
				value, err := strconv.ParseUint(w[:min(8, len(w))], 2, 8)
				memory = append(memory, byte(value))
				if err != nil || len(w) < 8 {
					return memory, false
				}
			}
		} else if len(w)%2 == 1 {
			return memory, false
		} else {
			for i := 0; i < len(w); i += 2 {
				memory = append(memory, digitValues[w[i]]<<4|digitValues[w[i+1]])
			}
		}
		if n.swap {
			slices.Reverse(memory[start:])
		}
	}
	return memory, true
}

// cells returns those of a row.
func (p *parser) cells(n notation, row *line) (b Bits, _ error) {
	for i, w := range row.words {
		ok := true
		if n.asWritten {
			for _, digit := range []byte(strings.Repeat("0", max(0, n.digits-len(w))) + w) {
				b.AppendBit(digit & 1)
				ok = ok && digit <= '1'
			}
		} else {
			b.Bytes, ok = n.appendBytes(slices.Grow(b.Bytes, len(row.words)-i), row.words[i:i+1])
			b.Len = 8 * len(b.Bytes)
		}
		if !ok {
			what := map[int]string{2: "bits", 8: "a word in octal", 10: "a byte in decimal", 16: "whole bytes in hex"}[n.radix]
			if n.radix == 16 && n.digits > 0 {
				what = fmt.Sprintf("a word of %d hex digits", n.digits)
			}
			remedy := ""
			if n.radix != 16 {
				remedy = " If the file is hex, set `format: hex`"
			}
			return b, p.errorf(row, "%s is not %s, as the rest of the file is; is the line garbled or cut off?%s", text.Quote(w), what, remedy)
		}
	}
	return b, nil
}

// dropBinaryMarks takes the 0b off words if all have it, as hex words may start so too.
func dropBinaryMarks(rows []*line) {
	for _, row := range rows {
		if slices.ContainsFunc(row.words, func(w string) bool { return len(w) < 3 || w[:2] != "0b" || strings.Trim(w[2:], "01") != "" }) {
			return
		}
	}
	for _, row := range rows {
		row.words = slices.Clone(row.words) // another way of reading the line may share them
		for i, w := range row.words {
			row.words[i] = w[2:]
		}
	}
}

// rejoinBytes moves a digit to the next line where hex was wrapped in the middle of a byte.
func rejoinBytes(rows []*line) {
	for i, row := range rows[:len(rows)-1] {
		next := rows[i+1]
		if w := row.words[0]; len(row.words) == 1 && len(next.words) == 1 && len(w) > 16 && len(w)%2 == 1 && next.number == row.number+1 && len(row.text) == len(rows[0].text) {
			row.words[0], next.words[0] = w[:len(w)-1], w[len(w)-1:]+next.words[0]
		}
	}
}
