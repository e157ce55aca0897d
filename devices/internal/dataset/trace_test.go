package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"treverse/engine"
)

func TestTimesInEveryForm(t *testing.T) {
	for _, c := range []struct{ heading, first, second string }{
		{"time", "0", "90000"}, {"time (h)", "1", "26"}, {"Timestamp", "1709251200", "1709341200"}, {"time", "1709251200000", "1709341200000"},
		{"time (epoch ms)", "1709251200000", "1709341200000"}, {"time", "1709251200000000000", "1709341200000000000"}, {"time (s)", "20240301", "20330301"},
		{"time", "20240229230000", "20240302000000"}, {"time", "202402292300", "202403020000"}, {"time (ymd)", "2024022923", "2024030200"},
		{"time", "20240229T230000Z", "20240302T0100+01"}, {"time_utc", "2024-02-29T23:00Z", "2024-03-01T24:00Z"}, {"time", "2024-03-30T12:00:00+0100", "2024-03-31T14:00:00.000+02:00"},
		{"time", "2024-02-29T23:00:00-03:30", "2024-03-02 03:30:00 UTC"}, {"time", "2024-02-29T23", "2024-03-02"}, {"time", "2024-W09-4T23:00", "2024W096"},
		{"time", "2024-060T23:00", "2024-062"}, {"time", "2024-02-29T22:59:59,5", "2024-03-01T23:59:59,5"}, {"date", "2024/2/29 23:00", "2024/3/2 0:00"},
		{"time", "01.03.2024 23:00", "03.03.2024"}, {"time", "29/02/2024 23:00", "02/03/2024 00:00"}, {"time", "2/29/2024 11:00 PM", "3/2/2024 12:00 AM"},
		{"time (dmy)", "01/03/24 23:00", "03/03/24 00:00"}, {"time (MM/DD/YYYY)", "03/01/2024 23:00", "03/03/2024 00:00"},
		{"time", "29-Feb-2024 23:00:00", "Mar 2, 2024"}, {"time", "Thu Feb 29 23:00:00 2024", "Sat Mar  2 00:00:00 2024"},
		{"time", "00:30:00", "25:30:00"}, {"time", "0 days 00:30:00", "1 days 01:30:00"}, {"date;time", "2024-02-29;23:00", "2024-03-02;00:00"},
		{"time (mm:ss)", "00:30", "1500:30"}, {"time (hh:mm)", "00:30", "25:30"}, {"", "2024-02-29 23:00:00", "2024-03-02 00:00:00"},
	} {
		log, err := parseTrace("log.csv", fmt.Appendf(nil, "%s;temp\n%s;30\n%s;50\n", c.heading, c.first, c.second), "temperature")
		if err != nil || !slices.Equal(log.Times, []engine.Time{0, 25 * engine.Hour}) || log.Values[1].Temperature != 50 || log.Unused != nil {
			t.Errorf("%v: %+v, %v", c, log, err)
		}
	}
}

func TestTimesThatCannotBeToldAreAskedAbout(t *testing.T) {
	for times, want := range map[[2]string]string{
		{"01/03/2024", "02/03/2024"}:               `log.csv:2: time: in dates such as "01/03/2024", day and month cannot be told apart`,
		{"24/03/01", "24/03/02"}:                   "cannot be told apart",
		{"2024030100", "2024030112"}:               "could be a date with its hour, or seconds since 1970",
		{"240131235500", "240131235600"}:           "without its separators",
		{"093000", "103000"}:                       "without its separators",
		{"45352", "45352.25"}:                      "could be a spreadsheet's date",
		{"2024-02-28", "2024-02-30"}:               `log.csv:3: time: there is no such date or time as "2024-02-30"`,
		{"2024-03-01T00:00+01", "2024-03-01T5:00"}: "some times have a zone and some have none",
		{"2024-03-01", "tomorrow"}:                 `log.csv:3: time: "tomorrow" is not a date`,
		{"23:00", "01:00"}:                         "give times that pass midnight their dates",
	} {
		if _, err := parseTrace("log.csv", fmt.Appendf(nil, "time,voltage\n%s,1\n%s,1\n", times[0], times[1]), "voltage"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v; want %s", times, err, want)
		}
	}
}

func TestAClockWithoutColonsIsNoCount(t *testing.T) {
	for times, isClock := range map[string]bool{
		"105700 105800 105900 110000 110100": true, "1040 1050 1100 1110 1120": true, "2401312340 2401312350 2402010000 2402010010 2402010020": true,
		"100000 103600 107200 110800 114400": false, "1000 1100 1200 1300 5000": false, "1709251200 1709251210 1709251220 1709251230 1709251240": false,
	} {
		if _, err := parseTrace("log.csv", []byte("time,voltage\n"+strings.ReplaceAll(times+" ", " ", ",1\n")), "voltage"); (err != nil) != isClock {
			t.Errorf("%s: %v", times, err)
		}
	}
}

func TestAWorkbooksDatesCountDays(t *testing.T) {
	start := time.Date(2030, 1, 31, 23, 10, 0, 0, time.UTC)
	book := excelize.NewFile()
	must(book.SetSheetRow("Sheet1", "A1", &[]string{"time", "voltage"}))
	must(book.SetSheetCol("Sheet1", "A2", &[]time.Time{start, start.Add(25 * time.Hour)}))
	must(book.SetSheetCol("Sheet1", "B2", &[]float64{1.1, 1.2}))
	b, err := book.WriteToBuffer()
	must(err)
	if log, err := parseTrace("log.xlsx", b.Bytes(), "voltage"); err != nil || !slices.Equal(log.Times, []engine.Time{0, 25 * engine.Hour}) {
		t.Errorf("%+v, %v", log, err)
	}
}

func FuzzTrace(f *testing.F) {
	f.Add("time (h);voltage\n0;1,2\n1,5;1100 mV\n")
	f.Add("time,voltage\n2030-01-01T00:00:00Z,1.2\n")
	f.Add("date,time (dmy),voltage\n01/02/24,1:00 PM,1.2\n2024-W09-4,13:00+0100,1.2\n")
	f.Fuzz(func(t *testing.T, document string) {
		log, err := parseTrace("log.csv", []byte(document), "voltage")
		if err != nil && !strings.HasPrefix(err.Error(), "log.csv") {
			t.Fatalf("the error does not name the file: %v", err)
		}
		for i := 1; err == nil && i < len(log.Times); i++ {
			if log.Times[i] <= log.Times[i-1] {
				t.Fatalf("times %v", log.Times)
			}
		}
	})
}
