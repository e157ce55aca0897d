package table

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// part is a file in an archive: some text, and then so many MiB of blanks. It may understate its size.
type part struct {
	name, text string
	blanks     int
	lies       bool
}

// archiveOf packs a MiB of blanks once, and repeats the result.
func archiveOf(t testing.TB, parts ...part) []byte {
	deflate := func(text string) []byte {
		var b bytes.Buffer
		w, _ := flate.NewWriter(&b, flate.BestSpeed)
		w.Write([]byte(text))
		w.Flush()
		return b.Bytes()
	}
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for _, p := range parts {
		data, header := []byte(p.text), &zip.FileHeader{Name: p.name, Method: zip.Deflate}
		create := archive.CreateHeader
		if p.blanks > 0 {
			data = slices.Concat(deflate(p.text), bytes.Repeat(deflate(strings.Repeat(" ", 1<<20)), p.blanks), []byte{3, 0})
			create, header.CompressedSize64, header.UncompressedSize64 = archive.CreateRaw, uint64(len(data)), uint64(len(p.text)+p.blanks<<20)
		}
		if p.lies {
			header.UncompressedSize64 = 1000
		}
		w, err := create(header)
		if err != nil {
			t.Fatal(err)
		}
		w.Write(data)
	}
	archive.Close()
	return b.Bytes()
}

// workbookOf has the least that a workbook needs.
func workbookOf(t testing.TB, rows, shared string, more ...part) []byte {
	const main, office = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`, "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	relation := func(kind, target string) string {
		return fmt.Sprintf(`<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r" Type="%s/%s" Target="%s"/></Relationships>`, office, kind, target)
	}
	return archiveOf(t, append(more,
		part{name: "_rels/.rels", text: relation("officeDocument", "xl/workbook.xml")},
		part{name: "xl/_rels/workbook.xml.rels", text: relation("worksheet", "worksheets/sheet1.xml")},
		part{name: "xl/workbook.xml", text: `<workbook ` + main + ` xmlns:r="` + office + `"><sheets><sheet name="a" sheetId="1" r:id="r"/></sheets></workbook>`},
		part{name: "xl/sharedStrings.xml", text: `<sst ` + main + `><si>` + shared + `</si></sst>`},
		part{name: "xl/worksheets/sheet1.xml", text: `<worksheet ` + main + `><sheetData>` + rows + `</sheetData></worksheet>`})...)
}

func arrayOf(kind, shape, body string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }\n", kind, shape)
	return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + body
}

// unpack reads all that a file holds.
func unpack(data []byte) error {
	kind, err := Identify(data)
	switch kind {
	case NPY:
		var a *Array
		if a, err = ReadArray(data); err == nil {
			a.At(a.Size(0)-1, a.Size(1)-1, a.Size(2)-1)
		}
	case XLSX:
		_, err = ReadSheet(data)
	case NPZ:
		var archive *Archive
		archive, err = OpenArchive(data)
		for i := 0; err == nil && i < len(archive.Names); i++ {
			_, err = archive.Array(archive.Names[i])
		}
	}
	return err
}

const sharedCell = `<c t="s"><v>0</v></c>`

func TestASheetKeepsItsRowNumbers(t *testing.T) {
	sheet, err := ReadSheet(workbookOf(t, `<row r="2">`+sharedCell+`<c r="C2"><v>1.25</v></c></row>`, "<t>x</t>"))
	if err != nil || !slices.EqualFunc(sheet.Rows, [][]string{nil, {"x", "", "1.25"}}, slices.Equal) {
		t.Errorf("%+v, %v", sheet, err)
	}
}

func TestADamagedSheetIsNotAShorterOne(t *testing.T) {
	if sheet, err := ReadSheet(workbookOf(t, "<row><c><v>1</v></c></row><<row><c><v>2</v></c></row>", "")); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("%+v, %v", sheet, err)
	}
}

func TestSmallFilesThatStandForHugeOnesAreRefusedInLittleMemory(t *testing.T) {
	huge, long := arrayOf("|u1", "(2147483648,)", ""), strings.Repeat("<r><t>"+strings.Repeat("x", 15_000)+"</t></r>", 2)
	var lastColumn strings.Builder
	for row := range 2000 {
		fmt.Fprintf(&lastColumn, `<row><c r="XFD%d"><v>1</v></c></row>`, row+1)
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"an archive":           {archiveOf(t, part{"a.npy", huge, 2048, false}), "limit of 1024 MiB"},
		"in several parts":     {archiveOf(t, part{"a.npy", huge, 600, false}, part{"b.npy", huge, 600, false}), "limit of 1024 MiB"},
		"that lies":            {archiveOf(t, part{"a.npy", huge, 2048, true}), "damaged"},
		"of blanks":            {archiveOf(t, part{"a.npy", "", 900, false}), "not a NumPy array"},
		"an array's shape":     {[]byte(huge), "is it cut off?"},
		"an array's header":    {[]byte(npyMagic + "\x02\x00\xff\xff\xff\x7f{}"), "cut off"},
		"a workbook":           {workbookOf(t, "", "", part{"xl/worksheets/sheet2.xml", "", 300, false}), "limit of 256 MiB"},
		"a workbook that lies": {workbookOf(t, "", "", part{"xl/worksheets/sheet2.xml", "", 2048, true}), "damaged"},
		"the last column":      {workbookOf(t, lastColumn.String(), ""), "empty cells"},
		"a far row":            {workbookOf(t, `<row><c><v>1</v></c></row><row r="2000000000"><c><v>1</v></c></row>`, ""), "row number"},
		"a text in each row":   {workbookOf(t, strings.Repeat("<row>"+sharedCell+"</row>", 50_000), long), "limit of 256 MiB"},
		"a text all along one": {workbookOf(t, "<row>"+strings.Repeat(sharedCell, 16_000)+"</row>", long), "limit of 256 MiB"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := unpack(c.data)
		if runtime.ReadMemStats(&after); err == nil || !strings.Contains(err.Error(), c.want) || after.TotalAlloc-before.TotalAlloc > 150<<20 {
			t.Errorf("%s: got %v after %d MiB; want %q", name, err, (after.TotalAlloc-before.TotalAlloc)>>20, c.want)
		}
	}
}

func FuzzArray(f *testing.F) {
	f.Add([]byte(arrayOf("<i2", "(2, 2)", "12345678")))
	f.Add([]byte(arrayOf("|b1", "(1, 2, 1)", "\x00\x01")))
	f.Fuzz(func(t *testing.T, data []byte) {
		alone, packed := unpack(data), unpack(archiveOf(t, part{name: "a.npy", text: string(data)}))
		if bytes.HasPrefix(data, []byte(npyMagic)) && alone == nil && packed != nil {
			t.Fatalf("read alone, but not from an archive: %v", packed)
		}
	})
}

// A changed byte hardly ever leaves an archive whole, so its parts are fuzzed.
func FuzzSheet(f *testing.F) {
	f.Add(`<row r="2">`+sharedCell+`<c r="C2" t="b"><v>1</v></c></row><row><c t="inlineStr"><is><t>a</t></is></c><c><f>A1</f></c></row>`, "<t>x</t>")
	f.Fuzz(func(t *testing.T, rows, shared string) {
		if sheet, err := ReadSheet(workbookOf(t, rows, shared)); err == nil && len(sheet.Rows[len(sheet.Rows)-1]) == 0 {
			t.Fatalf("the last row is empty: %q", sheet.Rows)
		}
	})
}
