package dataset

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"treverse/protocol"
)

// read writes files, given as name and contents in turn, and reads a pattern.
func read(t *testing.T, pattern string, binary bool, files ...string) (*Set, error) {
	dir := filepath.Join(t.TempDir(), "a [b]")
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, pair[0])
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, []byte(pair[1]), 0o666) != nil {
			t.Fatal("cannot write", path)
		}
	}
	return Read(Source{Pattern: filepath.Join(dir, pattern), Binary: binary, Conditions: map[string]protocol.Conditions{"hot": {Temperature: 80}}})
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
		"a.csv:2: 1 values, but other rows have 2":      {"a.csv", "a.csv", "11,22\n33\n55,66\n77,88\n99,11\n"},
		"a.csv:3: the other rows end with a delimiter":  {"a.csv", "a.csv", good[:len(good)-3]},
		"b.csv:2: 2 cells, but other readouts have 3":   {"{device}.csv", "a.csv", good, "b.csv", good[:14]},
		"a.csv:1: the file is empty":                    {"a.csv", "a.csv", ""},
		`a.csv:2: column 2: "4x" is not a number`:       {"a.csv", "a.csv", "11,22\n33,4x\n"},
		`a.csv:1: column 1: "n/a" is not a number`:      {"a.csv", "a.csv", "n/a,22\n33,44\n"},
		`a.csv:2: column 1: "#DIV/0!" is not a number`:  {"a.csv", "a.csv", "11,22\n#DIV/0!,44\n55,66\n"},
		`a.csv:1: column 1: "NaN" is not a number`:      {"a.csv", "a.csv", "NaN,NaN\n33,44\n55,66\n"},
		"a.csv:2: column 1 is missing":                  {"a.csv", "a.csv", "11,22\n,44\n"},
		"a.csv:1: this row counts up":                   {"a.csv", "a.csv", "0,1\n33,44\n"},
		"a.csv:1: the first column counts up":           {"a.csv", "a.csv", "1,22\n2,44\n"},
		"a.csv:1: the file holds no numbers":            {"a.csv", "a.csv", "a,b\nc,d\n"},
		"a.csv:3: cell 0 stands twice":                  {"a.csv", "a.csv", "cell,value\n0,5\n0,6\n"},
		"a.csv:4: readout 1 of device \"\" at":          {"a.csv", "a.csv", "readout,cell,value\n0,0,5\n0,1,6\n1,0,5\n"},
		"a.csv:2: 298 C is not plausible":               {"a.csv", "a.csv", "temperature,cell,value\n298,0,5\n"},
		"a.csv: no such file":                           {"a.csv"},
		"no file fits":                                  {"{device}.csv"},
		"{devise} is no placeholder; did you mean":      {"{devise}.csv"},
		"`conditions` does not say what \"cold\" means": {"{condition}.bin", "cold.bin", "x"},
		"2.bin: 8 cells, but other readouts have 16":    {"{readout}.bin", "1.bin", "xx", "2.bin", "x"},
		`a.hex:2: "a" is not whole bytes`:               {"a.hex", "a.hex", "01 02\n01 a\n"},
		"a.hex:1: the Intel HEX record has a wrong":     {"a.hex", "a.hex", ":02000000FF10EE\n"},
		"a.bin:1: this is hex text":                     {"a.bin", "a.bin", strings.Repeat("0f ", 30)},
		"a.npz: not a whole .npz archive":               {"a.npz", "a.npz", "PK\x03\x04"},
	} {
		if _, err := read(t, c[0], !strings.HasSuffix(c[0], "csv"), c[1:]...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

// NumPy wrote these files from made-up numbers, with savez and savez_compressed.
func TestNumPysOwnFiles(t *testing.T) {
	s, err := Read(Source{Pattern: "testdata/{device}.npz"})
	if err != nil || len(s.Devices) != 2 {
		t.Fatal(err)
	}
	for _, d := range s.Devices {
		if c := d.CRPs; c.Stages != 3 || !slices.Equal(c.Challenges, []protocol.Challenge{{0b010}, {0b011}}) || !slices.Equal(c.Ones, []float64{0.75, 0}) {
			t.Errorf("%s: %+v", d.Name, c)
		}
	}
}

func FuzzFiles(f *testing.F) {
	archive, _ := os.ReadFile("testdata/plain.npz")
	for _, data := range []string{string(archive), "11,22,\n33,44,\n", "device;cell;value\na;0;1,5\n", "0000: ff 10 |..|\n:02000000FF10EF\n"} {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, name := range []string{"a.npz", "a.csv", "a.hex"} {
			l := &loader{Source: Source{Binary: name == "a.hex"}, devices: map[string]*Device{}}
			if err := l.load(file{path: name}, data); err != nil && !strings.HasPrefix(err.Error(), name) {
				t.Fatalf("the error does not name the file: %v", err)
			}
		}
	})
}

// A checksum keeps most changes to an archive from reaching the array inside.
func FuzzArray(f *testing.F) {
	f.Add([]byte("\x93NUMPY\x01\x00\x21\x00{'descr': '|i1', 'shape': (2, 1)}\x01\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if a, err := parseNPY(data); err == nil {
			if a.at(a.shape[0]-1, a.shape[1]-1, a.shape[2]-1); a.shape[0]*a.shape[1]*a.shape[2] > len(data) {
				t.Fatalf("shape %v from %d bytes", a.shape, len(data))
			}
		}
	})
}
