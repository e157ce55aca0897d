package scenarios

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/internal/text"
)

// origin is where a value was written.
type origin struct {
	source string
	line   int
}

type shape int

const (
	scalar shape = iota
	list
	mapping
	null  // written as null or ~: take the default
	blank // nothing after the colon
)

// node is a YAML value with its aliases and merge keys resolved. Overrides copy
// the nodes that they change, so the points of a sweep share the rest.
type node struct {
	origin
	shape   shape
	text    string
	items   []*node
	entries []entry
	isPath  bool // learned when it is decoded
}

type entry struct {
	origin
	key   string
	value *node
}

func (n *node) index(key string) int {
	return slices.IndexFunc(n.entries, func(e entry) bool { return text.Fold(e.key) == text.Fold(key) })
}

func (n *node) get(key string) *node {
	if i := n.index(key); i >= 0 {
		return n.entries[i].value
	}
	return nil
}

func (n *node) absent() bool { return n == nil || n.shape == null || n.shape == blank }

// with returns a copy of a mapping in which key has the value, or is gone if
// that is nil.
func (n *node) with(key string, value *node) *node {
	changed := &node{origin: n.origin, shape: mapping, entries: slices.Clone(n.entries)}
	switch i := n.index(key); {
	case i >= 0 && value == nil:
		changed.entries = slices.Delete(changed.entries, i, i+1)
	case i >= 0 && value.shape == mapping:
		changed.entries[i].value = value
	case i >= 0:
		changed.entries[i] = entry{value.origin, key, value}
	case value != nil:
		changed.entries = append(changed.entries, entry{value.origin, key, value})
	}
	return changed
}

var yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// parseTree reads one YAML document, or returns nil and adds to problems. Lines
// are kept only for a file.
func parseTree(source, document string, isFile bool, problems *Problems) *node {
	f := flattener{source: source, isFile: isFile, problems: problems}
	var root, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(document))
	err := decoder.Decode(&root)
	if errors.Is(err, io.EOF) {
		return &node{origin: f.at(1), shape: blank}
	}
	if err == nil {
		if err = decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
			problems.add(f.at(second.Line), "", "a second YAML document; keep one scenario in each file")
			return nil
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		line, hint := 1, "check the indentation, and quote text that holds : # { } [ ] or starts with * & %"
		if m := yamlError.FindStringSubmatch(err.Error()); m != nil && m[1] != "" {
			line, _ = strconv.Atoi(m[1])
		}
		if strings.Contains(document, "\n\t") {
			hint = "YAML is indented with spaces, not tabs"
		} else if strings.Contains(document, "\n\u00a0") || strings.Contains(document, ":\u00a0") {
			hint = "the file has no-break spaces, as pasted text often does; replace them with plain ones"
		}
		problems.add(f.at(line), "", "%s; %s", yamlError.ReplaceAllString(err.Error(), ""), hint)
		return nil
	}
	if n := f.flatten(root.Content[0], 0); !f.overflowed {
		return n
	}
	return nil
}

type flattener struct {
	source     string
	isFile     bool
	problems   *Problems
	nodes      int
	overflowed bool
}

func (f *flattener) at(line int) origin {
	if !f.isFile {
		line = 0
	}
	return origin{f.source, line}
}

func (f *flattener) flatten(y *yaml.Node, depth int) *node {
	n := &node{origin: f.at(y.Line), shape: blank}
	if f.nodes++; !f.overflowed && (f.nodes > maxNodes || depth > maxDepth) {
		f.overflowed = true
		f.problems.add(n.origin, "", "more than %d values or %d levels, with aliases expanded; remove the aliases that repeat one another", maxNodes, maxDepth)
	}
	switch {
	case f.overflowed:
	case y.Kind == yaml.AliasNode:
		return f.flatten(y.Alias, depth+1)
	case y.Kind == yaml.SequenceNode:
		n.shape = list
		for _, item := range y.Content {
			n.items = append(n.items, f.flatten(item, depth+1))
		}
	case y.Kind == yaml.MappingNode:
		n.shape = mapping
		f.fill(n, y, depth)
	case y.Tag == "!!null" && y.Value != "":
		n.shape = null
	case y.Tag != "!!null":
		n.shape, n.text = scalar, y.Value
	}
	return n
}

// fill gives a mapping its own keys, then those merged in with << that it lacks.
func (f *flattener) fill(n *node, y *yaml.Node, depth int) {
	var merged []*node
	lines := map[string]int{}
	for i := 0; i+1 < len(y.Content) && !f.overflowed; i += 2 {
		key, value := y.Content[i], f.flatten(y.Content[i+1], depth+1)
		at, folded := f.at(key.Line), text.Fold(key.Value)
		switch first, twice := lines[folded]; {
		case key.Kind != yaml.ScalarNode:
			f.problems.add(at, "", "a key must be a name; quote text that holds { or [")
		case key.Tag == "!!merge" && value.shape == list:
			merged = append(merged, value.items...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case twice:
			f.problems.add(at, key.Value, "already set on line %d; keep one", first)
		default:
			lines[folded], n.entries = key.Line, append(n.entries, entry{at, key.Value, value})
		}
	}
	for _, from := range merged {
		if from.shape != mapping && !f.overflowed {
			f.problems.add(from.origin, "<<", "only a mapping can be merged")
		}
		for _, e := range from.entries {
			if _, set := lines[text.Fold(e.key)]; !set {
				lines[text.Fold(e.key)], n.entries = e.line, append(n.entries, e)
			}
		}
	}
}

// yaml returns the node for yaml.v3 to write. rewrite changes each path.
func (n *node) yaml(rewrite func(string) string) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: n.text}
	switch n.shape {
	case null, blank:
		y.Value = "null"
	case scalar:
		if n.isPath && rewrite != nil {
			y.Value = rewrite(n.text)
		}
		if slices.Contains([]string{"", "~", "null", "<<"}, strings.ToLower(y.Value)) {
			y.Style = yaml.DoubleQuotedStyle
		}
	case list:
		y.Kind, y.Style = yaml.SequenceNode, yaml.FlowStyle
		for _, item := range n.items {
			if y.Content = append(y.Content, item.yaml(rewrite)); item.shape != scalar {
				y.Style = 0
			}
		}
	case mapping:
		y.Kind = yaml.MappingNode
		for _, e := range n.entries {
			y.Content = append(y.Content, (&node{text: e.key}).yaml(nil), e.value.yaml(rewrite))
		}
	}
	return y
}

// String gives the node on one line.
func (n *node) String() string {
	var parts []string
	switch n.shape {
	case list:
		for _, item := range n.items {
			parts = append(parts, item.String())
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case mapping:
		for _, e := range n.entries {
			parts = append(parts, e.key+": "+e.value.String())
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case scalar:
		return n.text
	}
	return "null"
}
