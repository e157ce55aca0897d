package dataset

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/protocol"
)

func drawStyle(t *rapid.T) style {
	pick := func(name string, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, name) }
	return style{
		width: rapid.SampledFrom([]int{4, 8, 16, 32}).Draw(t, "width"), word: rapid.SampledFrom([]int{1, 2, 4}).Draw(t, "word"),
		base: rapid.SampledFrom([]int{0, 0x600, 0x2000_0000}).Draw(t, "base"), upper: rapid.Bool().Draw(t, "upper"),
		separator: pick("separator", " ", ",", ", ", "\t", ";"), end: pick("end", "\n", "\r\n", "\r"),
		stamp:  pick("stamp", "", "", "10:15:42.123 -> ", "[2030-01-31 10:15:42.123] ", "2030-01-31T10:15:42Z "),
		banner: pick("banner", "", "", "=~=~=~= PuTTY log 2030.01.31 10:00:00 =~=~=~=", "Memory size: 1024", "\xfe\x80 ets Jun  8 2016"),
	}
}

// study is the files of two chips, and the cells that they hold.
type study struct {
	source Source
	files  []string // names and contents in turn
	want   [][]float64
	whole  bool
}

// load reads the files without a disk.
func (s *study) load() (readouts [][]float64, _ *Set, _ error) {
	set, devices := &Set{}, map[string]*Device{}
	for f := range slices.Chunk(s.files, 2) {
		device, readout, _ := strings.Cut(f[0], "/")
		r, err := readFile(&s.source, file{f[0], device, "", readout}, []byte(f[1]))
		if err == nil {
			err = set.add(devices, r)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(devices)) {
		set.Devices = append(set.Devices, devices[name])
	}
	if err := set.checkShapes(); err != nil || s.source.Type == Challenges {
		return nil, set, err
	}
	set.dropCopies()
	return slices.Collect(slices.Chunk(flat(set), set.Cells)), set, nil
}

func drawSRAM(t *rapid.T, l layout) *study {
	s, st := &study{source: Source{Type: SRAM}, whole: l.whole}, drawStyle(t)
	size, apart, seed := 4*rapid.IntRange(24, 70).Draw(t, "words"), !l.several || rapid.Bool().Draw(t, "apart"), rapid.IntRange(0, 1e6).Draw(t, "seed")
	if strings.Contains(l.name, "without breaks") || l.name == "bits in groups" || l.name == "hex with colons" {
		size -= size % st.width
	}
	for device := range 2 {
		chip := newChip(seed+device, 3+seed%3, size, 0.04)
		for i, memory := range chip {
			cells := cellsOf(memory)
			for c := range cells {
				cells[c] = 2*cells[c] - 1
			}
			if s.want = append(s.want, cells); apart {
				s.files = append(s.files, fmt.Sprint(device, "/", i), l.write(st, chip[i:i+1]))
			}
		}
		if !apart {
			s.files = append(s.files, fmt.Sprint(device), l.write(st, chip))
		}
	}
	return s
}

func drawOscillators(t *rapid.T, write func(style, [][]float64) string) *study {
	s, st, random := &study{}, drawStyle(t), engine.Key(rapid.IntRange(0, 1e6).Draw(t, "seed")).Stream()
	cells, readouts, drift := 2*rapid.IntRange(32, 80).Draw(t, "pairs"), rapid.IntRange(2, 20).Draw(t, "readouts"), rapid.Float64Range(0, 0.3).Draw(t, "drift")
	for device := range 2 {
		truth, chip := make([]float64, cells), make([][]float64, readouts)
		for cell := range truth {
			truth[cell] = 200 + 2*random.Normal()
		}
		for r := range chip {
			common := drift * random.Normal()
			for _, f := range truth {
				chip[r] = append(chip[r], math.Round(1e4*(f+common+0.1*random.Normal()))/1e4)
			}
		}
		s.want, s.files = append(s.want, chip...), append(s.files, fmt.Sprint(device), write(st, chip))
	}
	return s
}

func sameReadouts(a, b [][]float64) bool { return slices.EqualFunc(a, b, slices.Equal) }

// everyLayout runs a property on studies of each.
func everyLayout(t *testing.T, packed bool, property func(*rapid.T, *study)) {
	t.Parallel()
	run := func(name string, draw func(*rapid.T) *study) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rapid.Check(t, func(t *rapid.T) { property(t, draw(t)) })
		})
	}
	for _, l := range sramLayouts {
		if packed || !l.packed {
			run(l.name, func(t *rapid.T) *study { return drawSRAM(t, l) })
		}
	}
	for _, form := range tableForms {
		run("oscillators, "+form.name, func(t *rapid.T) *study {
			s := drawOscillators(t, func(st style, values [][]float64) string { return st.table(form.rows(values)) })
			s.whole = form.whole
			return s
		})
	}
	for name, write := range packedForms {
		if packed {
			run("oscillators, "+name, func(t *rapid.T) *study {
				return drawOscillators(t, func(_ style, values [][]float64) string { return write(values) })
			})
		}
	}
}

