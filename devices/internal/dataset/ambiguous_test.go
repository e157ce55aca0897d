package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"treverse/engine"
	"treverse/protocol"
)

func TestColumnsBesideASeriesAreNoMeasurements(t *testing.T) {
	for document, want := range map[string][]float64{
		"chip,temp,RO0,RO1,RO2,RO3\nb,25,5,6,7,8\na,80,4,3,2,1\na,25,1,2,3,4\n": {1, 2, 3, 4, 4, 3, 2, 1, 5, 6, 7, 8},
		"temperature,0,1,2,3\n80,4,3,2,1\n25,1,2,3,4\n":                         {1, 2, 3, 4, 4, 3, 2, 1},
		",run1,run2,Average\n0,10,12,11\n1,20,24,22\n":                          {10, 20, 12, 24},
		"chip,ro,f1,f2\n1,0,10,12\n1,1,20,24\n2,0,30,32\n2,1,40,44\n":           {10, 20, 12, 24, 30, 40, 32, 44},
		"ref_clk,osc_0,osc_1\n100,11,12\n100,21,22\n":                           {11, 12, 21, 22},
		"11\n12\n\n21\n22\n": {11, 12, 21, 22},
	} {
		if s, err := read(t, "a", false, "a", document); err != nil {
			t.Errorf("%q: %v", document, err)
		} else if !slices.Equal(flat(s), want) {
			t.Errorf("%q: %v", document, flat(s))
		}
	}
}

func TestColumnsBesideStagesAndRepeatsAreLeftOut(t *testing.T) {
	for _, document := range []string{
		"pass,c0,c1,c2,r1,r2,stable\n0,1,0,0,1,0,0\n1,0,1,1,0,1,1\n",
		"challenge,r1,r2,response\n100,1,0,1\n011,0,1,0\n",
	} {
		s, err := readAs(t, t.TempDir(), Source{Pattern: "a", Type: Challenges}, "a", document)
		if err != nil {
			t.Fatal(err)
		}
		if c := s.Devices[0].CRPs; !slices.Equal(c.Challenges, []protocol.Challenge{{0b001}, {0b110}}) || !slices.Equal(c.Readouts, []int32{2, 2}) || len(s.Remarks.Warnings()) != 1 {
			t.Errorf("%q: %+v, %v", document, c, s.Remarks)
		}
	}
}

// A drift that all cells share makes a matrix fit either way round.
func TestAMatrixIsNotTurnedInSilence(t *testing.T) {
	random := engine.Key(1).Stream()
	for _, shape := range [][2]int{{64, 100}, {32, 40}, {256, 20}, {100, 64}} {
		for _, drift := range []float64{0, 0.3, 1, 4} {
			truth, values := make([]float64, shape[0]), make([][]float64, shape[1])
			for cell := range truth {
				truth[cell] = 200 + random.Normal()
			}
			for r := range values {
				common := drift * random.Normal()
				for _, f := range truth {
					values[r] = append(values[r], f+common+0.05*random.Normal())
				}
			}
			for way, rows := range [][][]string{byCell(values), byReadout(values)} {
				s, err := read(t, "a", false, "a", style{separator: ",", end: "\n"}.table(rows))
				if err != nil {
					t.Fatal(err)
				}
				asked := strings.Contains(fmt.Sprint(s.Remarks.Warnings()), "set `rows`")
				if shape[1] == 64 && drift > 3 && way == 1 {
					continue // these are just the values of 64 cells with a mild drift
				}
				if right := s.Cells == shape[0]; !right && (!asked || way == 0 && shape[0]%32 == 0) || asked && drift == 0 {
					t.Errorf("%v, drift %v, way %d: %d cells, asked: %v", shape, drift, way, s.Cells, asked)
				}
			}
		}
	}
}

func TestASensorsReadingsMakeOneCorner(t *testing.T) {
	for _, c := range []struct {
		heading string
		files   [][]float64 // the temperature on each row of each readout
		want    []protocol.Celsius
	}{
		{"temp", [][]float64{{24.8, 25.1, 25.3}, {79.7, 80, 80.2}, {25.4, 25.6, 25.7}}, []protocol.Celsius{25, 80}},
		{"temperature", [][]float64{{25, 25, 25}, {25.3, 25.3, 25.3}, {60, 60, 60}}, []protocol.Celsius{25, 60}},
		{"temperature", [][]float64{{25, 25, 25}, {26, 26, 26}, {26.5, 26.5, 26.5}}, []protocol.Celsius{25, 26, 26.5}},
	} {
		var files []string
		for i, rows := range c.files {
			files = append(files, fmt.Sprint(i), fmt.Sprintf("cell,value,%s\n0,%d,%v\n1,9,%v\n2,9,%v\n", c.heading, i, rows[0], rows[1], rows[2]))
		}
		s, err := read(t, "{readout}", false, files...)
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Devices[0].Corners(); !slices.EqualFunc(got, c.want, func(a protocol.Conditions, b protocol.Celsius) bool { return a.Temperature == b }) {
			t.Errorf("%v: %v", c, got)
		}
	}
}

func TestDumpsThatLookLikeSomethingElse(t *testing.T) {
	for document, want := range map[string]string{
		"Offset(h) 00 01 02 03 04 05 06 07\n\n00000000  B7 AB D0 70 CE 60 57 23\n00000008  6D 0E B3 4F AA 93 AA 99\n": "\xb7\xab\xd0\x70\xce\x60\x57\x23\x6d\x0e\xb3\x4f\xaa\x93\xaa\x99",
		"0b10000001, 0b00011000\n0b11000011, 0b00100100\n":                                                            "\x81\x18\xc3\x24",
		"E5 10\n01 22\n":                   "\xe5\x10\x01\x22",
		strings.Repeat("04832218", 64):     strings.Repeat("\x04\x83\x22\x18", 64),
		"4,0,4,0,0,1,0,16,19,128,34,0,0,1": "\x04\x00\x04\x00\x00\x01\x00\x10\x13\x80\x22\x00\x00\x01",
	} {
		s, err := read(t, "{readout}", true, "1", document)
		if err != nil {
			t.Errorf("%.40q: %v", document, err)
			continue
		}
		if got := s.Devices[0].Readouts[protocol.Conditions{}]; len(got) != 1 || string(got[0].Memory()) != want {
			t.Errorf("%.40q: %d readouts, %x", document, len(got), got[0].Memory())
		}
	}
}
