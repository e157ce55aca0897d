package dataset

import (
	"maps"
	"math"
	"slices"

	"treverse/devices/internal/table"
	"treverse/internal/text"
	"treverse/protocol"
)

// gauge is voltage or temperature, as a column of a table gives it. A sensor's readings
// waver about the value that was set, and would otherwise make a corner of each readout.
type gauge struct {
	name string
	// step is that of the values that people set, and spread the most that readings of one of them differ.
	step, spread float64
	of           func(*protocol.Conditions) *float64
}

var gauges = [2]gauge{
	{"voltage", 0.005, 0.02, func(at *protocol.Conditions) *float64 { return (*float64)(&at.Voltage) }},
	{"temperature", 0.5, 4, func(at *protocol.Conditions) *float64 { return (*float64)(&at.Temperature) }},
}

// reading says where a file's values of a gauge come from.
type reading int

const (
	notInFile reading = iota
	steady
	wavering
)

// steadyReadings gives rows whose conditions only waver the same cell, that of their
// median. It leaves out a column that has only a likely name, and no numbers.
func (r *reader) steadyReadings(t *table.Table, h *table.Header) error {
	for i, g := range gauges {
		c, ok := h.Columns[g.name]
		if !ok {
			continue
		}
		rowsAt, only := map[float64][]table.Row{}, map[string]table.Column{g.name: c}
		for _, row := range t.Rows {
			at, err := cornerIn(t, row, only, protocol.Conditions{})
			if err == nil {
				rowsAt[*g.of(&at)] = append(rowsAt[*g.of(&at)], row)
			} else if c.Index < len(row.Cells) && table.Numeric(row.Cells[c.Index]) {
				return err
			}
		}
		r.readings[i] = steady
		if len(rowsAt) == 0 && c.Guessed {
			r.readings[i] = notInFile
			delete(h.Columns, g.name)
		}
		// A column with the reader's own name is more likely to hold what was set.
		gap, least := 1.9*g.step, 3
		if c.Guessed {
			gap, least = 3*g.step, 2
		}
		for values := slices.Sorted(maps.Keys(rowsAt)); len(values) > 0; {
			n, rows := 1, rowsAt[values[0]]
			for ; n < len(values) && values[n]-values[n-1] < gap; n++ {
				rows = append(rows, rowsAt[values[n]]...)
			}
			if n >= least && values[n-1]-values[0] < g.spread {
				r.readings[i] = wavering
				median := rows[len(rows)/2].Cells[c.Index]
				for _, row := range rows {
					row.Cells[c.Index] = median
				}
			}
			values = values[n:]
		}
		if remedy := ""; r.readings[i] == wavering {
			if c.Guessed {
				remedy = "; if they were set so, name it under `columns` as " + g.name
			}
			t.Remarks.Warn(t.Name, h.Line, "the column "+text.Quote(c.Heading)+" wavers as a sensor's log does, so values near one another count as one corner"+remedy)
		}
	}
	return nil
}

// level is a value of a gauge at which a set has readouts.
type level struct {
	value float64
	reach float64 // how far a sensor's reading of it may be off; 0 if it looks like a setting
}

// settle returns the corner that a file's readings stand for: one that the set has
// already, if either looks like a sensor's and they are near.
func (s *Set) settle(at protocol.Conditions, r *reader) protocol.Conditions {
	for i, g := range gauges {
		v, reach := g.of(&at), 0.0
		switch steps := *v / g.step; {
		case r.readings[i] == notInFile:
			continue
		case r.readings[i] == wavering:
			*v, reach = math.Round(steps/2)/(0.5/g.step), 2.5*g.step
		case math.Abs(steps-math.Round(steps)) > 1e-6:
			reach = 1.5 * g.step
		}
		near := slices.IndexFunc(s.levels[i], func(l level) bool { return math.Abs(l.value-*v) <= max(l.reach, reach) })
		if near < 0 {
			s.levels[i] = append(s.levels[i], level{*v, reach})
			continue
		}
		l := &s.levels[i][near]
		if l.value != *v && r.readings[i] != wavering {
			s.Remarks.Warn(r.path, 0, "its "+g.name+" is so near another that both count as one corner")
		}
		*v, l.reach = l.value, max(l.reach, reach)
	}
	return at
}

// cornerIn overrides a corner with a row's voltage and temperature, where the
// table has those columns.
func cornerIn(t *table.Table, row table.Row, columns map[string]table.Column, at protocol.Conditions) (protocol.Conditions, error) {
	if c, ok := columns["voltage"]; ok {
		v, err := t.Quantity(row, c, text.Voltage)
		if err != nil {
			return at, err
		}
		at.Voltage = protocol.Volts(v)
		if v <= 0 || v > 20 {
			return at, t.Errorf(row, "a supply of %v V is not plausible; for millivolts, name the column \"voltage (mV)\"", v)
		}
	}
	if c, ok := columns["temperature"]; ok {
		v, err := t.Quantity(row, c, text.Temperature)
		if err != nil {
			return at, err
		}
		at.Temperature = protocol.Celsius(v)
		if v < -200 || v > 200 {
			return at, t.Errorf(row, "%v C is not plausible; for kelvins, name the column \"temperature (K)\"", v)
		}
	}
	return at, nil
}
