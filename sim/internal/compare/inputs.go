package compare

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/scenarios"
)

// Inputs are the files that one key names, where their contents differ. A side that lists none has an empty list.
type Inputs struct {
	UsedBy string            `json:"used_by"`
	A      []scenarios.Input `json:"a"`
	B      []scenarios.Input `json:"b"`
}

// differingInputs goes by contents alone, as a file that has only moved changes no figure.
func differingInputs(a, b *run) []Inputs {
	var keys []string
	for _, in := range slices.Concat(a.inputs, b.inputs) {
		if !slices.Contains(keys, in.UsedBy) {
			keys = append(keys, in.UsedBy)
		}
	}
	differing := []Inputs{}
	for _, key := range keys {
		both := Inputs{key, a.inputsOf(key), b.inputsOf(key)}
		if !slices.EqualFunc(both.A, both.B, func(a, b scenarios.Input) bool { return a.SHA256 == b.SHA256 }) {
			differing = append(differing, both)
		}
	}
	return differing
}

func (r *run) inputsOf(key string) []scenarios.Input {
	inputs := []scenarios.Input{}
	for _, in := range r.inputs {
		if in.UsedBy == key {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// noteInputs says so if the files of some pair differ, or may.
func (c *Comparison) noteInputs() {
	var changed, oneSided bool
	for _, p := range c.Pairs {
		for _, in := range p.Inputs {
			if len(in.A) > 0 && len(in.B) > 0 {
				changed = true
			} else {
				oneSided = true
			}
		}
	}
	if changed {
		c.Notes = append(c.Notes, "The results rest on input files with different contents, so a figure may differ for that alone.")
	}
	if oneSided {
		c.Notes = append(c.Notes, "Only one result lists some input file. The other did not read it, or is from a version that lists none.")
	}
}

func (p *Pair) inputsTable(where string) document.Table {
	t := document.Table{Title: "Input files that differ" + where}
	for _, in := range p.Inputs {
		t.Add(in.UsedBy, "A", describeInputs(in.A))
		t.Add("", "B", describeInputs(in.B))
	}
	return t
}

func describeInputs(inputs []scenarios.Input) string {
	if len(inputs) == 0 {
		return "not listed"
	}
	var each []string
	for _, in := range inputs {
		each = append(each, fmt.Sprintf("%s (digest %.12s)", in.Path, in.SHA256))
	}
	return strings.Join(each, ", ")
}
