package dataset

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npz"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"treverse/engine"
)

// The writers here share nothing with the readers.

// newChip returns power-ups of some memory, in which each bit is wrong at some rate.
func newChip(seed, readouts, size int, ber float64) (chip [][]byte) {
	random, truth := engine.Key(seed).Stream(), make([]byte, size)
	for i := range truth {
		truth[i] = byte(random.Below(256))
	}
	for range readouts {
		memory := slices.Clone(truth)
		for bit := range 8 * size {
			if random.Uniform() < ber {
				memory[bit/8] ^= 1 << (bit % 8)
			}
		}
		chip = append(chip, memory)
	}
	return chip
}

func cellsOf(memory []byte) (cells []float64) {
	for bit := range 8 * len(memory) {
		cells = append(cells, float64(memory[bit/8]>>(bit%8)&1))
	}
	return cells
}

// style is what varies within a layout.
type style struct {
	width, word    int // bytes on a line, and in a word
	base           int // the first address
	upper          bool
	separator, end string
	stamp, banner  string
}

func (s style) hex(format string, args ...any) string {
	if s.upper {
		format = strings.ReplaceAll(format, "x", "X")
	}
	return fmt.Sprintf(format, args...)
}

func join[T any](items []T, separator string, format func(T) string) string {
	var parts []string
	for _, item := range items {
		parts = append(parts, format(item))
	}
	return strings.Join(parts, separator)
}

func (s style) words(row []byte, format func([]byte) string) string {
	return join(slices.Collect(slices.Chunk(row, s.word)), s.separator, format)
}

func (s style) padded(word []byte) string { return s.hex("%x", word) }

func characters(row []byte) string {
	return join(row, "", func(b byte) string { return string(rune(map[bool]byte{true: b, false: '.'}[b >= ' ' && b <= '~'])) })
}

func bitText(memory []byte, separator string) string {
	return join(cellsOf(memory), separator, func(v float64) string { return "01"[int(v):][:1] })
}

// layout writes power-ups into one file.
type layout struct {
	name    string
	write   func(style, [][]byte) string
	several bool // a file can hold several power-ups
	// whole is set if a line holds a whole readout, so that losing it loses just that.
	whole, packed bool
}

// lines makes a layout that writes each power-up a row at a time, with something between two.
func lines(name, between string, row func(s style, at int, row []byte) string, last func(s style, size int) string) layout {
	return layout{name: name, several: true, write: func(s style, chip [][]byte) string {
		out := []string(nil)
		if s.banner != "" {
			out = append(out, s.banner)
		}
		for i, memory := range chip {
			if i > 0 && between != "none" {
				out = append(out, between)
			}
			for at := 0; at < len(memory); at += s.width {
				out = append(out, s.stamp+row(s, at, memory[at:min(at+s.width, len(memory))]))
			}
			if last != nil {
				out = append(out, s.stamp+last(s, len(memory)))
			}
		}
		return strings.Join(out, s.end) + s.end
	}}
}

func checksum(record []byte) (sum byte) {
	for _, b := range record {
		sum += b
	}
	return sum
}

// matrix makes a layout of a table, from a function that gives its rows.
func matrix(name string, whole bool, rows func(values [][]float64) [][]string) layout {
	return layout{name: name, several: true, whole: whole, write: func(s style, chip [][]byte) string {
		var values [][]float64
		for _, memory := range chip {
			values = append(values, cellsOf(memory))
		}
		return s.table(rows(values))
	}}
}

func (s style) table(rows [][]string) string {
	separator := s.separator
	if rows[0][0] == "" && strings.TrimSpace(separator) == "" {
		separator = "\t"
	}
	return join(rows, s.end, func(row []string) string { return strings.Join(row, separator) }) + s.end
}

func byReadout(values [][]float64) (rows [][]string) {
	for _, readout := range values {
		rows = append(rows, strings.Fields(strings.Trim(fmt.Sprint(readout), "[]")))
	}
	return rows
}

func byCell(values [][]float64) [][]string {
	rows := make([][]string, len(values[0]))
	for _, readout := range values {
		for cell, v := range readout {
			rows[cell] = append(rows[cell], fmt.Sprint(v))
		}
	}
	return rows
}

// numbered adds the header and the index that pandas does.
func numbered(rows [][]string) [][]string {
	out := [][]string{{""}}
	for j := range rows[0] {
		out[0] = append(out[0], fmt.Sprint(j))
	}
	for i, row := range rows {
		out = append(out, append([]string{fmt.Sprint(i)}, row...))
	}
	return out
}

