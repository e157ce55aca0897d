package dataset

import (
	"regexp"
	"slices"
	"strings"

	"treverse/devices/internal/table"
)

var (
	// smallNumber is a bit or a byte, as programs for tables write one.
	smallNumber = regexp.MustCompile(`^(-?(0|[1-9]\d{0,2})(\.\d+([eE][-+]?\d+)?)?|(?i:true|false))$`)
	hexWord     = regexp.MustCompile(`^(0[xX])?[[:xdigit:]]+$`)
)

// looksTabular tells SRAM in a table from SRAM in a dump, by the first lines. A table
// has a header that names a column of values, or else rows of bits or bytes in plain decimal.
func looksTabular(document string) bool {
	seen, numeric, inHex := 0, 0, 0
	for line := range strings.Lines(document) {
		cells := strings.FieldsFunc(line[:min(len(line), 2000)], func(r rune) bool { return strings.ContainsRune(",;|\t \n\"", r) })
		if len(line) > 2000 && len(cells) > 1 {
			cells = cells[:len(cells)-1]
		}
		if len(cells) == 0 {
			continue
		}
		seen++
		if seen <= 20 && headsValues(line) {
			return true
		}
		// The first of several may be an index or a name, but an address or a time stamp as tools write them marks a dump.
		first := cells[0]
		stamped := strings.Contains(first, ":") && strings.Contains(line, first+" ")
		isByte := len(cells) == 2 && len(first) == 2 && !smallNumber.MatchString(first) && hexWord.MatchString(first) && !strings.ContainsAny(line, ",;")
		if len(cells) > 1 && !stamped && !isByte && !strings.HasSuffix(first, ":") && (!strings.HasPrefix(first, "00") || strings.ContainsAny(line, ",;")) {
			cells = cells[1:]
		}
		switch {
		case cells[0][0] == '#':
			seen--
		case !slices.ContainsFunc(cells, func(cell string) bool { return !smallNumber.MatchString(cell) && !table.Missing(cell) }):
			numeric++
		case !slices.ContainsFunc(cells, func(cell string) bool { return !hexWord.MatchString(cell) }):
			inHex++
		}
		if seen == 100 || inHex > 5 {
			break
		}
	}
	return 2*numeric >= seen && 20*inHex <= numeric
}

// headsValues reports whether a line could be the header of a long table, or of columns of readouts.
func headsValues(line string) bool {
	if len(line) > 2000 || !strings.ContainsAny(line, "lrstLRST") {
		return false
	}
	cells := strings.FieldsFunc(strings.ToLower(line), func(r rune) bool { return strings.ContainsRune(",;|\t\n\"", r) })
	starts := func(names ...string) bool {
		return slices.ContainsFunc(cells, func(cell string) bool {
			word := strings.FieldsFunc(cell+" .", func(r rune) bool { return strings.ContainsRune(" _([/#", r) })[0]
			return slices.Contains(names, word)
		})
	}
	if len(cells) == 1 {
		cells = strings.Fields(cells[0])
		return starts("cell") && starts("value")
	}
	if stem, _ := seriesIn(cells); rowsUnder(stem) != "" && !slices.ContainsFunc(cells, isValue) {
		return true
	}
	return starts(append([]string{"value"}, otherNames["value"]...)...)
}
