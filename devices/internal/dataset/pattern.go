package dataset

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"treverse/internal/text"
)

// file is a path that fits a pattern, and what its placeholders stood for.
type file struct{ path, device, condition, readout string }

var (
	placeholder = regexp.MustCompile(`\{(?:device|condition|readout)\}`)
	braces      = regexp.MustCompile(`\{[^{}/]*\}`)
)

// notFound explains why a pattern has no files. Braces that hold no placeholder
// are part of a name, so only here can they be taken for a slip.
func notFound(pattern, message string) error {
	for _, at := range braces.FindAllStringIndex(pattern, -1) {
		name, folder := pattern[at[0]:at[1]], pattern[:at[1]+strings.IndexByte(pattern[at[1]:]+string(filepath.Separator), filepath.Separator)]
		if _, err := os.Stat(folder); err != nil && !placeholder.MatchString(name) {
			return fmt.Errorf("%s is no placeholder; %s", name, text.Suggest(name, []string{"{device}", "{condition}", "{readout}"}))
		}
	}
	switch {
	case filepath.Separator == '/' && strings.Contains(pattern, `\`):
		return fmt.Errorf("%s; write / in place of the backslashes", message)
	case strings.ContainsAny(pattern, "*?"):
		return fmt.Errorf("%s; write {device}, {condition} or {readout} in place of a wildcard", message)
	}
	return fmt.Errorf("%s; paths are relative to the scenario file", message)
}

// expand lists the files that fit a pattern, in natural order.
func expand(pattern string) ([]file, error) {
	pattern = filepath.Clean(pattern)
	names := placeholder.FindAllString(pattern, -1)
	if names == nil {
		if _, err := os.Stat(pattern); os.IsNotExist(err) {
			return nil, notFound(pattern, pattern+": no such file")
		}
		return []file{{path: pattern}}, nil
	}
	var globs, literals []string
	for _, part := range placeholder.Split(pattern, -1) {
		if filepath.Separator == '/' {
			globs = append(globs, strings.NewReplacer("[", `\[`, "*", `\*`, "?", `\?`, `\`, `\\`).Replace(part))
		} else {
			globs = append(globs, strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]").Replace(part))
		}
		literals = append(literals, regexp.QuoteMeta(part))
	}
	paths, err := filepath.Glob(strings.Join(globs, "*"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", pattern, err)
	}
	shape, err := regexp.Compile("^" + strings.Join(literals, `([^./\\][^/\\]*)`) + "$")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", pattern, err)
	}
	var files []file
	for _, path := range paths {
		if f, ok := label(path, names, shape.FindStringSubmatch(path)); ok {
			files = append(files, f)
		}
	}
	if files == nil {
		return nil, notFound(pattern, "no file fits "+pattern)
	}
	slices.SortFunc(files, func(a, b file) int {
		return cmp.Or(natural(a.device, b.device), natural(a.condition, b.condition), natural(a.readout, b.readout))
	})
	return files, nil
}

// label fails for hidden files, and where a repeated placeholder has two values.
func label(path string, names, match []string) (file, bool) {
	values := map[string]string{}
	for i, name := range names {
		if match == nil || values[name] != "" && values[name] != match[i+1] {
			return file{}, false
		}
		values[name] = match[i+1]
	}
	return file{path, values["{device}"], values["{condition}"], values["{readout}"]}, true
}

var digits = regexp.MustCompile(`\d+`)

// natural orders names as people do: 2 before 10.
func natural(a, b string) int {
	if a == b {
		return 0
	}
	padded := func(s string) string {
		return digits.ReplaceAllStringFunc(s, func(n string) string { return strings.Repeat("0", max(0, 20-len(n))) + n })
	}
	return cmp.Or(cmp.Compare(padded(a), padded(b)), cmp.Compare(a, b))
}
