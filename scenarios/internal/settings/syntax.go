package settings

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

var (
	yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	// The library takes only the directive of 1.1, though it reads 1.2 as far as scenarios go.
	version12  = regexp.MustCompile(`(?m)^(%YAML[ \t]+)1\.2\b`)
	fileEnding = regexp.MustCompile(`^\S.*(\.[A-Za-z][A-Za-z0-9]{1,3}|\})$`)
)

const backslashes = `between double quotes a backslash starts an escape; write the path with / in place of the backslashes, or between single quotes`

func decodeAll(document string) (documents []*yaml.Node, _ error) {
	for decoder := yaml.NewDecoder(strings.NewReader(document)); ; {
		var root yaml.Node
		if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		documents = append(documents, &root)
	}
}

// explain returns the line of a syntax error, and a message with a remedy. The library
// names the line on which the enclosing block starts. The fault is on the first line up
// to which the document fails in the same way, whatever follows.
func explain(document string, err error) (line int, message string) {
	lines := strings.SplitAfter(document, "\n")
	fails := func(n int, more string) bool {
		_, other := decodeAll(strings.Join(lines[:n], "") + more)
		return other != nil && other.Error() == err.Error()
	}
	line = 1 + sort.Search(len(lines), func(i int) bool { return fails(i+1, "") && fails(i+1, "\n,") })
	message = yamlError.ReplaceAllString(err.Error(), "")
	if line > len(lines) { // a bracket is still open at the end
		line = 1 + sort.Search(len(lines)-1, func(i int) bool { return fails(i+1, "") })
	}
	hint := "check the indentation, and quote text that holds : # { } [ ] or starts with * & %"
	switch at := lines[line-1]; {
	case strings.Contains(at, `\`) && (strings.Contains(message, "escape") || strings.Contains(message, "hexdecimal")):
		hint = backslashes
	case strings.Contains(at[:len(at)-len(strings.TrimLeft(at, " \t"))], "\t"):
		hint = "YAML is indented with spaces, not tabs"
	case strings.Contains(document, "\n\u00a0") || strings.Contains(document, ":\u00a0"):
		hint = "the file has no-break spaces, as pasted text often does; replace them with plain ones"
	case strings.Contains(message, "expected ',' or"):
		hint = "close the bracket, or put a comma between its items, and quote text that holds : # { } [ ]"
		if m := yamlError.FindStringSubmatch(err.Error()); m[1] != "" {
			if start, _ := strconv.Atoi(m[1]); start+1 < line {
				hint = fmt.Sprintf("close the bracket of line %d, or put a comma between its items, and quote text that holds : # { } [ ]", start+1)
			}
		}
	}
	return line, message + "; " + hint
}
