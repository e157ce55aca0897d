package table

import (
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"treverse/internal/text"
)

func voltages(document string) (values []float64, err error) {
	t, err := Parse("log.csv", []byte(document))
	if err != nil {
		return nil, err
	}
	h, err := t.Header([]Want{{Name: "time", Required: true}, {Name: "voltage", Others: []string{"vdd"}, Required: true}})
	if err != nil {
		return nil, err
	}
	for _, row := range t.Rows {
		v, err := t.Quantity(row, h.Columns["voltage"], text.Voltage)
		if err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	return values, nil
}

const clean = "time,voltage\n0,1.2\n60,1.085\n"

func TestEveryWayOfSavingGivesTheSameValues(t *testing.T) {
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, mark).NewEncoder().String(clean)
		return s
	}
	for _, document := range []string{
		clean, "\ufeff" + clean, clean + "\x1a", strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.UseBOM), wide(unicode.LittleEndian, unicode.IgnoreBOM),
		"time;voltage\n0;1,2\n60;1,085\n", "sep=;\ntime;voltage\n0;1.2\n60;1.085\n", "time\tvoltage\n0\t1,2\n60\t1,085\n", "time voltage\n0   1.2\n60  1.085\n",
		"Bench log, May\n\n# note\n Time , VOLTAGE ,\n\n,,\n0, 1.2,\n60,\"1.085\",\n,,\n", "time,voltage\n0,\"1,2\"\n60,\"1,085\"\n",
		"day,time,voltage\n20.12.2030,0,1.2\n20.12.2030,60,1.085\n", "voltage (mV),time\n1200,0\n1085,60\n", "time,voltage_mV\n0,\"1,200.0\"\n60,\"1,085\"\n", "time,voltage\n0,1.2 V\n60,1085 mV\n",
		"time,Vdd [mV]\n0,1200\n60,1085\n", "time,vdd,voltage\n0,3,1.2\n60,3,1.085\n", "# time voltage\n0 1.2\n60 1.085\n", ",time,voltage\n0,0,1.2\n1,60,1.085\n",
		"time,voltage,note\n0,1.2,a; b\n60,1.085,c; d\n", "time,voltage,note\n0,1.2,\"a;\tb\"\n60,1.085,\"\"\"c\"\"|d\"\n", "time,voltage,note\n0,1.2,\"see\n#4\"\n60,1.085,x\n",
		"note,time,voltage\nok,0,1.2\n#4,60,1.085\n", "time,voltage\n0,1.2\n#30,9\n60,1.085\n",
	} {
		if got, err := voltages(document); err != nil || !slices.Equal(got, []float64{1.2, 1.085}) {
			t.Errorf("%q: %v, %v", document, got, err)
		}
	}
}

func TestWhatIsAmbiguousIsNamed(t *testing.T) {
	for document, want := range map[string]string{
		"time;voltage\n0;1.200\n":         "log.csv:2: voltage: the mark in \"1.200\" could be for decimals or thousands",
		"time\tvoltage\n0\t1,085\n":       "could be for decimals or thousands",
		"time;voltage\n0;1,2\n1;1.2\n":    "log.csv:3: voltage: \"1.2\" does not fit",
		"time,voltage\n0,1,2\n":           "log.csv:2: 3 cells, but the header has 2",
		"time,voltage\n0,1.2\n60\n":       "log.csv:3: voltage is missing",
		"time,voltage\n0,NaN\n":           "log.csv:2: voltage: \"NaN\" is not a number",
		"time,voltage,voltage_2\n0,1,1\n": "two columns are named voltage",
		"time,voltage (\xb5V)\n0,1\n":     "log.csv:1: byte 0xb5 is not UTF-8",
		"time,volts\n0,1\n":               "found no header with the columns time, voltage",
		"time,voltage\n":                  "no rows follow",
		"\n,,\n":                          "log.csv:1: the file is empty",
	} {
		if got, err := voltages(document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, %v; want %q", document, got, err, want)
		}
	}
}

func FuzzTable(f *testing.F) {
	f.Add(clean)
	f.Add("time;voltage [mV]\r\n0;\"1.200,5\"\r\n")
	f.Fuzz(func(t *testing.T, document string) {
		values, err := voltages(document)
		if err != nil && !strings.HasPrefix(err.Error(), "log.csv") {
			t.Fatalf("the error does not name the file: %v", err)
		}
		if slices.ContainsFunc(values, math.IsNaN) {
			t.Fatalf("read %v", values)
		}
	})
}
