package dataset

import (
	"slices"
	"strings"
	"unicode"

	"treverse/devices/internal/table"
	"treverse/internal/text"
)

// seriesIn finds the headings that differ only in a number, as RO0, RO1 and so on do, if they
// are at least half of all. It returns what they share. The other columns hold something else.
func seriesIn(headings []string) (stem string, member []bool) {
	stems, counts, named := make([]string, len(headings)), map[string]int{}, 0
	for j, heading := range headings {
		stems[j] = strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, heading)
		if heading == "" {
			stems[j] = "?"
			continue
		}
		named++
		if counts[stems[j]]+1 > counts[stem] {
			stem = stems[j]
		}
		counts[stems[j]]++
	}
	if counts[stem] < 2 || 2*counts[stem] < named {
		return "", nil
	}
	for _, s := range stems {
		member = append(member, s == stem)
	}
	return stem, member
}

// rowsUnder returns what the rows are if the columns are a series of some stem, or "".
func rowsUnder(stem string) string {
	switch {
	case slices.Contains([]string{"cell", "ro", "osc", "oscillator", "bit", "byte"}, stem):
		return "readouts"
	case stem == "readout", slices.Contains(otherNames["readout"], stem):
		return "cells"
	}
	return ""
}

// readWide reads a matrix whose header is a series. Columns beside that may name each row's chip and
// conditions, and the rows that share those are a matrix of their own.
func (r *reader) readWide(t *table.Table, header table.Row) error {
	stem, member := seriesIn(header.Cells)
	labels := table.Row{Line: header.Line, Cells: slices.Clone(header.Cells)}
	for j := range labels.Cells {
		if member[j] {
			labels.Cells[j] = ""
		}
	}
	h, err := t.HeaderOf(labels, r.wants(nil, "device", "readout", "cell", "voltage", "temperature"))
	if err != nil {
		return err
	}
	if err := r.steadyReadings(t, h); err != nil {
		return err
	}
	if slices.Contains([]string{"c", "degc", "v", "mv"}, stem) && !unicode.IsLetter(rune(header.Cells[slices.Index(member, true)][0])) {
		t.Remarks.Warn(t.Name, header.Line, "the headings look like conditions, but all columns are taken for one corner; give each corner a file, and name it with {condition}")
	}
	var order []session
	groups := map[session][]table.Row{}
	for _, row := range t.Rows {
		s, err := (&longTable{Table: t, Header: h}).sessionOf(row, session{device: r.device, at: r.at})
		if err != nil {
			return err
		}
		s.readout, s.label = 0, ""
		if groups[s] == nil {
			order = append(order, s)
		}
		groups[s] = append(groups[s], row)
	}
	layout := matrixLayout{headings: header.Cells, measured: member, rowsAre: rowsUnder(stem)}
	if _, ok := h.Columns["readout"]; ok {
		layout.rowsAre = "readouts"
	} else if _, ok := h.Columns["cell"]; ok {
		layout.rowsAre = "cells"
	}
	all, format, device := t.Rows, r.format, r.device
	for _, s := range order {
		t.Rows, r.device, r.at, r.format = groups[s], s.device, s.at, format
		if err := r.readValues(t, layout); err != nil {
			return err
		}
	}
	t.Rows, r.device = all, device
	noteColumns(t, h, slices.DeleteFunc(h.Unused(), func(heading string) bool { return heading == "" || strings.HasPrefix(text.Fold(heading), "unnamed:") }))
	return nil
}
