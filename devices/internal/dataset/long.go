package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"treverse/devices/internal/dump"
	"treverse/devices/internal/table"
	"treverse/internal/text"
	"treverse/protocol"
)

// session names one readout in a long table: by a number, or else by a label.
type session struct {
	device  string
	at      protocol.Conditions
	readout float64
	label   string
}

// longTable has a row for each cell of each readout, in any order. For SRAM a row
// may hold many cells, from a byte to a whole readout.
type longTable struct {
	*table.Table
	*table.Header
	binary bool
	memory []dump.Bits // of each row, if rows hold many cells
}

func (r *reader) readLong(t *table.Table) error {
	labels := []string{"device", "readout", "voltage", "temperature"}
	h, err := t.Header(r.wants([]string{"cell", "value"}, labels...))
	if errors.Is(err, table.ErrNoHeader) && (r.Columns["cell"] == "" || text.Fold(r.Columns["cell"]) == unwanted) && r.Rows == "" {
		h, err = t.Header(r.wants([]string{"value"}, labels...))
	}
	if errors.Is(err, table.ErrNoHeader) && r.namesColumns() {
		return fmt.Errorf("%w; the first row has %s", err, text.Quote(strings.Join(t.Rows[0].Cells, ", ")))
	} else if err != nil {
		return err
	}
	r.format = strings.TrimPrefix(r.format+" with a long table", "table with a ")
	l := &longTable{Table: t, Header: h, binary: r.Type == SRAM}
	if err := r.steadyReadings(t, h); err != nil {
		return err
	}
	if !r.numbered() && r.Columns["readout"] == "" {
		l.takeTimeForReadout()
	}
	if err := l.unpackMemory(); err != nil {
		return err
	}
	found, err := l.collect(session{device: r.device, at: r.at})
	r.found = found
	noteColumns(t, h, h.Unused())
	return err
}

// takeTimeForReadout tells readouts apart by a column of times, if cells repeat and each time has them all.
func (l *longTable) takeTimeForReadout() {
	_, hasReadout := l.Columns["readout"]
	i := slices.IndexFunc(l.Cells, func(heading string) bool {
		_, ok := text.Match(heading, append([]string{"time", "date", "created_at"}, otherNames["time"]...))
		return ok
	})
	if cell, hasCell := l.Columns["cell"]; !hasReadout && hasCell && i >= 0 {
		times, cells := map[string]bool{}, map[string]bool{}
		for _, row := range l.Rows {
			if max(i, cell.Index) < len(row.Cells) {
				times[row.Cells[i]], cells[row.Cells[cell.Index]] = true, true
			}
		}
		if len(times)*len(cells) <= len(l.Rows) {
			l.Columns["readout"] = table.Column{Index: i, Name: "readout", Heading: l.Cells[i], Guessed: true}
		}
	}
}

// unpackMemory reads the values of SRAM, unless most are single bits.
func (l *longTable) unpackMemory() (err error) {
	if !l.binary {
		return nil
	}
	texts, lines, single := make([]string, len(l.Rows)), make([]int, len(l.Rows)), 0
	for i, row := range l.Rows {
		if texts[i], err = l.Cell(row, l.Columns["value"]); err != nil {
			return err
		}
		if _, isBit := bitIn(texts[i]); isBit {
			single++
		}
		lines[i] = row.Line
	}
	if 2*single < len(l.Rows) {
		l.memory, err = dump.Column(l.Name, texts, lines)
	}
	return err
}

// bitIn reads 0, 1 or −1, however a program for tables writes them.
func bitIn(cell string) (float64, bool) {
	switch strings.ToLower(cell) {
	case "0", "false", "-0.0":
		return 0, true
	case "1", "true", "+1":
		return 1, true
	case "-1", "−1":
		return -1, true
	}
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil && strings.ContainsAny(cell, ".,") && (v == 0 || math.Abs(v) == 1)
}

