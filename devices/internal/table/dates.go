package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"treverse/internal/text"
)

// A column of dates and times may have the forms of ISO 8601, or local ones. Where day and
// month cannot be told apart, the reader asks and does not guess.

// DateOrder is that of day, month and year in a local date.
type DateOrder int

// The orders. With AnyOrder, the dates themselves must show theirs.
const (
	AnyOrder DateOrder = iota
	DayFirst
	MonthFirst
	YearFirst
)

// DateError is about one of the texts.
type DateError struct {
	Index   int
	Message string
}

func (e *DateError) Error() string { return e.Message }

const (
	clock = `(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?`
	// basicClock is ISO's, which may leave out the colons and the minutes.
	basicClock = `(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d))?)?`
	rest       = `(?P<fraction>[.,]\d+)?(?: ?(?P<half>[ap]m))?(?: ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+−]\d\d?(?::?\d\d)?))?`
	isoTime    = `(?:[t_ -]?` + basicClock + rest + `)?$`
	localTime  = `(?:[t_, ]+` + clock + rest + `)?$`
	year       = `(?P<year>(?:19|20|21)\d\d)`
)

var forms = []struct {
	*regexp.Regexp
	name string
}{
	{regexp.MustCompile(`^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)` + localTime), "dates"},
	{regexp.MustCompile(`^(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)` + isoTime), "dates"},
	{regexp.MustCompile(`^` + year + `(?P<month>0[1-9]|1[012])(?P<day>0[1-9]|[12]\d|3[01])(?:[t_ -]?(?P<hour>[01]\d|2[0-4])(?::?(?P<minute>[0-5]\d)(?::?(?P<second>[0-6]\d))?)?` + rest + `)?$`), "dates without separators"},
	{regexp.MustCompile(`^` + year + `-?w(?P<week>\d\d)(?:-?(?P<weekday>[1-7]))?` + isoTime), "dates by week"},
	{regexp.MustCompile(`^` + year + `(?:-(?P<ordinal>\d{3})(?:t|$| )|(?P<ordinal>\d{3})t)(?:` + basicClock + rest + `)?$`), "dates by day of the year"},
	{regexp.MustCompile(`^(?P<year>\d{4})-(?P<month>\d\d)$`), "months"},
	{regexp.MustCompile(`^(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{4}|\d\d)` + localTime), "local dates"},
	{regexp.MustCompile(`^(?:[a-z]{3,9},? )?(?P<day>\d\d?)[-. ]+(?P<name>[a-z]{3,9})[-., ]+(?P<year>\d{4}|\d\d)` + localTime), "dates"},
	{regexp.MustCompile(`^(?:[a-z]{3,9},? )?(?P<name>[a-z]{3,9})\.? +(?P<day>\d\d?),? (?P<year>\d{4})` + localTime), "dates"},
	{regexp.MustCompile(`^[a-z]{3} (?P<name>[a-z]{3}) +(?P<day>\d\d?) ` + clock + rest + ` (?P<year>\d{4})$`), "dates"},
	{regexp.MustCompile(`^(?:(?P<days>\d+) days?,? )?t?(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d))?` + rest + `$`), timesOfDay},
}

const timesOfDay = "times of day"

// parts are those of one text, by their names in the forms.
type parts map[string]string

func split(s string) (parts, string) {
	s = strings.ToLower(strings.ReplaceAll(s, "\u202f", " "))
	for _, form := range forms {
		if m := form.FindStringSubmatch(s); m != nil {
			p := parts{}
			for i, name := range form.SubexpNames() {
				p[name] = cmp.Or(m[i], p[name])
			}
			return p, form.name
		}
	}
	return nil, ""
}

// ResemblesDate reports whether a text has the form of a date or a time of day.
func ResemblesDate(s string) bool {
	p, _ := split(s)
	return p != nil
}

// IsTimeOfDay reports whether a text is a time that lacks its date.
func IsTimeOfDay(s string) bool {
	_, form := split(s)
	return form == timesOfDay
}

func (p parts) number(name string) int {
	n, _ := strconv.Atoi(p[name])
	return n
}

// date returns the start of the day, and whether there is such a day.
func (p parts) date(order DateOrder) (time.Time, bool) {
	y, m, d := p.number("year"), p.number("month"), p.number("day")
	switch a, b, c := p.number("a"), p.number("b"), p.number("c"); {
	case p["a"] != "" && order == DayFirst:
		d, m, y = a, b, c
	case p["a"] != "" && order == MonthFirst:
		m, d, y = a, b, c
	case p["a"] != "":
		y, m, d = a, b, c
	case p["name"] != "":
		for month := time.January; month <= time.December; month++ {
			if strings.HasPrefix(strings.ToLower(month.String()), p["name"]) {
				m = int(month)
			}
		}
	case p["week"] != "":
		// The first week is the one with the 4th of January.
		fourth := time.Date(y, 1, 4, 0, 0, 0, 0, time.UTC)
		day := fourth.AddDate(0, 0, 7*(p.number("week")-1)+max(1, p.number("weekday"))-1-(int(fourth.Weekday())+6)%7)
		_, week := day.ISOWeek()
		return day, week == p.number("week")
	case p["ordinal"] != "":
		day := time.Date(y, 1, p.number("ordinal"), 0, 0, 0, 0, time.UTC)
		return day, day.Year() == y
	case p["year"] == "":
		return time.Unix(0, 0).UTC().AddDate(0, 0, min(p.number("days"), 1e6)), true
	case p["day"] == "":
		d = 1
	}
	if y < 100 {
		y += 2000
	}
	day := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return day, day.Day() == d && int(day.Month()) == m
}

