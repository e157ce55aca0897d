package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"

	"github.com/xuri/excelize/v2"
)

// Limits on a workbook. A row takes memory up to its last cell, however few bytes name that.
const (
	maxWorkbook   = 256 << 20 // bytes, unpacked
	maxEmptyCells = 1 << 21
)

// Sheet is the first sheet of a workbook that holds anything.
type Sheet struct {
	Name   string
	Rows   [][]string   // what the cells hold, and not how they show it
	Days   map[int]bool // the columns that show their numbers as dates or times, and so count days
	Others []string     // the names of the other sheets that hold anything
}

// ReadSheet reads an .xlsx file.
func ReadSheet(data []byte) (_ *Sheet, err error) {
	if err := checkWorkbook(data); err != nil {
		return nil, err
	}
	defer func() {
		if recover() != nil {
			err = errors.New("the workbook is damaged")
		}
	}()
	// With the second limit as high as the first, nothing is unpacked to disk.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxWorkbook, UnzipXMLSizeLimit: maxWorkbook})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged (%w)", err)
	}
	defer book.Close()
	var sheet *Sheet
	for _, name := range book.GetSheetList() {
		rows, err := rowsOf(book, name, sheet != nil)
		switch {
		case err != nil:
			return nil, fmt.Errorf("sheet %q: %w", name, err)
		case rows == nil:
		case sheet == nil:
			sheet = &Sheet{Name: name, Rows: rows, Days: shownAsTimes(book, name, rows)}
		default:
			sheet.Others = append(sheet.Others, name)
		}
	}
	if sheet == nil {
		return nil, errors.New("the workbook is empty")
	}
	return sheet, nil
}

// shownAsTimes compares what the first rows hold with what they show.
func shownAsTimes(book *excelize.File, name string, held [][]string) map[int]bool {
	columns := map[int]bool{}
	rows, err := book.Rows(name)
	if err != nil {
		return nil
	}
	defer rows.Close()
	for i := 0; i < min(len(held), 30) && rows.Next(); i++ {
		shown, _ := rows.Columns(excelize.Options{})
		for j, cell := range shown[:min(len(shown), len(held[i]), 64)] {
			if cell != held[i][j] && aTime.MatchString(cell) {
				columns[j] = true
			}
		}
	}
	return columns
}

var aTime = regexp.MustCompile(`\d:\d\d|\d[-/.]\w+[-/.]\d`)

// rowsOf returns a sheet's rows up to the last that holds anything, or up to the first.
func rowsOf(book *excelize.File, name string, firstOnly bool) (all [][]string, _ error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for number, empty := 1, 0; rows.Next() && (all == nil || !firstOnly); number++ {
		cells, err := rows.Columns()
		if err != nil {
			return nil, err
		}
		for _, cell := range cells {
			if cell == "" {
				empty++
			}
		}
		if empty > maxEmptyCells {
			return nil, fmt.Errorf("more than the limit of %d empty cells lie among its values; delete the empty columns", maxEmptyCells)
		}
		if len(cells) > 0 {
			all = append(append(all, make([][]string, number-1-len(all))...), cells)
		}
	}
	return all, rows.Error()
}
