package settings

import (
	"slices"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"

	"treverse/internal/text"
)

// Origin is where a value was written.
type Origin struct {
	Source string
	line   int
}

type shape int

const (
	Scalar shape = iota
	List
	Mapping
	null  // written as null or ~: take the default
	Blank // nothing after the colon
)

// Node is a YAML value with its aliases and merge keys resolved. Overrides copy
// the nodes that they change, so the points of a sweep share the rest.
type Node struct {
	Origin
	Shape   shape
	Text    string
	Items   []*Node
	Entries []Entry
	IsPath  bool // learned when it is decoded
}

// Entry is a key of a mapping, where it stands, and its value.
type Entry struct {
	Origin
	Key   string
	Value *Node
}

func (n *Node) index(key string) int {
	return slices.IndexFunc(n.Entries, func(e Entry) bool { return text.Fold(e.Key) == text.Fold(key) })
}

// Get returns a key's value in a mapping, or nil.
func (n *Node) Get(key string) *Node {
	if i := n.index(key); i >= 0 {
		return n.Entries[i].Value
	}
	return nil
}

// Absent reports whether a value was left out, or left empty.
func (n *Node) Absent() bool { return n == nil || n.Shape == null || n.Shape == Blank }

// With returns a copy of a mapping in which key has the value, or is gone if
// that is nil.
func (n *Node) With(key string, value *Node) *Node {
	changed := &Node{Origin: n.Origin, Shape: Mapping, Entries: slices.Clone(n.Entries)}
	switch i := n.index(key); {
	case i >= 0 && value == nil:
		changed.Entries = slices.Delete(changed.Entries, i, i+1)
	case i >= 0 && value.Shape == Mapping:
		changed.Entries[i].Value = value
	case i >= 0:
		changed.Entries[i] = Entry{value.Origin, key, value}
	case value != nil:
		changed.Entries = append(changed.Entries, Entry{value.Origin, key, value})
	}
	return changed
}

// Parse reads one YAML document, or returns nil and adds to problems. Lines
// are kept only for a file.
func Parse(source, document string, isFile bool, problems *Log) *Node {
	f := flattener{source: source, isFile: isFile, problems: problems}
	document = version12.ReplaceAllString(document, "${1}1.1")
	documents, err := decodeAll(document)
	if err != nil {
		line, message := explain(document, err)
		problems.Add(f.at(line), "", "%s", message)
		return nil
	}
	if documents == nil {
		return &Node{Origin: f.at(1), Shape: Blank}
	}
	for _, later := range documents[1:] {
		if later.Content[0].Tag != "!!null" {
			problems.Add(f.at(later.Line), "", "a second YAML document; keep one scenario in each file")
			return nil
		}
	}
	if n := f.flatten(documents[0].Content[0], 0); !f.overflowed {
		return n
	}
	return nil
}

type flattener struct {
	source     string
	isFile     bool
	problems   *Log
	nodes      int
	overflowed bool
}

func (f *flattener) at(line int) Origin {
	if !f.isFile {
		line = 0
	}
	return Origin{f.source, line}
}

func (f *flattener) flatten(y *yaml.Node, depth int) *Node {
	n := &Node{Origin: f.at(y.Line), Shape: Blank}
	f.nodes++
	if !f.overflowed && (f.nodes > maxNodes || depth > maxDepth) {
		f.overflowed = true
		f.problems.Add(n.Origin, "", "more than %d values or %d levels, with aliases expanded; remove the aliases that repeat one another", maxNodes, maxDepth)
	}
	switch {
	case f.overflowed:
	case y.Kind == yaml.AliasNode:
		return f.flatten(y.Alias, depth+1)
	case y.Kind == yaml.SequenceNode:
		n.Shape = List
		for _, item := range y.Content {
			n.Items = append(n.Items, f.flatten(item, depth+1))
		}
	case y.Kind == yaml.MappingNode:
		n.Shape = Mapping
		f.fill(n, y, depth)
	case y.Tag == "!!null" && y.Value != "":
		n.Shape = null
	case y.Style == yaml.DoubleQuotedStyle && looksLikePath(y.Value):
		f.problems.Add(n.Origin, "", "%s holds a control character; %s", text.Quote(y.Value), backslashes)
	case y.Tag != "!!null":
		n.Shape, n.Text = Scalar, y.Value
	}
	return n
}

// looksLikePath reports whether a text is a file's name in which an escape such as \t took effect.
func looksLikePath(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }) && fileEnding.MatchString(s)
}

// fill gives a mapping its own keys, then those merged in with << that it lacks.
func (f *flattener) fill(n *Node, y *yaml.Node, depth int) {
	var merged []*Node
	lines := map[string]int{}
	for i := 0; i+1 < len(y.Content) && !f.overflowed; i += 2 {
		key, value := y.Content[i], f.flatten(y.Content[i+1], depth+1)
		at, folded := f.at(key.Line), text.Fold(key.Value)
		switch first, twice := lines[folded]; {
		case key.Kind != yaml.ScalarNode:
			f.problems.Add(at, "", "a key must be a name; quote text that holds { or [")
		case key.Tag == "!!merge" && value.Shape == List:
			merged = append(merged, value.Items...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case twice:
			f.problems.Add(at, key.Value, "already set on line %d; keep one", first)
		default:
			lines[folded], n.Entries = key.Line, append(n.Entries, Entry{at, key.Value, value})
		}
	}
	for _, from := range merged {
		if from.Shape != Mapping && !f.overflowed {
			f.problems.Add(from.Origin, "<<", "only a mapping can be merged")
		}
		for _, e := range from.Entries {
			if _, set := lines[text.Fold(e.Key)]; !set {
				lines[text.Fold(e.Key)], n.Entries = e.line, append(n.Entries, e)
			}
		}
	}
}

// Limits on a document, which is refused before any work.
const (
	maxNodes = 200_000 // after aliases are expanded
	maxDepth = 32
)
