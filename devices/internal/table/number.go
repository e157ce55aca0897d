package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"treverse/internal/text"
)

var (
	// thousands is a number with one mark, which could be of either kind.
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(_\d{3})+(\.\d*)?$`)
	missing   = regexp.MustCompile(`^(#[\p{Lu}/0¡¿]+[!?]?|(?i:nan|n/?a|null|none|-?inf))$`)
	numeric   = regexp.MustCompile(`^[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?$`)
)

// decimalMark returns the mark that some number in the table shows to be the
// decimal one, or 0 if none does.
func (t *Table) decimalMark() byte {
	for _, row := range t.Rows {
		for _, cell := range row.Cells {
			cell, _ = splitUnit(cell)
			last := strings.LastIndexAny(cell, ".,")
			if last < 0 || !numeric.MatchString(cell) || thousands.MatchString(cell) {
				continue
			}
			if strings.IndexByte(cell, cell[last]) < last {
				if !grouped.MatchString(strings.ReplaceAll(cell, cell[last:last+1], "_")) {
					continue // a date, or a version
				}
				return cell[last] ^ '.' ^ ',' // it groups, so the other one is decimal
			}
			return cell[last]
		}
	}
	return 0
}

// Number reads a cell that holds a plain number.
func (t *Table) Number(row Row, c Column) (float64, error) {
	cell, err := t.Cell(row, c)
	if err != nil {
		return 0, err
	}
	return t.number(row, c, cell)
}

func (t *Table) number(row Row, c Column, cell string) (float64, error) {
	if n, err := strconv.Atoi(cell); err == nil {
		return float64(n), nil
	}
	mark := t.decimal()
	if mark == 0 {
		// Nothing in the file decides: go by what usually comes with its delimiter.
		mark = '.'
		if t.delimiter == ';' {
			mark = ','
		}
		if thousands.MatchString(cell) && strings.IndexByte(cell, mark) < 0 {
			return 0, t.Errorf(row, "%s: the mark in %s could be for decimals or thousands; save the file without digit grouping", c.Name, text.Quote(cell))
		}
	}
	plain := strings.Map(func(r rune) rune {
		switch {
		case r == rune(mark):
			return '.'
		case r == '−':
			return '-'
		case r == '.', r == ',', r == '\'', r == '’', unicode.IsSpace(r):
			return '_'
		}
		return r
	}, cell)
	if grouped.MatchString(plain) {
		plain = strings.ReplaceAll(plain, "_", "")
	}
	v, err := strconv.ParseFloat(plain, 64)
	switch unfit := err != nil || strings.ContainsAny(plain, "_xX"); {
	case unfit && numeric.MatchString(cell):
		return 0, t.Errorf(row, "%s: %s does not fit the file's decimal mark %q", c.Name, text.Quote(cell), mark)
	case Missing(cell):
		return 0, t.Errorf(row, "%s: %s is not a number; a missing value cannot be left out, so fill it in, or remove all that was measured with it", c.Name, text.Quote(cell))
	case unfit, math.IsNaN(v), math.IsInf(v, 0):
		return 0, t.Errorf(row, "%s: %s is not a number", c.Name, text.Quote(cell))
	}
	return v, nil
}

// Numeric reports whether a cell looks like a number, however it is grouped.
func Numeric(cell string) bool {
	return numeric.MatchString(strings.NewReplacer("−", "-", "'", "", "’", "").Replace(strings.Join(strings.Fields(cell), "")))
}

// Missing reports whether a cell is a program's word for a number that it lacks.
func Missing(cell string) bool { return missing.MatchString(strings.TrimSpace(cell)) }

func splitUnit(cell string) (number, unit string) {
	end := strings.LastIndexAny(cell, "0123456789") + 1
	if end == 0 {
		return cell, ""
	}
	return cell[:end], strings.TrimSpace(cell[end:])
}

// Quantity reads a cell in the unit that it gives, else that of its heading,
// else the dimension's base unit.
func (t *Table) Quantity(row Row, c Column, d *text.Dimension) (float64, error) {
	cell, err := t.Cell(row, c)
	if err != nil {
		return 0, err
	}
	number, unit := splitUnit(cell)
	v, err := t.number(row, c, number)
	if unit == "" {
		unit = c.Unit
	}
	if err != nil || unit == "" {
		return v, err
	}
	if v, err = d.Convert(v, unit); err != nil {
		return 0, t.Errorf(row, "%s: %v", c.Name, err)
	}
	return v, nil
}