// seconds returns those since 1970, and whether there is such a time.
func (p parts) seconds(order DateOrder) (float64, bool) {
	day, ok := p.date(order)
	hour, minute, second := p.number("hour"), p.number("minute"), p.number("second")
	if p["half"] != "" {
		ok, hour = ok && hour >= 1 && hour <= 12, hour%12+map[string]int{"pm": 12}[p["half"]]
	}
	dated := p["year"] != "" || p["a"] != ""
	ok = ok && minute < 60 && second <= 60 && (hour < 24 || hour == 24 && minute+second == 0 || !dated && hour < 1e6)
	// A fraction is of the last part that is given.
	fraction, _ := strconv.ParseFloat("0."+strings.TrimLeft(p["fraction"], ".,"), 64)
	if p["minute"] == "" {
		fraction *= 3600
	} else if p["second"] == "" {
		fraction *= 60
	}
	if zone := strings.Replace(strings.TrimLeft(p["zone"], "zutcgm"), "−", "-", 1); zone != "" {
		digits, _ := strconv.Atoi(strings.Replace(zone, ":", "", 1))
		if len(zone) <= 3 {
			digits *= 100
		}
		hour, minute = hour-digits/100, minute-digits%100
	}
	micro := day.UnixMicro() + 1e6*int64(3600*hour+60*minute+second) + int64(1e6*fraction+0.5)
	return float64(micro) / 1e6, ok
}

// ReadDates returns each text in seconds since 1970, and the name of their form. A time
// without a zone counts as UTC. An error is an *Error.
func ReadDates(texts []string, order DateOrder) (seconds []float64, form string, _ error) {
	all := make([]parts, len(texts))
	for i, s := range texts {
		var name string
		all[i], name = split(s)
		switch {
		case all[i] == nil:
			return nil, "", &DateError{i, text.Quote(s) + " is not a date as the others are; write them like 2030-01-31T14:00:00Z"}
		case i == 0:
			form = name
		case (name == timesOfDay) != (form == timesOfDay):
			return nil, "", &DateError{i, "some times have a date and some have none; give all of them one"}
		case all[i]["hour"] != "" && all[i-1]["hour"] != "" && (all[i]["zone"] == "") != (all[i-1]["zone"] == "") && all[i]["zone"]+all[i-1]["zone"] != "z":
			return nil, "", &DateError{i, "some times have a zone and some have none; give all of them one"}
		}
		if p := all[i]; name == timesOfDay && p["second"] == "" && p["fraction"] != "" {
			p["hour"], p["minute"], p["second"] = strconv.Itoa(p.number("hour")/60), strconv.Itoa(p.number("hour")%60), p["minute"] // a stopwatch's 12:34.5
		}
	}
	local := slices.IndexFunc(all, func(p parts) bool { return p["a"] != "" })
	orders := []DateOrder{order}
	switch {
	case order != AnyOrder || local < 0:
	case all[local]["mark"] == ".": // no country writes the month first with points
		orders = []DateOrder{DayFirst}
	case len(all[local]["c"]) == 4:
		orders = []DateOrder{DayFirst, MonthFirst}
	default:
		orders = []DateOrder{DayFirst, MonthFirst, YearFirst}
	}
	var invalid *DateError
	for _, o := range orders {
		read, err := inOrder(all, texts, o)
		switch {
		case err != nil && (invalid == nil || err.Index > invalid.Index):
			invalid = err
		case err != nil:
		case seconds == nil:
			seconds = read
			if local >= 0 {
				form += map[DateOrder]string{DayFirst: ", day first", MonthFirst: ", month first", YearFirst: ", year first"}[o]
			}
		case !sameSpans(seconds, read):
			return nil, "", &DateError{local, fmt.Sprintf("in dates such as %s, day and month cannot be told apart; "+
				`name the column "time (dmy)", "time (mdy)" or "time (ymd)"`, text.Quote(texts[local]))}
		default:
			form = "local dates of one day"
		}
	}
	if seconds == nil {
		return nil, "", invalid
	}
	return seconds, form, nil
}

func inOrder(all []parts, texts []string, order DateOrder) ([]float64, *DateError) {
	seconds := make([]float64, len(all))
	for i, p := range all {
		var ok bool
		seconds[i], ok = p.seconds(order)
		if !ok {
			return nil, &DateError{i, "there is no such date or time as " + text.Quote(texts[i])}
		}
	}
	return seconds, nil
}

func sameSpans(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return max(x-a[0], y-b[0])-min(x-a[0], y-b[0]) < 1e-3 })
}
