package dataset

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/protocol"
)

// There are some forty layouts, so each gets fewer cases than is usual. Pass -rapid.checks for more.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.checks", "15"); err != nil {
		panic(err)
	}
	check.Seeded(m)
}

// read writes files, given as name and contents in turn, and reads a pattern.
func read(t *testing.T, pattern string, binary bool, files ...string) (*Set, error) {
	source := Source{Pattern: pattern}
	if binary {
		source.Type = SRAM
	}
	return readAs(t, t.TempDir(), source, files...)
}

// fataler is a test, plain or of a property.
type fataler interface{ Fatal(...any) }

func readAs(t fataler, dir string, source Source, files ...string) (*Set, error) {
	dir = filepath.Join(dir, "a [b] {old}")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, pair[0])
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, []byte(pair[1]), 0o666) != nil {
			t.Fatal("cannot write", path)
		}
	}
	source.Pattern, source.Conditions = filepath.Join(dir, source.Pattern), map[string]protocol.Conditions{"hot": {Temperature: 80}}
	return Read(context.Background(), source)
}

// flat lists every value by device, corner, readout and cell.
func flat(s *Set) (values []float64) {
	for _, d := range s.Devices {
		for _, at := range d.Corners() {
			for _, r := range d.Readouts[at] {
				for cell := range s.Cells {
					values = append(values, r.At(cell))
				}
			}
		}
	}
	return values
}

