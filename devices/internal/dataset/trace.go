package dataset

import (
	"crypto/sha256"
	"time"

	"treverse/engine"
	"treverse/internal/table"
	"treverse/internal/text"
	"treverse/internal/units"
	"treverse/protocol"
)

// maxTrace is the size of the largest trace, in bytes.
const maxTrace = 64 << 20

// Trace is one column of a log of conditions.
type Trace struct {
	Times  []engine.Time // from the first row
	Values []protocol.Conditions
	Digest [sha256.Size]byte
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
	t, err := table.Parse(name, data)
	if err != nil {
		return nil, err
	}
	columns, err := t.Header([]string{"time", column}, nil)
	if err != nil {
		return nil, err
	}
	log := &Trace{Digest: sha256.Sum256(data)}
	var first float64
	for i, row := range t.Rows {
		seconds, err := timeOf(t, row, columns["time"])
		if err != nil {
			return nil, err
		}
		if i == 0 {
			first = seconds
		}
		if seconds < first || i > 0 && engine.Seconds(seconds-first) <= log.Times[i-1] {
			return nil, t.Errorf(row, "the time is not after that of the row before; sort the rows and drop repeats")
		}
		at, err := cornerIn(t, row, columns, protocol.Conditions{})
		if err != nil {
			return nil, err
		}
		log.Times, log.Values = append(log.Times, engine.Seconds(seconds-first)), append(log.Values, at)
	}
	return log, nil
}

// timeOf reads a span of time or an ISO 8601 date, in seconds. Other dates are
// refused: 01/02 could be either month.
func timeOf(t *table.Table, row table.Row, column table.Column) (float64, error) {
	cell, err := t.Cell(row, column)
	if err != nil {
		return 0, err
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04", "2006-01-02 15:04", time.DateOnly} {
		if date, err := time.Parse(layout, cell); err == nil {
			return float64(date.UnixMilli()) / 1000, nil
		}
	}
	return t.Quantity(row, column, units.Time)
}
