package settings

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/internal/text"
)

// YAML returns the node for yaml.v3 to write. rewrite changes each path.
func (n *Node) YAML(rewrite func(string) string) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	switch n.Shape {
	case null, Blank:
		y.Value = "null"
	case Scalar:
		if n.IsPath && rewrite != nil {
			y.Value = rewrite(n.Text)
		}
		if slices.Contains([]string{"", "~", "null", "<<"}, strings.ToLower(y.Value)) {
			y.Style = yaml.DoubleQuotedStyle
		}
	case List:
		y.Kind, y.Style = yaml.SequenceNode, yaml.FlowStyle
		for _, item := range n.Items {
			y.Content = append(y.Content, item.YAML(rewrite))
			if item.Shape != Scalar {
				y.Style = 0
			}
		}
	case Mapping:
		y.Kind = yaml.MappingNode
		for _, e := range n.Entries {
			y.Content = append(y.Content, (&Node{Text: e.Key}).YAML(nil), e.Value.YAML(rewrite))
		}
	}
	return y
}

// Write returns a YAML document.
func Write(y *yaml.Node) string {
	var b strings.Builder
	e := yaml.NewEncoder(&b)
	e.SetIndent(2)
	if err := e.Encode(y); err != nil {
		panic(err) // the nodes are ours, and a Builder does not fail
	}
	return b.String()
}

// Flow gives the node as YAML on one line, with any quotes that it needs to be read back.
func (n *Node) Flow() string {
	y := n.YAML(nil)
	if y.Kind != yaml.ScalarNode {
		y.Style = yaml.FlowStyle
	} else if strings.Contains(y.Value, "\n") {
		y.Style = yaml.DoubleQuotedStyle
	}
	return strings.TrimSuffix(Write(y), "\n")
}

// String gives the node on one line.
func (n *Node) String() string {
	var parts []string
	switch n.Shape {
	case List:
		for _, item := range n.Items {
			parts = append(parts, item.String())
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case Mapping:
		for _, e := range n.Entries {
			parts = append(parts, e.Key+": "+e.Value.String())
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case Scalar:
		return n.Text
	}
	return "null"
}

// JSON gives a swept value for the report: plain numbers and booleans as such,
// and the rest as it was written.
func (n *Node) JSON() json.RawMessage {
	var parts []string
	switch n.Shape {
	case List:
		for _, item := range n.Items {
			parts = append(parts, string(item.JSON()))
		}
		return []byte("[" + strings.Join(parts, ",") + "]")
	case Mapping:
		for _, e := range n.Entries {
			parts = append(parts, string(quoted(e.Key))+":"+string(e.Value.JSON()))
		}
		return []byte("{" + strings.Join(parts, ",") + "}")
	case null, Blank:
		return []byte("null")
	}
	if exact, err := strconv.ParseUint(n.Text, 10, 64); err == nil {
		return strconv.AppendUint(nil, exact, 10)
	}
	if x, err := text.Number.Parse(n.Text); err == nil {
		return []byte(text.Number.Format(x))
	}
	if word := strings.ToLower(n.Text); word == "true" || word == "false" {
		return []byte(word)
	}
	return quoted(n.Text)
}

func quoted(s string) []byte {
	data, _ := json.Marshal(s) // a string always can be
	return data
}