func TestOscillatorsInEveryLayout(t *testing.T) {
	want := []float64{10.5, 30, 20, 45, 50, 70, 60, 85}
	for _, c := range [][]string{
		{"{device}.csv", "2.csv", "10.5,20,\n30,45,\n", "10.csv", "50,60,\n70,85,\n"},
		{"{device}.csv", "a.csv", "Board A\r\nfirst;second\r\n\r\n10,5;20\r\n30;45\r\n", "b.csv", "50\t60\n70\t85", "._a.csv", "junk"},
		{"{device}/{readout}.txt", "a/9.txt", "10.5\n30\n", "a/10.txt", "20\n45\n", "b/1.txt", "50\n70\n", "b/2.txt", "60\n85\n"},
		{"{device}.csv", "a.csv", ",0,1\n0,10.5,20\n1,30,45\n", "b.csv", "name,first,second\nRO a,50,60\nRO b,70,85\n"},
		{"{device}_{readout}", "a_1", "NUM,FREQ\n7,10.5\n7,30\n", "a_2", "0\n20\n45\n", "b_1", "50,70", "b_2", "ro,Frequency (MHz)\nRO2,85\nRO1,60\n"},
		{"all.csv", "all.csv", "chip,run,osc,count\n#1,x,0,10.5\n#1,x,1,30\n# a,b,c,1\n#1,y,0,20\n#1,y,1,45\nb,x,0,50\nb,x,1,70\nb,y,0,60\nb,y,1,85\n"},
		{"all.csv", "all.csv", "device,temp,cell,value\na,80,0,20\na,80,1,45\na,25,0,10.5\na,25,1,30\nb,25,0,50\nb,25,1,70\nb,80,0,60\nb,80,1,85\n"},
		{"all.csv", "all.csv", "Value,Cell,Device,Readout\n85,2,b,10\n60,1,b,10\n50,1,b,9\n70,2,b,9\n10.5,1,a,0\n30,2,a,0\n20,1,a,1\n45,2,a,1\n"},
		{"all.csv", "all.csv", "device,temperature (K),cell,value\na,300,0,20\na,300,1,45\na,250,0,10.5\na,250,1,30\nb,250,0,50\nb,250,1,70\nb,300,0,60\nb,300,1,85\n"},
	} {
		if s, err := read(t, c[0], false, c[1:]...); err != nil || !slices.Equal(flat(s), want) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func TestSRAMInEveryLayout(t *testing.T) {
	var want []float64
	for _, b := range []int{0x01, 0xa5, 0xff, 0x10} {
		for bit := range 8 {
			want = append(want, float64(b>>bit&1)*2-1)
		}
	}
	for _, c := range [][]string{
		{"{condition}/{readout}.bin", "hot/1.bin", "\x01\xa5", "hot/2.bin", "\xff\x10"},
		{"{readout}.hex", "1.hex", "0x01,\n0xA5\n", "2.hex", "0000: ff 10 |..|\n"},
		{"{readout}.txt", "1.txt", "00000000: 01a5      ..\n", "2.txt", ":020000042000DA\n:02000000FF10EF\n:00000001FF\n"},
		{"chip.hex", "chip.hex", "# a power-up on each line\n01a5\nFF10\n"},
	} {
		if s, err := read(t, c[0], true, c[1:]...); err != nil || !slices.Equal(flat(s), want) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func TestDamageIsNamedWithItsLine(t *testing.T) {
	const good = "11,22,\n33,44,\n55,66,\n"
	for want, c := range map[string][]string{
		"a.csv:2: 1 values, but other rows have 2":         {"a.csv", "a.csv", "11,22\n33\n55,66\n77,88\n99,11\n"},
		"a.csv:3: the other rows end with a delimiter":     {"a.csv", "a.csv", good[:len(good)-3]},
		"b.csv:2: 2 cells, but other readouts have 3":      {"{device}.csv", "a.csv", good, "b.csv", good[:14]},
		"a.csv:1: the file is empty":                       {"a.csv", "a.csv", ""},
		`a.csv:2: column 2: "4x" is not a number`:          {"a.csv", "a.csv", "11,22\n33,4x\n"},
		`a.csv:1: column 1: "n/a" is not a number`:         {"a.csv", "a.csv", "n/a,22\n33,44\n"},
		`a.csv:2: column 1: "#DIV/0!" is not a number`:     {"a.csv", "a.csv", "11,22\n#DIV/0!,44\n55,66\n"},
		`a.csv:1: column 1: "NaN" is not a number`:         {"a.csv", "a.csv", "NaN,NaN\n33,44\n55,66\n"},
		"a.csv:2: column 1 is missing":                     {"a.csv", "a.csv", "11,22\n,44\n"},
		"a.csv:2: every cell of this row is missing":       {"a.csv", "a.csv", "11,22\n,\n33,44\n"},
		"a.csv:3: every cell of this row is missing":       {"a.csv", "a.csv", "11\n22\n\"\"\n44\n"},
		"a.csv:1: every cell of this row is missing":       {"a.csv", "a.csv", ",\n11,22\n33,44\n55,66\n"},
		"a.csv:5: column 1 numbers the rows, and 5 does":   {"a.csv", "a.csv", "0,22\n1,44\n2,33\n3,11\n5,55\n6,22\n"},
		"a.csv:1: the file holds no numbers":               {"a.csv", "a.csv", "a,b\nc,d\n"},
		"a.csv:3: cell 0 stands twice":                     {"a.csv", "a.csv", "cell,value\n0,5\n0,6\n"},
		"a.csv:4: readout 1 of device \"\" at":             {"a.csv", "a.csv", "readout,cell,value\n0,0,5\n0,1,6\n1,0,5\n"},
		"a.csv:2: 298 C is not plausible":                  {"a.csv", "a.csv", "temperature,cell,value\n298,0,5\n"},
		"a.csv: no such file":                              {"a.csv"},
		"no file fits":                                     {"{device}.csv"},
		"{devise} is no placeholder; did you mean":         {"{devise}.csv"},
		"`conditions` does not say what \"cold\" means":    {"{condition}.bin", "cold.bin", "x"},
		"2.bin: 8 cells, but other readouts have 16":       {"{readout}.bin", "1.bin", "\x81\x82", "2.bin", "\x81"},
		`a.hex:2: the words here are not all 2 digits`:     {"a.hex", "a.hex", "01 02\n01 a\n"},
		"a.hex:1: the Intel HEX record has a wrong":        {"a.hex", "a.hex", ":02000000FF10EE\n"},
		"a.hex:1: the end record of Intel HEX is missing":  {"a.hex", "a.hex", ":02000000FF10EF\n"},
		"a.hex:3: this record counts 2 of data, but there": {"a.hex", "a.hex", "S0030000FC\nS1050000FF10EB\nS5030002FA\nS9030000FC\n"},
		"a.hex:2: no address after this * says how many":   {"a.hex", "a.hex", " 00 ab\n*\n"},
		"a.hex:3: the lines that * stands for exceed":      {"a.hex", "a.hex", "00000000: 00 ab\n*\n7ffffffe: 00 cd\n"},
		"a.bin:1: \"Dear reader,\" is not bits, or bytes":  {"a.bin", "a.bin", "Dear reader,\nthis is no dump.\n"},
		"a.bin: every byte is 0 or 1":                      {"a.bin", "a.bin", strings.Repeat("\x00\x01\x01", 30)},
		"a.bin: this is a MATLAB file, which is not read":  {"a.bin", "a.bin", "MATLAB 5.0 MAT-file\x00\x81"},
		"a.bin: this is an HDF5 file, which is not read":   {"a.bin", "a.bin", "\x89HDF\r\n\x1a\n\x00"},
		"a.bin: this is JSON, which is not read":           {"a.bin", "a.bin", "[0, 1, 1]"},
		"a.bin: this is PuTTY's banner followed by raw":    {"a.bin", "a.bin", "=~=~=~=~= PuTTY\r\n" + strings.Repeat("\x81\x92", 40)},
		"a.csv: this is a binary file that does not say":   {"a.csv", "a.csv", "\x81\x92\x00\x00"},
		"each hold a whole readout":                        {"a.txt", "a.txt", strings.Repeat(strings.Repeat("a5", 20)+","+strings.Repeat("c3", 20)+"\n", 3)},
		"a.csv:2: column 2 holds many counters run":        {"a.csv", "a.csv", "board,data\n1," + strings.Repeat("000311B2", 8) + "\n"},
		"a.csv:4: the row \"Average\" sums up the others":  {"a.csv", "a.csv", ",ro0,ro1\n0,11,22\n1,13,22\nAverage,12,22\n"},
		"a.csv:2: a supply of 1150 V is not plausible":     {"a.csv", "a.csv", "vdd,cell,value\n1150,0,5\n"},
		"a.bin: this is a MATLAB file":                     {"a.bin", "a.bin", "2\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00a\x00\x81\x92"},
		"a.bin: this is a Netpbm picture":                  {"a.bin", "a.bin", "P5\n2 1\n255\n\x81\x92"},
		"in place of a wildcard":                           {"*.csv"},
		"a.npz: not a whole .npz archive":                  {"a.npz", "a.npz", "PK\x03\x04"},
	} {
		if _, err := read(t, c[0], !strings.HasSuffix(c[0], "csv"), c[1:]...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

// NumPy wrote these files from made-up numbers, with savez and savez_compressed.
func TestNumPysOwnFiles(t *testing.T) {
	s, err := Read(t.Context(), Source{Pattern: "testdata/{device}.npz", Type: Challenges})
	if err != nil || len(s.Devices) != 2 {
		t.Fatal(err)
	}
	for _, d := range s.Devices {
		if c := d.CRPs; c.Stages != 3 || !slices.Equal(c.Challenges, []protocol.Challenge{{0b010}, {0b011}}) || !slices.Equal(c.Ones, []int32{3, 0}) || !slices.Equal(c.Readouts, []int32{4, 4}) {
			t.Errorf("%s: %+v", d.Name, c)
		}
	}
}

func TestWhatIsLeftOutIsMentioned(t *testing.T) {
	memory := func(seed int) string { return string(newChip(seed, 1, 64, 0)[0]) }
	for want, c := range map[string][]string{
		`a.csv:1: the column "note" is not used`:                           {"a.csv", "a.csv", "cell,value,note\n0,5,x\n"},
		`a.csv:1: the column "temp" wavers as a`:                           {"a.csv", "a.csv", "readout,cell,value,temp\n0,0,5,25.1\n1,0,6,25.3\n"},
		`a.csv:1: the headings look like conditions`:                       {"a.csv", "a.csv", "25C,80C\n11,22\n33,44\n"},
		`a.csv: column 2 is empty, and is skipped`:                         {"a.csv", "a.csv", "11,,22\n33,,44\n"},
		`a.csv:1: skipped "Board 7", which is not data`:                    {"a.csv", "a.csv", "Board 7\n11,22\n33,44\n"},
		`a.csv:2: a row that starts with # is skipped`:                     {"a.csv", "a.csv", "11,22\n#99,99\n33,44\n"},
		`a.csv: column 3 holds text such as "ok", and is not used`:         {"a.csv", "a.csv", "11,22,ok\n33,44,ok\n"},
		`1.txt:1: skipped "Booting 1", which is not data (and 1 more like`: {"{readout}.txt", "1.txt", "Booting 1\n01 a5 ff 10\n", "2.txt", "Booting 2\n01 a5 ff 11\n"},
		"1.txt:4: addresses are missing before this line, as in every":     {"{readout}.txt", "1.txt", "0: 0a\n1: 0b\n2: 0c\n8: 0d\n", "2.txt", "0: 0a\n1: 0b\n2: 0c\n8: 0e\n"},
		"3.bin: this readout is a copy of":                                 {"{readout}.bin", "1.bin", memory(1), "2.bin", memory(2), "3.bin", memory(1)},
		"1.bin: all of this chip's readouts at one corner are the same":    {"{readout}.bin", "1.bin", memory(1), "2.bin", memory(1)},
		"a.bin:1: the file starts with a line of text":                     {"a.bin", "a.bin", "Dumping the SRAM now\r\n" + memory(1)},
	} {
		s, err := read(t, c[0], !strings.HasSuffix(c[0], "csv"), c[1:]...)
		if err != nil {
			t.Errorf("%s: %v", want, err)
		} else if got := s.Remarks.Warnings(); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q; want %s", got, want)
		}
	}
}

// Readouts of a few steady cells are often the same by chance, and all of them count.
func TestOnlyCopiesAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		bytes, copies, want int
	}{{256, 0, 40}, {256, 5, 40}, {2, 0, 40}} {
		chip, files := newChip(1, 40, c.bytes, 0.03), []string(nil)
		for i, memory := range append(chip, chip[:c.copies]...) {
			files = append(files, fmt.Sprint(i), string(memory))
		}
		s, err := readAs(t, t.TempDir(), Source{Pattern: "{readout}", Type: SRAM, Format: "raw"}, files...)
		if err != nil || len(flat(s)) != c.want*8*c.bytes {
			t.Errorf("%+v: %d cells, %v", c, len(flat(s)), err)
		}
	}
}

func TestSettingsOverrideWhatIsTold(t *testing.T) {
	for _, c := range []struct {
		Source
		document string
		want     []float64
	}{
		{Source{Type: SRAM}, "1001", []float64{1, -1, -1, 1}},
		{Source{Type: SRAM, Format: "hex"}, "10", []float64{-1, -1, -1, -1, 1, -1, -1, -1}},
		{Source{Type: SRAM, Format: "raw"}, "1", []float64{1, -1, -1, -1, 1, 1, -1, -1}},
		{Source{Type: SRAM, Format: "bits"}, "01 00", []float64{-1, 1, -1, -1}},
		{Source{}, "11,22\n33,44\n", []float64{11, 33, 22, 44}},
		{Source{Rows: "readouts"}, "11,22\n33,44\n", []float64{11, 22, 33, 44}},
		{Source{Columns: map[string]string{"value": "f (MHz)", "cell": "N"}}, "n,value,F (MHz)\n1,0,22\n0,0,11\n", []float64{11, 22}},
		{Source{Columns: map[string]string{"temperature": "none"}}, "cell,value,temperature\n0,11,20\n1,22,70\n", []float64{11, 22}},
	} {
		c.Pattern = "a"
		if s, err := readAs(t, t.TempDir(), c.Source, "a", c.document); err != nil || !slices.Equal(flat(s), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
	for want, source := range map[string]Source{
		"is not in the format npy":  {Format: "npy"},
		`no column is named "chop"`: {Columns: map[string]string{"device": "chop"}},
		"found no header":           {Columns: map[string]string{"value": "FREQ"}},
	} {
		source.Pattern = "a"
		if _, err := readAs(t, t.TempDir(), source, "a", "cell,value\n0,11\n"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

func FuzzFiles(f *testing.F) {
	archive, _ := os.ReadFile("testdata/plain.npz")
	for _, data := range []string{string(archive), "11,22,\n33,44,\n", "device;cell;value\na;0;1,5\n", "challenge,response\n0xa5,1\n0x3c,0\n", "1,-1,1\n-1,1,-1\n",
		"uid,address,data\na,0x20,\"67,159\"\n", "0000000 3b43 8c01\n*\n0000010 0a5b\n0000011\n"} {
		f.Add([]byte(data))
	}
	for _, l := range sramLayouts {
		f.Add([]byte(l.write(style{width: 8, separator: " ", end: "\n", word: 2}, newChip(1, 2, 32, 0.03))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, kind := range []Type{Oscillators, SRAM, Challenges} {
			for _, readout := range []string{"", "1"} {
				if _, err := readFile(&Source{Type: kind}, file{path: "name", readout: readout}, data); err != nil && !strings.HasPrefix(err.Error(), "name") {
					t.Fatalf("the error does not name the file: %v", err)
				}
			}
		}
	})
}
