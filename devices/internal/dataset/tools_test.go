package dataset

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// outcome is what must become of a tool's output.
type outcome int

const (
	same     outcome = iota
	permuted         // nothing in the file gives the order of a word's bytes, or of a byte's bits
	refused
)

func needs(t *testing.T, tools ...string) {
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip("needs", tool)
		}
	}
}

// columnsOf returns each cell's values in all readouts, sorted, which no order of the cells changes.
func columnsOf(values []float64, cells int) (columns []string) {
	for cell := range cells {
		var column []byte
		for i := cell; i < len(values); i += cells {
			column = append(column, byte(values[i]+1))
		}
		columns = append(columns, string(column))
	}
	return slices.Sorted(slices.Values(columns))
}

func TestWhatDumpingToolsWrite(t *testing.T) {
	needs(t, "sh", "xxd", "hexdump", "od", "objcopy")
	t.Parallel()
	objcopy := func(flags string) string { return "cat > in && objcopy -I binary " + flags + " in out && cat out" }
	commands := map[outcome][]string{
		same: {"xxd", "xxd -u", "xxd -a", "xxd -g1", "xxd -g4", "xxd -g0", "xxd -c1", "xxd -c2", "xxd -c7", "xxd -c32", "xxd -c256", "xxd -e", "xxd -e -g2", "xxd -e -g8", "xxd -b", "xxd -b -c1", "xxd -b -c8",
			"xxd -p", "xxd -p -u -c16", "xxd -p -c1", "xxd -p -c 9999", "xxd -i", "cat > in && xxd -i in", "xxd -d", "xxd -o 0x20000000", "xxd -p | tr -d '\\n' | fold -w 75",
			"hexdump", "hexdump -v", "hexdump -C", "hexdump -Cv", "hexdump -x", "hexdump -b", "hexdump -o", `hexdump -v -e '/1 "%02X "'`, `hexdump -v -e '/1 "%u\n"'`,
			"od", "od -v", "od -b", "od -x", "od -Ax -tx1", "od -Ax -tx1z -v", "od -Ad -tx1", "od -tx1", "od -tx4", "od -tx8", "od -tu1", "od -Ax -tx2z", "od -tx1 -w1", "od -tx1 -w32",
			"od -An -tx1 -v", "od -An -tx1z -v", "od -An -tu1 -v", "od -An -b -v",
			objcopy("-O ihex"), objcopy("-O ihex --change-addresses 0x2000ff00"), objcopy("-O ihex --change-addresses 0x1ff00"),
			objcopy("-O srec"), objcopy("-O srec --srec-forceS3 --srec-len 32"), objcopy("-O srec --change-addresses 0x20000"), objcopy("-O verilog"), objcopy("-O binary")},
		permuted: {"od -tx2 --endian=big", "xxd -b -g0 -c4", "xxd -b | cut -d' ' -f2-7"},
		refused: {"xxd -E", "hexdump -c", "hexdump -d", "od -c", "od -a", "od -d", "od -i", "od -s", "od -f", "od -td1", "od -tu4", "od -An -tx1", "od -An -tu2 -v", "od -An -td1 -v", "od -An -c -v", "od -tx1 -tc", "od -tx1 -tu1",
			objcopy("-O tekhex"), objcopy("-O elf32-little"), "gzip", "base64"},
	}
	// The memory has a stretch for * to stand for, letters and digits for the column of characters, and an odd end.
	for _, size := range []int{512, 499} {
		chip, dir := newChip(size, 3, size, 0.04), t.TempDir()
		var want []float64
		for _, memory := range chip {
			copy(memory[64:], slices.Concat(make([]byte, 80), []byte("AB cd 12 |:# *  0123456789abcdef")))
			copy(memory[size-3:], "12a")
			for _, v := range cellsOf(memory) {
				want = append(want, 2*v-1)
			}
		}
		for expected, list := range commands {
			for _, command := range list {
				var files []string
				for i, memory := range chip {
					cmd := exec.Command("sh", "-c", command)
					cmd.Dir, cmd.Stdin = dir, strings.NewReader(string(memory))
					out, err := cmd.Output()
					if err != nil {
						t.Skipf("%s: %v", command, err) // the tools of another system
					}
					files = append(files, "chip/"+"abc"[i:i+1], string(out))
				}
				_, set, err := (&study{source: Source{Type: SRAM}, files: files}).load()
				switch {
				case err != nil && expected != same && strings.Contains(err.Error(), ";"):
				case err != nil:
					t.Errorf("%s, %d bytes: %v", command, size, err)
				case expected == refused, expected == same && !slices.Equal(flat(set), want), !slices.Equal(columnsOf(flat(set), set.Cells), columnsOf(want, 8*size)):
					t.Errorf("%s, %d bytes: misread as %d cells of %v", command, size, set.Cells, set.Formats)
				}
			}
		}
	}
}

// python returns an interpreter that has NumPy and pandas.
func python(t *testing.T) string {
	for _, name := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(name, "-c", "import numpy, pandas, openpyxl").Run() == nil {
			return name
		}
	}
	t.Skip("needs Python with numpy, pandas and openpyxl")
	return ""
}

// The script names each file for its type and for what must become of it.
func TestWhatNumPyAndPandasWrite(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if out, err := exec.Command(python(t), filepath.Join("testdata", "write.py"), dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for name, kind := range map[string]Type{"ro": Oscillators, "sram": SRAM, "crp": Challenges} {
		load := func(path string) (values []float64, _ error) {
			set, err := Read(t.Context(), Source{Pattern: path, Type: kind})
			if err != nil || kind != Challenges {
				return flat(cmp.Or(set, &Set{})), err
			}
			crps := set.Devices[0].CRPs
			for i, c := range crps.Challenges {
				values = append(values, float64(c[0]>>32), float64(uint32(c[0])), float64(crps.Ones[i]))
			}
			return values, nil
		}
		// The truth is written out as text by the script itself.
		truth, err := os.ReadFile(filepath.Join(dir, name+".truth"))
		paths, _ := filepath.Glob(filepath.Join(dir, name+"-*"))
		if err != nil || len(paths) < 10 {
			t.Fatalf("%d files, %v", len(paths), err)
		}
		for _, path := range paths {
			got, err := load(path)
			if refused := strings.Contains(filepath.Base(path), "refused"); refused && (err == nil || !strings.Contains(err.Error(), ";")) {
				t.Errorf("%s gave %v", filepath.Base(path), err)
			} else if !refused && (err != nil || join(got, " ", threeDecimals) != string(truth)) {
				t.Errorf("%s: %d values, %v", filepath.Base(path), len(got), err)
			}
		}
	}
}

func threeDecimals(v float64) string { return strconv.FormatFloat(v, 'f', 3, 64) }
