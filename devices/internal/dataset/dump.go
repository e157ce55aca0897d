package dataset

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"

	"treverse/internal/text"
)

// parseRaw takes a file as the bytes of one power-up.
func parseRaw(name string, data []byte) ([]Readout, error) {
	if len(data) >= 64 && len(bytes.Trim(data, "0123456789abcdefABCDEFxX:, \t\r\n")) == 0 {
		return nil, fmt.Errorf("%s:1: this is hex text, but its name says raw bytes; end the name with .hex or .txt", name)
	}
	return []Readout{{bytes: data, origin: name}}, nil
}

// parseHex reads Intel HEX, or hex digits with optional 0x, separators and
// "address:" columns. Lines without addresses are each a readout if perLine is
// set; otherwise the file is one.
func parseHex(name string, data []byte, perLine bool) ([]Readout, error) {
	s, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var readouts []Readout
	for i, line := range strings.Split(s, "\n") {
		origin := fmt.Sprintf("%s:%d", name, i+1)
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		b, addressed, err := hexLine(line)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
		if readouts == nil || perLine && !addressed {
			readouts = append(readouts, Readout{})
		}
		r := &readouts[len(readouts)-1]
		r.bytes, r.origin = append(r.bytes, b...), origin
	}
	if readouts == nil || len(readouts[0].bytes) == 0 {
		return nil, fmt.Errorf("%s:1: the file holds no bytes", name)
	}
	return readouts, nil
}

func hexLine(line string) (data []byte, addressed bool, err error) {
	address, rest, addressed := strings.Cut(line, ":")
	if addressed {
		// Dumping tools follow the bytes with the same as text.
		line, _, _ = strings.Cut(rest, "|")
		if fields := strings.Split(strings.TrimSpace(line), "  "); len(fields) > 1 && len(strings.Fields(fields[0])[0]) > 2 {
			line = fields[0]
		}
	}
	for _, word := range strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t,;", r) }) {
		b, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(word), "0x"))
		if err != nil {
			return nil, false, fmt.Errorf("%s is not whole bytes in hex", text.Quote(word))
		}
		data = append(data, b...)
	}
	if addressed && address == "" {
		data, err = intelRecord(data)
	}
	return data, addressed, err
}

// intelRecord returns the data of a record: length, address, type, data, checksum.
func intelRecord(record []byte) ([]byte, error) {
	var sum byte
	for _, b := range record {
		sum += b
	}
	if len(record) < 5 || len(record) != 5+int(record[0]) || sum != 0 {
		return nil, fmt.Errorf("the Intel HEX record has a wrong length or checksum")
	}
	if record[3] != 0 {
		return nil, nil
	}
	return record[4 : len(record)-1], nil
}
