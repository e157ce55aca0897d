package dataset

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"treverse/devices/internal/table"
	"treverse/internal/text"
)

var (
	orderInHeading = regexp.MustCompile(`(?i)\b(?:(d)d?\W?m+\W?y+|(m)m?\W?d+\W?y+|(y)y*\W?m+\W?d+)\b`)
	stopwatch      = regexp.MustCompile(`(?i)(^|[^:\w])(mm?|min):(ss?|sec)\b`)
	// notAUnit are the words in a heading that say nothing of a time's unit.
	notAUnit = regexp.MustCompile(`(?i)\b(utc|gmt|local|iso|unix|epoch|posix|stamp|time|date|since|in)\b|8601|[,_()]`)
)

// timesOf reads a trace's times in seconds, and says how they are written. All rows
// decide that together. The sheet is nil unless the table is a workbook's.
func timesOf(t *table.Table, h *table.Header, sheet *table.Sheet) (seconds []float64, format string, err error) {
	column, hasTime := h.Columns["time"]
	day, hasDay := h.Columns["date"]
	if !hasTime {
		column, hasDay = day, false
	}
	texts := make([]string, len(t.Rows))
	for i, row := range t.Rows {
		if texts[i], err = t.Cell(row, column); err != nil {
			return nil, "", err
		}
	}
	hasDay = hasDay && table.IsTimeOfDay(texts[0])
	if hasDay {
		for i, row := range t.Rows {
			date, err := t.Cell(row, day)
			texts[i] = date + " " + texts[i]
			if err != nil {
				return nil, "", err
			}
		}
	} else if hasTime {
		delete(h.Columns, "date")
	}
	order := table.AnyOrder
	if m := orderInHeading.FindStringSubmatch(strings.ReplaceAll(column.Heading+" "+day.Heading, "_", " ")); m != nil {
		order = map[string]table.DateOrder{"d": table.DayFirst, "m": table.MonthFirst, "y": table.YearFirst}[strings.ToLower(cmp.Or(m[1:]...))]
	}
	column.Unit = strings.TrimSpace(notAUnit.ReplaceAllString(strings.ReplaceAll(column.Unit, "_", " "), " "))
	if sheet != nil && sheet.Days[column.Index] {
		column.Unit = "d"
	}
	// Two numbers with a colon are hours and minutes, unless a fraction or the heading makes them a stopwatch's.
	for i := 0; i < len(texts) && stopwatch.MatchString(column.Heading); i++ {
		if strings.Count(texts[i], ":") == 1 && !strings.ContainsAny(texts[i], ".,") {
			texts[i] += ".0"
		}
	}
	_, unitErr := text.Time.Convert(1, column.Unit)
	isSpan := func(s string) bool {
		return !table.ResemblesDate(s) || unitErr == nil && table.Numeric(s) && strings.Count(s, ".") < 2
	}
	if slices.ContainsFunc(texts, isSpan) && isSpan(texts[0]) || !slices.ContainsFunc(texts, func(s string) bool { return !table.Numeric(s) || strings.Count(s, ".") > 1 }) && slices.ContainsFunc(texts, isSpan) {
		if column.Unit == "" && mayBeClock(texts) {
			return nil, "", t.Errorf(t.Rows[0], "%s could be a date or a time of day without its separators, or a count; write times like 2030-01-31 14:00:00, "+
				"or give a count its unit, as in \"time (s)\"", text.Quote(texts[0]))
		}
		return spansOf(t, column, sheet != nil)
	}
	if len(texts[0]) == 10 && strings.Trim(texts[0], "0123456789") == "" && order == table.AnyOrder {
		return nil, "", t.Errorf(t.Rows[0], "%s could be a date with its hour, or seconds since 1970; name the column \"time (ymd)\" or \"time (s)\"", text.Quote(texts[0]))
	}
	seconds, format, err = table.ReadDates(texts, order)
	if e, ok := errors.AsType[*table.DateError](err); ok {
		return nil, "", t.Errorf(t.Rows[e.Index], "%s: %v", column.Name, e)
	}
	return seconds, format, err
}

// mayBeClock reports whether whole numbers look like hhmm, hhmmss or a date with a short year. They do
// if their steps are more even when the last digits count to 60. Twelve digits are no time of our age in any unit.
func mayBeClock(texts []string) bool {
	width := len(texts[0])
	if width < 4 || width > 12 || slices.ContainsFunc(texts, func(s string) bool { return len(s) != width || strings.Trim(s, "0123456789") != "" }) {
		return false
	}
	if width == 12 || width == 6 && texts[0][0] == '0' && texts[len(texts)-1] < "240000" {
		return true
	}
	unevenness := func(places int) float64 {
		var values, steps []float64
		for i, s := range texts {
			n, _ := strconv.ParseInt(s, 10, 64)
			var value, unit int64 = 0, 1
			for range places {
				if n%100 >= 60 {
					return math.Inf(1)
				}
				value, unit, n = value+n%100*unit, 60*unit, n/100
			}
			values = append(values, float64(value+n*unit))
			if i > 0 {
				steps = append(steps, values[i]-values[i-1])
			}
		}
		return slices.Max(steps) / slices.Min(steps)
	}
	return len(texts) >= 5 && width%2 == 0 && 1.5*min(unevenness(1), unevenness(2)) < unevenness(0)
}

// spansOf reads times that are numbers. Without a unit they are seconds, unless they are
// so large that only a finer unit makes them a date of our age.
func spansOf(t *table.Table, column table.Column, inWorkbook bool) (seconds []float64, format string, _ error) {
	format = "spans of time"
	if first, err := t.Number(t.Rows[0], column); err == nil && column.Unit == "" {
		last, _ := t.Number(t.Rows[len(t.Rows)-1], column)
		// A spreadsheet counts days from 1900, and these are the years 1990 to 2100.
		asDays := first > 32874 && last < 73051
		if inWorkbook && (asDays || last < 1) || asDays && last-first < 366 && last != math.Trunc(last) {
			return nil, "", t.Errorf(t.Rows[0], "%v could be a spreadsheet's date, which counts days, or seconds; name the column \"time (d)\" or \"time (s)\"", first)
		}
		format = "seconds"
		for i, unit := range []string{"ms", "us", "ns"} {
			if first >= math.Pow10(11+3*i) {
				column.Unit, format = unit, unit+" since 1970"
			}
		}
	}
	seconds = make([]float64, len(t.Rows))
	for i, row := range t.Rows {
		// Large counts are scaled here, as a unit's conversion keeps only 13 digits.
		plain, err := t.Number(row, column)
		if scale, unknown := text.Time.Convert(1, column.Unit); err == nil && unknown == nil && plain >= 1e11 {
			first, _ := t.Number(t.Rows[0], column)
			seconds[i] = (plain - first) * scale
		} else if seconds[i], err = t.Quantity(row, column, text.Time); err != nil {
			return nil, "", err
		} else if inWorkbook && column.Unit == "d" {
			seconds[i] = math.Round(1e3*seconds[i]) / 1e3 // as fine as a spreadsheet's dates are
		}
	}
	return seconds, format, nil
}