func TestEveryLayoutGivesItsCellsBack(t *testing.T) {
	everyLayout(t, true, func(t *rapid.T, s *study) {
		if got, _, err := s.load(); err != nil || !sameReadouts(got, s.want) {
			t.Fatalf("%d readouts for %d, %v, from\n%.600s", len(got), len(s.want), err, s.files[1])
		}
	})
}

// Damage may leave the cells as they were, as that to a banner does. Where a line is a
// whole readout, nothing can show that it was there, and the others must be unharmed.
func TestADamagedLineIsNoticed(t *testing.T) {
	everyLayout(t, false, func(t *rapid.T, s *study) {
		document := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(s.files[1])
		lines := strings.Split(strings.TrimSuffix(document, "\n"), "\n")
		at := rapid.IntRange(0, len(lines)-1).Draw(t, "line")
		switch line := lines[at]; rapid.SampledFrom([]string{"lost", "repeated", "garbled"}).Draw(t, "damage") {
		case "lost":
			lines = slices.Delete(lines, at, at+1)
		case "repeated":
			lines = slices.Insert(lines, at, line)
		default:
			i := rapid.IntRange(0, max(0, len(line)-1)).Draw(t, "place")
			lines[at] = line[:i] + rapid.SampledFrom([]string{"?", "z", "\xff", "\x00"}).Draw(t, "garbage") + line[min(i+1, len(line)):]
		}
		s.files[1] = strings.Join(lines, "\n")
		got, _, err := s.load()
		if err != nil || sameReadouts(got, s.want) {
			return
		}
		for lost := range s.want {
			if s.whole && sameReadouts(got, slices.Delete(slices.Clone(s.want), lost, lost+1)) {
				return
			}
		}
		t.Fatalf("%d readouts of %d cells for %d of %d, from\n%.300s", len(got), len(got[0]), len(s.want), len(s.want[0]), strings.Join(lines[max(0, at-1):], "\n"))
	})
}

func TestEveryTableOfCRPsGivesThemBack(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		st, random := drawStyle(t), engine.Key(rapid.IntRange(0, 1e6).Draw(t, "seed")).Stream()
		stages, repeats := rapid.SampledFrom([]int{32, 64, 128}).Draw(t, "stages"), 1
		form, symbols := rapid.SampledFrom([]string{"columns", "bits", "%x", "%#x", "%X padded"}).Draw(t, "form"), rapid.SampledFrom([][2]string{{"0", "1"}, {"1", "-1"}, {"1.0", "-1.0"}}).Draw(t, "symbols")
		header := rapid.SampledFrom([]string{"none", "names", "pandas"}).Draw(t, "header")
		if header == "names" || form != "columns" {
			repeats = rapid.IntRange(1, 3).Draw(t, "repeats")
		}
		var rows [][]string
		var want CRPs
		for range 200 {
			c, ones := protocol.RandomBits(stages, random), int32(0)
			var row []string
			var word [16]byte
			for i := range stages {
				bit := map[bool]byte{true: 1}[c.Bit(i)]
				row, word[i/8] = append(row, map[bool]string{true: fmt.Sprint(bit), false: symbols[bit]}[form == "bits"]), word[i/8]|bit<<(7-i%8)
			}
			switch digits := fmt.Sprintf("%x", word[:stages/8]); form {
			case "bits":
				row = []string{strings.Join(row, "")}
			case "%x":
				row = []string{strings.TrimLeft(digits, "0")}
			case "%#x":
				row = []string{"0x" + digits}
			case "%X padded":
				row = []string{strings.ToUpper(digits)}
			}
			for range repeats {
				bit := random.Below(2)
				row, ones = append(row, symbols[bit]), ones+int32(bit)
			}
			rows, want.Challenges, want.Ones = append(rows, row), append(want.Challenges, protocol.Challenge{c[0], c[1]}), append(want.Ones, ones)
		}
		if header == "pandas" {
			rows = numbered(rows)
		} else if header == "names" {
			var names []string
			for j := range len(rows[0]) - repeats {
				names = append(names, map[bool]string{true: fmt.Sprint("c", j), false: "Challenge"}[form == "columns"])
			}
			for j := range repeats {
				names = append(names, map[bool]string{true: fmt.Sprint("response_", j), false: "Response"}[repeats > 1])
			}
			rows = slices.Insert(rows, 0, names)
		}
		s := &study{source: Source{Type: Challenges}, files: []string{"a", st.table(rows)}}
		_, set, err := s.load()
		if err != nil {
			t.Fatalf("%v, from\n%.400s", err, s.files[1])
		}
		if got := set.Devices[0].CRPs; got.Stages != stages || !slices.Equal(got.Challenges, want.Challenges) || !slices.Equal(got.Ones, want.Ones) || got.Readouts[0] != int32(repeats) {
			t.Fatalf("%d stages, %d CRPs, from\n%.400s", got.Stages, len(got.Ones), s.files[1])
		}
		at := rapid.IntRange(1, 199).Draw(t, "line")
		j := rapid.IntRange(0, len(rows[at])-1).Draw(t, "column")
		rows[at][j] += "z"
		s.files[1] = st.table(rows)
		if _, _, err := s.load(); err == nil {
			t.Fatalf("read the garbled row %v", rows[at])
		}
	})
}
