package dump

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// maxMemory is the size of the most memory that one dump may stand for, in bytes.
const maxMemory = 64 << 20

// piece is some cells at a place in memory. The place counts cells too.
type piece struct {
	Bits
	at   int64
	line int
}

// assemble puts pieces in the order of their addresses.
func assemble(name string, pieces []piece) (PowerUp, error) {
	up := PowerUp{Line: pieces[len(pieces)-1].line}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.at, b.at) })
	size := 0
	for _, p := range pieces {
		size += len(p.Bytes)
	}
	up.Bytes = make([]byte, 0, size)
	for i, p := range pieces {
		if i > 0 {
			before := pieces[i-1]
			switch missing := p.at - before.at - int64(before.Len); {
			case missing < 0:
				return up, fmt.Errorf("%s:%d: its addresses overlap those of line %d; is a line repeated or garbled?", name, p.line, before.line)
			case missing > 0:
				up.Gaps = append(up.Gaps, Gap{up.Len, missing, p.line})
			}
		}
		up.Append(p.Bits)
	}
	return up, nil
}

// scale is how addresses are written, and how many cells each stands for.
type scale struct{ radix, cells int }

// place returns where an address is, in cells. Its top bits are left out, as
// they would overflow, and no dump spans them.
func (s scale) place(address string) (int64, bool) {
	at, err := strconv.ParseUint(address, s.radix, 64)
	return int64(at&(1<<48-1)) * int64(s.cells), err == nil
}

// scaleOf finds the scale on which the most rows start where the row before ends.
// It returns how many do, and how many might.
func scaleOf(rows []*line, cells []Bits) (best scale, agree, pairs int) {
	units := []int{8, 1}
	if word := cells[0].Len / max(1, len(rows[0].words)); word > 8 && word <= 64 {
		units = append(units, word)
	}
	best = scale{16, 8}
	for _, unit := range units {
		for _, radix := range []int{16, 8, 10} {
			s, n := scale{radix, unit}, 0
			pairs = 0
			for i := 1; i < len(rows); i++ {
				if rows[i].address == rows[0].address && i > 1 || rows[i].starred {
					continue
				}
				pairs++
				from, ok := s.place(rows[i-1].address)
				// The address after the last line may fall within a padded word.
				if to, also := s.place(rows[i].address); ok && also && cells[i-1].Len > 0 && (to-from == int64(cells[i-1].Len) || from-to == int64(cells[i].Len) && from != to ||
					cells[i].Len == 0 && to > from && to-from < int64(cells[i-1].Len) && int64(cells[i-1].Len)-(to-from) < int64(units[len(units)-1])) {
					n++
				}
			}
			if n > agree {
				best, agree = s, n
			}
			if n == pairs {
				return best, agree, pairs
			}
		}
	}
	return best, agree, pairs
}

// byAddress returns the power-ups of rows with addresses. Each starts where the first did.
func (p *parser) byAddress(rows []*line, cells []Bits, s scale) (ups []PowerUp, _ error) {
	var pieces []piece
	var size int64
	finish := func() error {
		if pieces == nil {
			return nil
		}
		up, err := assemble(p.name, pieces)
		ups, pieces = append(ups, up), nil
		return err
	}
	for i, row := range rows {
		at, ok := s.place(row.address)
		if !ok {
			return nil, p.errorf(row, "%q is not an address like the others; is the line garbled?", row.address)
		}
		if row.starred {
			if pieces == nil {
				return nil, p.errorf(row, "no line stands before the * above this one")
			}
			last := pieces[len(pieces)-1]
			copies, rest := (at-last.at)/int64(last.Len)-1, (at-last.at)%int64(last.Len)
			size += max(0, at-last.at) / 8
			if copies < 1 || rest != 0 {
				return nil, p.errorf(row, "this address is not whole lines past the one before the *; is a line lost or garbled?")
			} else if size > maxMemory {
				return nil, p.errorf(row, "the lines that * stands for exceed the limit of %d MiB", maxMemory>>20)
			}
			repeated := piece{at: last.at + int64(last.Len), line: row.number - 1}
			for range copies {
				repeated.Append(last.Bits)
			}
			pieces = append(pieces, repeated)
		}
		if cells[i].Len == 0 { // the address of the end
			if pieces == nil {
				return nil, p.errorf(row, "an address without data follows no data; is the line repeated or garbled?")
			}
			last := &pieces[len(pieces)-1]
			kept := at - last.at
			if kept <= 0 || kept > int64(last.Len) || int64(last.Len)-kept >= 64 ||
				slices.ContainsFunc(last.slice(int(kept), last.Len).Bytes, func(b byte) bool { return b != 0 }) {
				return nil, p.errorf(row, "the data does not end at this address; is a line lost or garbled?")
			}
			last.Bits = last.slice(0, int(kept))
		}
		if cells[i].Len == 0 || row.address == rows[0].address {
			if err := finish(); err != nil {
				return nil, err
			}
		}
		if cells[i].Len > 0 {
			pieces = append(pieces, piece{cells[i], at, row.number})
		}
	}
	err := finish()
	return ups, err
}

// firstColumnApart returns the rows with their first words taken for addresses, or nil
// if those cannot be. It also reports whether they differ in width from the other words.
func firstColumnApart(rows []*line) (apart []*line, odd bool) {
	several, differ, least, most := 0, 0, math.MaxInt, 0 // the widths are of the other words
	for i, row := range rows {
		if len(row.words) == 1 {
			continue
		}
		several++
		if len(row.words[0]) != len(row.words[1]) {
			differ++
		}
		for j, w := range row.words[1:] {
			most = max(most, len(w))
			if j+2 < len(row.words) || i+1 < len(rows) {
				least = min(least, len(w))
			}
		}
	}
	if 2*several < len(rows) {
		return nil, false
	}
	wider := !slices.ContainsFunc(rows, func(row *line) bool { return len(row.words) > 1 && len(row.words[0]) <= most })
	for _, row := range rows {
		moved := *row
		moved.address, moved.words = row.words[0], row.words[1:]
		apart = append(apart, &moved)
	}
	return apart, wider || least == most && 2*differ > several && several > 3
}

// rises reports whether most addresses are greater than the one before, as line
// numbers and times are; and if steadily is set, greater by one.
func rises(rows []*line, steadily bool) bool {
	n := 0
	for i := 1; i < len(rows); i++ {
		for _, radix := range []int{10, 16} {
			from, ok := scale{radix, 1}.place(rows[i-1].address)
			if to, also := (scale{radix, 1}).place(rows[i].address); ok && also && (to == from+1 || to >= from && !steadily) {
				n++
				break
			}
		}
	}
	return 4*n >= 3*(len(rows)-1) && (n >= 4 || !steadily)
}
