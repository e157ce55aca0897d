package dataset

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"treverse/devices/internal/table"
	"treverse/engine"
	"treverse/internal/text"
	"treverse/protocol"
)

// maxTrace is the size of the largest trace, in bytes.
const maxTrace = 64 << 20

// Trace is one column of a log of conditions.
type Trace struct {
	Times  []engine.Time // from the first row
	Values []protocol.Conditions
	Digest [sha256.Size]byte
	// Converted is true if some temperature was in another unit than C.
	Converted bool

	Heading    string   // of the column
	Unused     []string // the headings of those that are neither it nor the time
	TimeFormat string
	Remarks    text.Remarks
}

// ReadTrace reads the column voltage or temperature of a table.
func ReadTrace(path, column string) (*Trace, error) {
	data, err := text.ReadBytes(path, maxTrace)
	if err != nil {
		return nil, err
	}
	return parseTrace(path, data, column)
}

func parseTrace(name string, data []byte, column string) (*Trace, error) {
	kind, err := table.Identify(data)
	var t *table.Table
	var sheet *table.Sheet
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case kind == table.XLSX:
		t, sheet, err = sheetOf(name, data)
	case kind == table.Unknown:
		t, err = table.Parse(name, data)
	default:
		return nil, fmt.Errorf("%s: a trace is a table with the columns time and %s, which NumPy's files cannot name; save it as CSV", name, column)
	}
	if err != nil {
		return nil, err
	}
	values := table.Want{Name: column, Others: otherNames[column], Required: true}
	h, err := t.Header([]table.Want{{Name: "time", Others: otherNames["time"], Required: true}, values, {Name: "date"}})
	if errors.Is(err, table.ErrNoHeader) {
		if dated, other := t.Header([]table.Want{{Name: "date", Required: true}, values}); other == nil {
			h, err = dated, nil
		} else if indexed, other := t.Header([]table.Want{values}); other == nil && indexed.Cells[0] == "" && isText(t.Rows[0].Cells[0]) {
			// pandas gives an index of dates no heading.
			h, err, indexed.Columns["time"] = indexed, nil, table.Column{Name: "time"}
		}
	}
	if err != nil {
		return nil, err
	}
	seconds, format, err := timesOf(t, h, sheet)
	if err != nil {
		return nil, err
	}
	log := &Trace{Digest: sha256.Sum256(data), Heading: h.Columns[column].Heading, Unused: h.Unused(), TimeFormat: format}
	for i, row := range t.Rows {
		if seconds[i] < seconds[0] || i > 0 && engine.Seconds(seconds[i]-seconds[0]) <= log.Times[i-1] {
			return nil, t.Errorf(row, "the time is not after that of the row before; sort the rows and drop repeats, and give times that pass midnight their dates")
		}
		at, err := cornerIn(t, row, h.Columns, protocol.Conditions{})
		if err != nil {
			return nil, err
		}
		if column == "temperature" {
			_, err := t.Quantity(row, h.Columns[column], text.Celsius)
			log.Converted = log.Converted || err != nil
		}
		log.Times, log.Values = append(log.Times, engine.Seconds(seconds[i]-seconds[0])), append(log.Values, at)
	}
	t.NoteSkipped()
	log.Remarks = t.Remarks
	return log, nil
}
