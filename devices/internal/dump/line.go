package dump

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

type lineKind int

const (
	blank lineKind = iota
	comment
	prose // a banner, a prompt, or a garbled line
	star  // the line before, as often as it takes to reach the next address
	data
)

// line is one line of a dump, taken apart.
type line struct {
	number int
	kind   lineKind
	text   string // without time stamps

	label   string   // what a log writes before the data, less its digits
	address string   // if a mark such as a colon sets it apart, or once it is recognised
	words   []string // digits only
	marked  bool     // the words start with 0x
	shown   bool     // a column of characters follows, and agrees with them
	swapped bool     // the column of characters shows words to be little-endian

	parted, starred bool // what stands between it and the data before: a break, or a *
}

var (
	escape = regexp.MustCompile(`\x1b\[[0-9;?]*[A-Za-z]`)
	// stamp is a time of day with or without a date, anything numbered in square
	// brackets, or the number of an RTT terminal.
	stamp = regexp.MustCompile(`^(?:(?:(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4})[T ,]+)?\d\d?:\d\d:\d\d(?:[.,]\d+|:\d{3})*(?:Z|[-+]\d\d:?\d\d| [AP]M)?(?:\s*(?:->|>|\|)|:?\s|[,;]|$)` +
		`|\d{4}-\d\d-\d\d$|\[[^\]]*\d[^\]]*\]\s*(?:->|:\s)?|\d\d> |\d+\.\d+:?\s)\s*`)
	colonBytes = regexp.MustCompile(`^[[:xdigit:]]{2}(?::[[:xdigit:]]{2}){2,}:?$`)
)

// digitValues gives 16 for what is no hex digit.
var digitValues = func() (values [256]byte) {
	for c := range values {
		values[c] = 16
	}
	for v := range byte(16) {
		values["0123456789abcdef"[v]], values["0123456789ABCDEF"[v]] = v, v
	}
	return values
}()

func isDigit(c byte) bool { return digitValues[c] < 16 }

// digitsAt returns where the hex digits that start at some place end.
func digitsAt(s string, at int) int {
	for at < len(s) && isDigit(s[at]) {
		at++
	}
	return at
}

// afterMark skips a 0x.
func afterMark(s string, at int) int {
	if at+2 < len(s) && s[at] == '0' && s[at+1]|0x20 == 'x' {
		return at + 2
	}
	return at
}

func scanLines(text string) []line {
	lines := make([]line, 0, strings.Count(text, "\n")+1)
	for s := range strings.SplitSeq(text, "\n") {
		l := scanLine(s)
		l.number = len(lines) + 1
		lines = append(lines, l)
	}
	return lines
}

// scanStamps returns a line without its colours and time stamps.
func scanStamps(s string) string {
	if strings.Contains(s, "\x1b") {
		s = escape.ReplaceAllString(s, "")
	}
	s = strings.TrimSpace(s)
	for s != "" && mayBeStamped(s) {
		n := len(stamp.FindString(s))
		if list := s[0] == '[' && len(strings.FieldsFunc(s[:n], func(r rune) bool { return r == ' ' || r == ',' })) > 6; n == 0 || list {
			break
		}
		s = s[n:]
	}
	return s
}

func scanLine(s string) line {
	s = scanStamps(s)
	l := line{text: s, kind: data}
	switch {
	case s == "":
		l.kind = blank
	case s[0] == '#' || strings.HasPrefix(s, "//"):
		l.kind = comment
	case s == "*":
		l.kind = star
	case len(s) > 5 && s[5] == ':' && colonBytes.MatchString(s):
		l.words = strings.Split(strings.TrimSuffix(s, ":"), ":")
	case !l.scanData(s) && !l.scanLabelled(s):
		l = line{text: s, kind: prose}
	}
	return l
}

// mayBeStamped spares most lines of data the regular expression.
func mayBeStamped(s string) bool {
	end := digitsAt(s, 0)
	return s[0] == '[' || end > 0 && end < len(s) && (s[end] == '.' || end <= 4 && strings.IndexByte(":-/>", s[end]) >= 0)
}

// scanLabelled reads data that follows some text and a colon or an equals sign.
func (l *line) scanLabelled(s string) bool {
	for at := 1; at < min(len(s), 80); at++ {
		if (s[at] == ':' || s[at] == '=') && l.scanData(strings.TrimSpace(s[at+1:])) {
			l.label = strings.Map(func(r rune) rune {
				if r == ' ' || r < 128 && isDigit(byte(r)) {
					return -1
				}
				return r
			}, s[:at+1])
			return true
		}
	}
	return false
}

