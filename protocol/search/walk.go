package search

import "sort"

// A route is an Order laid out for walking from any position. Once built it is
// only read, so threads share it. Its size follows the number of levels, not
// of candidates.
type route struct {
	order  *Order
	tables []table
	legs   []leg
}

// A leg is the run of blocks that one reference has at one level.
type leg struct {
	first, blocks uint64
	ref, weight   int
}

// table counts one reference's patterns by weight and by heaviest bit.
type table struct {
	bits   []weightedBit
	counts []uint64 // row w, column i: patterns of weight w over the first i bits
	start  []int    // for each weight, the first bit that can be a pattern's heaviest
}

func (t *table) row(weight int) []uint64 {
	columns := len(t.bits) + 1
	return t.counts[weight*columns:][:columns]
}

func (t *table) count(bits []weightedBit, top int) {
	t.bits, t.counts, t.start = bits, resized(t.counts, (top+1)*(len(bits)+1)), resized(t.start, top+1)
	clear(t.counts)
	clear(t.start)
	t.counts[0] = 1
	for w := range top + 1 {
		row := t.row(w)
		for i, b := range bits {
			if row[i] == 0 {
				t.start[w] = i
			}
			row[i+1] = row[i]
			if rest := w - b.weight(); rest >= 0 {
				row[i+1] = add(row[i], t.counts[rest*len(row)+i])
			}
		}
	}
}

// lay makes the route that of an order.
func (rt *route) lay(o *Order) {
	last := o.lastLevel()
	rt.order, rt.tables, rt.legs = o, resized(rt.tables, len(o.refs)), rt.legs[:0]
	for i := range o.refs {
		r := &o.refs[i]
		if !o.weighted {
			r.chooseFree(o.free)
		}
		if top := last - r.offset; top >= 0 {
			rt.tables[i].count(r.lightest(top), top)
		}
	}
	var first uint64
	for level := range last + 1 {
		for i := range o.refs {
			t, weight := &rt.tables[i], level-o.refs[i].offset
			if weight < 0 {
				continue
			}
			if blocks := t.row(weight)[len(t.bits)]; blocks > 0 {
				rt.legs = append(rt.legs, leg{first, blocks, i, weight})
				first = add(first, blocks)
			}
		}
	}
}

// legAt returns the leg that holds a block.
func (rt *route) legAt(block uint64) leg {
	return rt.legs[sort.Search(len(rt.legs), func(i int) bool { return rt.legs[i].first > block })-1]
}

// fill writes consecutive blocks, from the given one to the end of
// its leg or of out, and returns how many.
func (rt *route) fill(out []batch, l leg, block uint64) int {
	w := walker{table: &rt.tables[l.ref], out: out, skip: block - l.first, next: batch{rt.order.refs[l.ref].base, l.ref}}
	if l.weight == 0 {
		out[0] = w.next
		return 1
	}
	w.walk(len(w.bits), l.weight)
	return w.written
}

type walker struct {
	*table
	next    batch
	out     []batch
	written int
	skip    uint64
}

// walk visits the patterns of a weight over the first n bits, by heaviest bit,
// and reports whether out has room for more. The counts let it pass over whole
// subtrees, be they empty or before the start.
func (w *walker) walk(n, weight int) bool {
	columns := len(w.bits) + 1
	for i := w.start[weight]; i < n; i++ {
		b := w.bits[i]
		rest := weight - b.weight()
		if rest < 0 {
			break
		}
		if below := w.counts[rest*columns+i]; below <= w.skip {
			w.skip -= below
			continue
		}
		if rest == 0 {
			w.out[w.written] = w.next
			w.out[w.written].base.Flip(b.position())
			w.written++
			if w.written == len(w.out) {
				return false
			}
			continue
		}
		w.next.base.Flip(b.position())
		if !w.walk(i, rest) {
			return false
		}
		w.next.base.Flip(b.position())
	}
	return true
}
