package dump

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"treverse/internal/text"
)

// RecordFormat is a format whose lines each carry an address and a checksum.
type RecordFormat struct {
	name  string
	shape *regexp.Regexp
	read  func(r *records, line string) error
}

// The two formats of records.
var (
	IntelHex = &RecordFormat{"Intel HEX", regexp.MustCompile(`^:[[:xdigit:]]{10}`), (*records).intel}
	SRecords = &RecordFormat{"S-records", regexp.MustCompile(`^[Ss]\d[[:xdigit:]]{8}`), (*records).motorola}
)

// Fits reports whether a document is in the format: whether two of its first lines are records, or its only one.
func (f *RecordFormat) Fits(document string) bool {
	seen, found := 0, 0
	for line := range strings.Lines(document) {
		if l := scanStamps(line); l != "" {
			seen++
			if f.shape.MatchString(l) {
				found++
			}
		}
		if seen == 100 {
			break
		}
	}
	return found >= min(2, max(1, seen))
}

// records is the state of reading a file of them.
type records struct {
	pieces []piece
	line   int
	base   int64 // Intel HEX: what is added to addresses
	ended  bool  // by the record just read
	// counted is set by the record that counts S-records, after which the one that ends them may be left out.
	counted bool
}

// Parse reads records. An end record parts two power-ups.
func (f *RecordFormat) Parse(name, document string) (*Dump, error) {
	d, r, last := &Dump{Format: f.name}, &records{}, 1
	finish := func() error {
		if r.pieces == nil {
			return fmt.Errorf("%s:%d: an end record follows no data; is it repeated?", name, last)
		}
		up, err := assemble(name, r.pieces)
		d.PowerUps, *r = append(d.PowerUps, up), records{}
		return err
	}
	for i, line := range strings.Split(document, "\n") {
		l := scanLine(line)
		r.line = i + 1
		switch {
		case l.kind == blank:
		case l.kind == comment:
			d.Remarks.Note(name, r.line, "a comment is skipped")
		case !f.shape.MatchString(l.text) && r.pieces == nil && !l.resembles(&exampleRecord):
			d.Remarks.Warn(name, r.line, "skipped "+text.Quote(l.text)+", which is not data")
		case !f.shape.MatchString(l.text):
			return nil, fmt.Errorf("%s:%d: %s is not a record of %s; is the line garbled?", name, r.line, text.Quote(l.text), f.name)
		default:
			if err := f.read(r, l.text); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", name, r.line, err)
			}
			last = r.line
			if r.ended {
				if err := finish(); err != nil {
					return nil, err
				}
			}
		}
	}
	if r.counted {
		err := finish()
		return d, err
	}
	if r.pieces != nil || d.PowerUps == nil {
		return nil, fmt.Errorf("%s:%d: the end record of %s is missing; is the file cut off?", name, last, f.name)
	}
	return d, nil
}

var exampleRecord = line{text: ":10000000" + strings.Repeat("0", 34)}

func (r *records) add(address int64, memory []byte) {
	if len(memory) > 0 {
		r.pieces = append(r.pieces, piece{FromBytes(memory), 8 * address, r.line})
	}
}

// checked decodes a record's bytes. The first counts them, less some, and all add up to a sum.
func checked(digits string, uncounted int, sum byte) ([]byte, bool) {
	record, err := hex.DecodeString(digits)
	for _, b := range record {
		sum -= b
	}
	return record, err == nil && len(record) == int(record[0])+uncounted && sum == 0
}

func bigEndian(b []byte) (n int64) {
	for _, part := range b {
		n = n<<8 | int64(part)
	}
	return n
}

// intel reads length, address, type, data and checksum.
func (r *records) intel(line string) error {
	record, ok := checked(line[1:], 5, 0)
	if !ok {
		return errors.New("the Intel HEX record has a wrong length or checksum")
	}
	switch kind, body := record[3], record[4:len(record)-1]; {
	case kind == 0:
		r.add(r.base+bigEndian(record[1:3]), body)
	case kind == 1:
		r.ended = true
	case kind == 2 && len(body) == 2:
		r.base = bigEndian(body) << 4
	case kind == 4 && len(body) == 2:
		r.base = bigEndian(body) << 16
	case kind != 3 && kind != 5: // those say where a program starts
		return fmt.Errorf("no Intel HEX record is of type %d and this length", kind)
	}
	return nil
}

// motorola reads type, length, address, data and checksum.
func (r *records) motorola(line string) error {
	kind := line[1] - '0'
	width := [10]int{2, 2, 3, 4, 0, 2, 3, 4, 3, 2}[kind]
	record, ok := checked(line[2:], 1, 0xff)
	if !ok || width == 0 || len(record) < width+2 {
		return errors.New("the S-record has a wrong type, length or checksum")
	}
	switch address := bigEndian(record[1 : 1+width]); kind {
	case 0: // a title
	case 1, 2, 3:
		r.add(address, record[1+width:len(record)-1])
		r.counted = false
	case 5, 6:
		r.counted = true
		if address != int64(len(r.pieces)) {
			return fmt.Errorf("this record counts %d of data, but there are %d; is one lost?", address, len(r.pieces))
		}
	default:
		r.ended = true
	}
	return nil
}