// scanData reads an optional address, words, and an optional column of characters.
func (l *line) scanData(s string) bool {
	start := afterMark(s, 0)
	end := digitsAt(s, start)
	rest := strings.TrimLeft(s[end:], " \t")
	if strings.HasPrefix(rest, "<") { // a debugger's name for the address
		_, rest, _ = strings.Cut(rest, ">")
	}
	l.address = ""
	if end > start && rest != "" && strings.IndexByte(":=|", rest[0]) >= 0 {
		l.address = s[start:end]
		return l.scanWords(strings.TrimSpace(rest[1:]))
	}
	return l.scanWords(s)
}

func (l *line) scanWords(s string) bool {
	if strings.HasPrefix(s, "{") && strings.Contains(s, "0x") { // an array in C
		s = strings.TrimSpace(s[1:])
	}
	l.words, l.marked = make([]string, 0, min(17, len(s)/2+1)), false
	var room [32]int
	ends, at := room[:0], 0
	for at < len(s) {
		start := afterMark(s, at)
		end := digitsAt(s, start)
		next := nextWord(s, end)
		if end-start == 2 && end < len(s) && s[end] == '-' && digitsAt(s, end+1) == end+3 {
			next = end + 1
		}
		if end == start || next == end && end < len(s) && s[end] != '}' {
			break
		}
		l.words, l.marked, ends, at = append(l.words, s[start:end]), start > at, append(ends, end), next
	}
	// Characters may look like more words, so the column is known by what it says.
	for i, end := range ends {
		n, tail := i+1, s[end:]
		if (at < len(s) || strings.HasPrefix(tail, "  ")) && len(s)-end < 1000 && l.shownBy(l.words[:n], strings.TrimSpace(tail)) {
			l.words = l.words[:n]
			return true
		}
	}
	rest := s[at:]
	return len(l.words) > 0 && (rest == "" || l.marked && strings.Trim(rest, "},; ") == "" || strings.HasPrefix(rest, "# ") || strings.HasPrefix(rest, "// "))
}

// nextWord skips blanks, and one comma or semicolon among them. Two would enclose a missing word.
func nextWord(s string, at int) int {
	for marks := 0; at < len(s); at++ {
		if c := s[at]; (c == ',' || c == ';') && marks == 0 {
			marks++
		} else if c != ' ' && c != '\t' {
			break
		}
	}
	return at
}

// shownBy reports whether a column of characters is that of some words, the first of
// which may be an address. Tools differ in what they show for other bytes, so only
// letters and digits are compared.
func (l *line) shownBy(words []string, column string) bool {
	digits, width := 0, utf8.RuneCountInString(column)
	for _, w := range words {
		digits += len(w)
	}
	if width == 0 || width > digits+2 {
		return false
	}
	var rooms [2][64]byte
	shown := slices.DeleteFunc(append(rooms[0][:0], column...), notAlphanumeric)
	for skip := range min(2, len(words)) {
		if skip > 0 && l.address != "" {
			break
		}
		for _, n := range []notation{{radix: 16}, {radix: 16, swap: true}, {radix: 2}} {
			memory, ok := n.appendBytes(rooms[1][:0], words[skip:])
			fits := width <= len(memory)+len(memory)/8+2
			if ok && fits && string(slices.DeleteFunc(memory, notAlphanumeric)) == string(shown) {
				l.shown, l.swapped = true, n.swap
				return true
			}
		}
	}
	return false
}

func notAlphanumeric(c byte) bool { return (c < '0' || c > '9') && (c|0x20 < 'a' || c|0x20 > 'z') }

// digits counts those of the words.
func (l *line) digits() (n int) {
	for _, w := range l.words {
		n += len(w)
	}
	return n
}

// resembles reports whether a line that could not be read is much like a line of data.
func (l *line) resembles(usual *line) bool {
	// Digits count only in words that hold little else, and so not in a date.
	count := func(s string) (digits, letters int) {
		for word := range strings.FieldsFuncSeq(strings.ReplaceAll(s, "0x", ""), func(r rune) bool { return strings.ContainsRune(" \t,;", r) }) {
			n, others := 0, 0
			for i := range len(word) {
				if isDigit(word[i]) {
					n++
				} else if !notAlphanumeric(word[i]) {
					others++
				}
			}
			letters += others
			if len(word)-n <= 1 || len(word) > 10 && others <= 1 {
				digits += n
			}
		}
		return digits, letters
	}
	digits, letters := count(l.text)
	wanted, others := count(usual.text)
	return 2*digits >= wanted && digits <= 3*wanted && letters <= others+1+digits/3
}