// collect sorts the rows into readouts.
func (l *longTable) collect(base session) (found []finding, _ error) {
	sessions, cells := map[session]map[int]int{}, map[int]bool{} // the row of each cell
	var order []session
	places, err := l.places()
	if err != nil {
		return nil, err
	}
	_, named := l.Columns["readout"]
	for i, row := range l.Rows {
		s, err := l.sessionOf(row, base)
		if err != nil {
			return nil, err
		}
		if places == nil && !named && l.memory != nil && l.memory[i].Len > 64 {
			s.readout = float64(i) // a whole readout on each row
		}
		if sessions[s] == nil {
			sessions[s], order = map[int]int{}, append(order, s)
		}
		cell := len(sessions[s])
		if places != nil {
			cell = places[i]
		}
		if _, twice := sessions[s][cell]; twice {
			return nil, l.Errorf(row, "cell %v stands twice in one readout; is the row repeated, or does another column tell the rows apart? "+
				"Name it under `columns` as device, readout, voltage or temperature%s", cell, l.unusedHint())
		}
		sessions[s][cell], cells[cell] = i, true
	}
	slices.SortStableFunc(order, func(a, b session) int { return cmp.Or(cmp.Compare(a.readout, b.readout), natural(a.label, b.label)) })
	all, step := slices.Sorted(maps.Keys(cells)), 1
	if l.memory != nil && len(all) > 1 {
		step = all[1] - all[0]
	}
	for _, s := range order {
		readout := Readout{file: l.Name, line: l.Rows[slices.Max(slices.Collect(maps.Values(sessions[s])))].Line}
		for n := range all {
			i, ok := sessions[s][all[0]+n*step]
			if !ok {
				return nil, fmt.Errorf("%s: readout %s of device %q at %v lacks cell %d; is a row lost, or the file cut off?",
					readout.Origin(), cmp.Or(s.label, fmt.Sprint(s.readout)), s.device, s.at, all[0]+n*step)
			}
			if err := l.appendRow(&readout, i); err != nil {
				return nil, err
			}
		}
		found = append(found, finding{device: s.device, at: s.at, readout: readout})
	}
	return found, nil
}

func (l *longTable) unusedHint() string {
	if unused := l.Unused(); unused != nil {
		return ": " + table.UnusedText(unused)
	}
	return ""
}

// places returns the number or the address of each row's cell, or nil if the rows are in order.
func (l *longTable) places() ([]int, error) {
	c, ok := l.Columns["cell"]
	if !ok {
		return nil, nil
	}
	inHex := l.binary && slices.ContainsFunc(l.Rows, func(row table.Row) bool {
		return c.Index < len(row.Cells) && strings.ContainsAny(row.Cells[c.Index], "abcdfxABCDFX") && hexWord.MatchString(row.Cells[c.Index])
	})
	places := make([]int, len(l.Rows))
	for i, row := range l.Rows {
		cell, err := l.Cell(row, c)
		if err != nil {
			return nil, err
		}
		if address, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(cell), "0x"), 16, 40); err == nil && inHex {
			places[i] = int(address)
			continue
		}
		if len(row.Cells[c.Index]) > 1 && c.Guessed && !table.Numeric(cell) { // a name such as RO12
			row.Cells[c.Index] = strings.TrimLeft(strings.ToLower(cell), "abcdefghijklmnopqrstuvwxyz_ ")
		}
		n, err := l.Number(row, c)
		if err != nil {
			return nil, err
		}
		if n < 0 || n > 1e12 || n != math.Trunc(n) {
			return nil, l.Errorf(row, "cell must be a whole number from 0, not %v", n)
		}
		places[i] = int(n)
	}
	return places, nil
}

func (l *longTable) appendRow(readout *Readout, i int) error {
	row, c := l.Rows[i], l.Columns["value"]
	switch {
	case l.memory != nil:
		readout.bits.Append(l.memory[i])
	case l.binary:
		v, ok := bitIn(row.Cells[c.Index])
		if !ok || v < 0 {
			return l.Errorf(row, "value: an SRAM cell is 0 or 1, not %s", text.Quote(row.Cells[c.Index]))
		}
		readout.bits.AppendBit(byte(v))
	default:
		v, err := l.Number(row, c)
		readout.values = append(readout.values, v)
		return explainCounters(l.Table, row, err)
	}
	return nil
}

// explainCounters replaces the error about a row in which counters run together as hex.
func explainCounters(t *table.Table, row table.Row, err error) error {
	if err == nil {
		return nil
	}
	if i := slices.IndexFunc(row.Cells, func(cell string) bool { return len(cell) > 32 && hexWord.MatchString(cell) }); i >= 0 {
		return t.Errorf(row, "column %d holds many counters run together in hex, and does not say how wide each is; convert each such cell to a file of its own, "+
			"as numpy.save('chip1_run1.npy', numpy.frombuffer(bytes.fromhex(cell), '>u4')) does for 32 bits", i+1)
	}
	return err
}

// sessionOf overrides the file's own labels with those that a row gives.
func (l *longTable) sessionOf(row table.Row, s session) (_ session, err error) {
	if c, ok := l.Columns["device"]; ok {
		if s.device, err = l.Cell(row, c); err != nil {
			return s, err
		}
	}
	if c, ok := l.Columns["readout"]; ok {
		if s.label, err = l.Cell(row, c); err != nil {
			return s, err
		}
		if n, err := l.Number(row, c); err == nil {
			s.readout, s.label = n, ""
		}
	}
	s.at, err = cornerIn(l.Table, row, l.Columns, s.at)
	return s, err
}
