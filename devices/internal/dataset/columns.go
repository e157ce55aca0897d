package dataset

import (
	"maps"
	"slices"

	"treverse/devices/internal/table"
	"treverse/internal/setting"
	"treverse/internal/text"
)

// otherNames are those by which a column is found where none has its own.
var otherNames = map[string][]string{
	"device":      {"chip", "board", "fpga", "uid", "serial", "dut", "instance", "puf"},
	"readout":     {"run", "repeat", "repetition", "rep", "measurement", "sample", "trial", "iteration", "power_up", "powerup"},
	"cell":        {"ro", "oscillator", "osc", "address", "addr", "offset", "position", "index", "idx"},
	"value":       {"freq", "frequency", "count", "counts", "counter", "data", "response", "state", "dump"},
	"voltage":     {"volt", "volts", "vdd", "vcc", "vccint", "supply"},
	"temperature": {"temp", "tmp", "celsius"},
	"challenge":   {"challenges"},
	"response":    {"responses", "resp", "output", "information"},
	"time":        {"timestamp", "time_stamp", "datetime", "date_time", "epoch", "elapsed"},
}

// unwanted is the name that leaves a column out.
const unwanted = "none"

// Check returns what is wrong with the settings, under their keys.
func (s *Source) Check() error {
	known := []string{"device", "readout", "cell", "value", "voltage", "temperature"}
	if s.Type == Challenges {
		known = []string{"device", "readout", "challenge", "response", "voltage", "temperature"}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Columns)) {
		if !slices.Contains(known, name) {
			return setting.Errorf("columns", "%s is no column that is read; %s. The file's own name comes second, as in {value: FREQ}", text.Quote(name), text.Suggest(name, known))
		}
	}
	ofMemory := slices.Contains([]string{"raw", "bits", "hex", "ihex", "srec"}, s.Format)
	switch {
	case ofMemory && s.Type != SRAM:
		return setting.Errorf("format", "%s is for dumps of SRAM; other measurements are a table, npy, npz or xlsx", s.Format)
	case s.Rows != "" && (ofMemory || s.Type == Challenges):
		return setting.Errorf("rows", "only a matrix of cells and readouts can be either way round; remove it")
	case len(s.Columns) > 0 && (ofMemory || s.Format == "npy"):
		return setting.Errorf("columns", "the format %s has no named columns; remove it", s.Format)
	}
	return nil
}

// namesColumns reports whether the scenario says that the table has a header.
func (s *Source) namesColumns() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.Columns)), func(name string) bool { return text.Fold(name) != unwanted })
}

// wants describes columns to a table. What the file's path already says is not looked for under other names.
func (r *reader) wants(required []string, optional ...string) (wants []table.Want) {
	inPath := map[string]bool{"device": r.device != "", "readout": r.numbered(), "voltage": r.condition != "", "temperature": r.condition != ""}
	for _, name := range slices.Concat(required, optional) {
		w := table.Want{Name: name, Given: r.Columns[name], Required: slices.Contains(required, name), Free: name == "device"}
		w.Label = slices.Contains([]string{"device", "readout", "cell"}, name)
		if !inPath[name] {
			w.Others = otherNames[name]
		}
		if text.Fold(w.Given) != unwanted || w.Required {
			wants = append(wants, w)
		}
	}
	return wants
}

// noteColumns says which columns were taken for what, and which were not used.
func noteColumns(t *table.Table, h *table.Header, unused []string) {
	for _, name := range slices.Sorted(maps.Keys(h.Columns)) {
		if c := h.Columns[name]; c.Guessed {
			t.Remarks.Note(t.Name, h.Line, "the column "+text.Quote(c.Heading)+" is read as "+name)
		}
	}
	t.WarnOfUnused(h, unused, "; if one tells chips, readouts or conditions apart, name it under `columns`")
}
