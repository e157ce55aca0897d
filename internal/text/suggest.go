package text

import "strings"

// Fold returns the form in which names are compared: letter case does not
// count, nor does the choice of hyphen, underscore or space.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '-' || r == ' ' {
			return '_'
		}
		return r
	}, strings.ToLower(strings.TrimSpace(name)))
}

// Match returns the choice that name spells, up to Fold.
func Match(name string, choices []string) (string, bool) {
	name = Fold(name)
	for _, c := range choices {
		if Fold(c) == name {
			return c, true
		}
	}
	return "", false
}

// Suggest returns a hint for a name that is none of the choices: the nearest, if
// one is near, and else all of them.
func Suggest(name string, choices []string) string {
	if nearest, ok := Nearest(name, choices); ok {
		return "did you mean " + nearest + "?"
	}
	return "use one of " + strings.Join(choices, ", ")
}

// Nearest returns the choice that name is most likely a misspelling of, if there is one.
func Nearest(name string, choices []string) (string, bool) {
	name = Fold(name)
	best, least := "", min(3, 1+len(name)/4)+1
	for _, c := range choices {
		if len(name) > 2*len(c)+3 {
			continue
		}
		d := distance(name, Fold(c))
		if len(name) > 3 && strings.Contains(Fold(c), name) {
			d = min(d, 2)
		}
		if d < least && d < len(c) {
			best, least = c, d
		}
	}
	return best, best != ""
}

// distance counts the edits from a to b; swapping two neighbours is one.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + d[i-2][j-2]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
