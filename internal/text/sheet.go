package text

import (
	"strconv"
	"strings"
)

// ForSpreadsheet keeps a spreadsheet from taking a name for a formula.
func ForSpreadsheet(s string) string {
	if _, err := strconv.ParseFloat(s, 64); err != nil && s != "" && strings.ContainsAny(s[:1], "=+-@\t\r") {
		return "'" + s
	}
	return s
}
