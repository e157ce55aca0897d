package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"treverse/internal/table"
	"treverse/internal/units"
	"treverse/protocol"
)

// session names one readout in a long table.
type session struct {
	device  string
	at      protocol.Conditions
	readout float64
}

// loadLong reads a table with a row for each cell of each readout, in any order.
func (l *loader) loadLong(t *table.Table, columns map[string]table.Column, device string, at protocol.Conditions) error {
	type measured struct {
		values map[int]float64
		line   int
	}
	sessions, cells := map[session]*measured{}, map[int]bool{}
	var order []session
	for _, row := range t.Rows {
		s, err := sessionOf(t, row, columns, session{device: device, at: at})
		if err != nil {
			return err
		}
		cell, err := t.Number(row, columns["cell"])
		if err != nil {
			return err
		}
		if cell < 0 || cell > 1e9 || cell != math.Trunc(cell) {
			return t.Errorf(row, "cell must be a whole number from 0, not %v", cell)
		}
		if sessions[s] == nil {
			sessions[s], order = &measured{values: map[int]float64{}}, append(order, s)
		}
		m := sessions[s]
		if _, twice := m.values[int(cell)]; twice {
			return t.Errorf(row, "cell %v stands twice in one readout; do the columns device, readout, voltage and temperature tell the rows apart?", cell)
		}
		if m.values[int(cell)], err = value(t, row, columns["value"], l.Binary); err != nil {
			return err
		}
		m.line, cells[int(cell)] = row.Line, true
	}
	slices.SortStableFunc(order, func(a, b session) int { return cmp.Compare(a.readout, b.readout) })
	first := slices.Min(slices.Collect(maps.Keys(cells)))
	for _, s := range order {
		m := sessions[s]
		r := Readout{origin: fmt.Sprintf("%s:%d", t.Name, m.line)}
		for cell := first; cell < first+len(cells); cell++ {
			v, ok := m.values[cell]
			if !ok {
				return fmt.Errorf("%s: readout %v of device %q at %v lacks cell %d; is the file cut off?", r.origin, s.readout, s.device, s.at, cell)
			}
			r.values = append(r.values, v)
		}
		d := l.device(s.device)
		d.Readouts[s.at] = append(d.Readouts[s.at], r)
	}
	return nil
}

// sessionOf overrides the file's own labels with those that a row gives.
func sessionOf(t *table.Table, row table.Row, columns map[string]table.Column, s session) (_ session, err error) {
	if c, ok := columns["device"]; ok {
		if s.device, err = t.Cell(row, c); err != nil {
			return s, err
		}
	}
	if c, ok := columns["readout"]; ok {
		if s.readout, err = t.Number(row, c); err != nil {
			return s, err
		}
	}
	s.at, err = cornerIn(t, row, columns, s.at)
	return s, err
}

// cornerIn overrides a corner with a row's voltage and temperature, where the
// table has those columns.
func cornerIn(t *table.Table, row table.Row, columns map[string]table.Column, at protocol.Conditions) (protocol.Conditions, error) {
	if c, ok := columns["voltage"]; ok {
		v, err := t.Quantity(row, c, units.Voltage)
		if err != nil {
			return at, err
		}
		if at.Voltage = protocol.Volts(v); v <= 0 || v > 20 {
			return at, t.Errorf(row, "a supply of %v V is not plausible; for millivolts, name the column \"voltage (mV)\"", v)
		}
	}
	if c, ok := columns["temperature"]; ok {
		v, err := t.Quantity(row, c, units.Temperature)
		if err != nil {
			return at, err
		}
		if at.Temperature = protocol.Celsius(v); v < -200 || v > 200 {
			return at, t.Errorf(row, "%v C is not plausible; for kelvins, name the column \"temperature (K)\"", v)
		}
	}
	return at, nil
}