func long(values [][]float64) [][]string {
	rows := [][]string{{"Run", "value", "cell"}}
	for r, readout := range values {
		for cell, v := range readout {
			rows = append(rows, []string{fmt.Sprint(r), fmt.Sprint(v), fmt.Sprint(cell)})
		}
	}
	return rows
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func asArray(values [][]float64) *mat.Dense {
	return mat.NewDense(len(values), len(values[0]), slices.Concat(values...))
}

// packedForms write a row of values for each readout.
var packedForms = map[string]func(values [][]float64) string{
	"npy": func(values [][]float64) string {
		var b bytes.Buffer
		must(npy.Write(&b, asArray(values)))
		return b.String()
	},
	"npz, transposed": func(values [][]float64) string {
		var b bytes.Buffer
		w := npz.NewWriter(&b)
		must(w.Write("arr_0.npy", mat.DenseCopyOf(asArray(values).T())))
		must(w.Close())
		return b.String()
	},
	"xlsx": func(values [][]float64) string {
		book := excelize.NewFile()
		for r, readout := range values {
			at, _ := excelize.CoordinatesToCellName(r+2, 3)
			must(book.SetSheetCol("Sheet1", at, &readout))
		}
		b, err := book.WriteToBuffer()
		must(err)
		return b.String()
	},
}

var tableForms = []struct {
	name  string
	whole bool
	rows  func([][]float64) [][]string
}{
	{"a row for each cell", false, byCell},
	{"a row for each readout", true, byReadout},
	{"pandas, by cell", false, func(v [][]float64) [][]string { return numbered(byCell(v)) }},
	{"pandas, by readout", true, func(v [][]float64) [][]string { return numbered(byReadout(v)) }},
	{"long", false, long},
}

var sramLayouts = func() []layout {
	plain := func(s style, _ int, row []byte) string { return s.words(row, s.padded) }
	all := []layout{
		{name: "raw", packed: true, write: func(_ style, chip [][]byte) string { return string(chip[0]) }},
		lines("hex", "", plain, nil),
		lines("hex between messages", "--- reset ---", plain, nil),
		lines("hex without breaks", "none", plain, nil),
		lines("hex run together", "", func(s style, _ int, row []byte) string { return s.padded(row) }, nil),
		lines("hex with 0x", "", func(s style, _ int, row []byte) string {
			return s.words(row, func(w []byte) string { return "0x" + s.padded(w) }) + s.separator
		}, nil),
		lines("hex without padding", "", func(s style, _ int, row []byte) string {
			return s.words(row, func(w []byte) string {
				return s.hex("%x", binary.BigEndian.Uint64(append(make([]byte, 8-len(w)), w...)))
			})
		}, nil),
		lines("hex with colons", "", func(s style, _ int, row []byte) string { return strings.ReplaceAll(s.hex("% x", row), " ", ":") }, nil),
		lines("decimal bytes", "", func(s style, _ int, row []byte) string {
			return join(row, s.separator, func(b byte) string { return fmt.Sprint(b) })
		}, nil),
		lines("addresses with a colon", "none", func(s style, at int, row []byte) string { return s.hex("%x: ", s.base+at) + plain(s, at, row) }, nil),
		lines("addresses alone", "", func(s style, at int, row []byte) string { return s.hex("%010x  ", s.base+at) + plain(s, at, row) }, nil),
		lines("decimal addresses", "", func(s style, at int, row []byte) string { return fmt.Sprintf("%d = ", s.base+at) + plain(s, at, row) }, nil),
		lines("characters", "none", func(s style, at int, row []byte) string {
			return s.hex("%08x: ", s.base+at) + plain(s, at, row) + "  " + characters(row)
		}, nil),
		lines("characters in bars", "none", func(s style, at int, row []byte) string {
			return s.hex("%08x  % x  |%s|", s.base+at, row, characters(row))
		},
			func(s style, size int) string { return s.hex("%08x", s.base+size) }),
		lines("a log", "Power-up done", func(s style, at int, row []byte) string {
			return fmt.Sprintf("\x1b[0;32mI (%d) puf: 0x%08x   % x\x1b[0m", 300+at, s.base+at, row)
		}, nil),
		lines("bits", "", func(_ style, _ int, row []byte) string { return bitText(row, "") }, nil),
		lines("bits apart", "", func(s style, _ int, row []byte) string { return bitText(row, s.separator) }, nil),
		lines("bits in groups", "none", func(s style, _ int, row []byte) string {
			return s.words(row, func(w []byte) string { return bitText(w, "") })
		}, nil),
		lines("bits without padding", "", func(s style, _ int, row []byte) string {
			return join(row, s.separator, func(b byte) string { t := bitText([]byte{b}, ""); return strings.TrimLeft(t[:7], "0") + t[7:] })
		}, nil),
		lines("Intel HEX", "none", func(s style, at int, row []byte) string {
			record := append([]byte{byte(len(row)), byte(at >> 8), byte(at), 0}, row...)
			return s.hex(":%x", append(record, -checksum(record)))
		}, func(style, int) string { return ":00000001FF" }),
		lines("S-records", "none", func(s style, at int, row []byte) string {
			record := append(binary.BigEndian.AppendUint32([]byte{byte(len(row) + 5)}, uint32(s.base+at)), row...)
			return "S3" + s.hex("%x", append(record, ^checksum(record)))
		}, func(style, int) string { return "S70500000000FA" }),
		{name: "a power-up on each line", several: true, whole: true, write: func(s style, chip [][]byte) string {
			return join(chip, s.end, func(memory []byte) string { return s.stamp + s.words(memory, s.padded) })
		}},
		{name: "a power-up in each cell", several: true, whole: true, write: func(s style, chip [][]byte) string {
			return "temperature,data" + s.end + join(chip, s.end, func(memory []byte) string { return "25," + s.padded(memory) })
		}},
	}
	for _, form := range tableForms {
		all = append(all, matrix(form.name, form.whole, form.rows))
	}
	for _, name := range []string{"npy", "npz, transposed", "xlsx"} {
		all = append(all, layout{name: name, several: true, packed: true, write: func(_ style, chip [][]byte) string {
			var values [][]float64
			for _, memory := range chip {
				values = append(values, cellsOf(memory))
			}
			return packedForms[name](values)
		}})
	}
	return all
}()
