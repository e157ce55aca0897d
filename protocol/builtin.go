package protocol

import "slices"

// builtins is the table of protocols, and usual the default among them.
var (
	builtins []builtin
	usual    *Scheme
)

type builtin struct {
	kind   Kind
	scheme Scheme
}

// The steps look the table up, so it cannot be a plain initial value.
func init() {
	builtins = []builtin{
		{A, treverseA()},
		{B, treverseB()},
		{Mutual, treverseMutual()},
		{Plain, plain()},
		{Fuzzy, fuzzy()},
		{ReverseFuzzy, reverseFuzzy()},
		{Lockdown, lockdown()},
		{OneWay, oneWay()},
		{Slender, slender()},
		{Bifurcation, bifurcation()},
	}
	usual = new(treverseB())
}

// Kinds returns the names of the built-in protocols.
func Kinds() (names []string) {
	for _, b := range builtins {
		names = append(names, string(b.kind))
	}
	return names
}

// Builtin returns the built-in protocols by name. Each uses only what a plug-in
// can, so a variant of one can start from a copy.
func Builtin() map[string]Scheme {
	all := map[string]Scheme{}
	for _, b := range builtins {
		b.scheme.Uses = slices.Clone(b.scheme.Uses)
		all[string(b.kind)] = b.scheme
	}
	return all
}

// scheme returns that of the default protocol for a Kind that Validate would refuse.
func (c *Config) scheme() *Scheme {
	if c.Custom != nil {
		return c.Custom
	}
	// This runs a dozen times in a round, so the default is spared the loop.
	for i := 0; c.Kind != B && i < len(builtins); i++ {
		if c.Kind == builtins[i].kind {
			return &builtins[i].scheme
		}
	}
	return usual
}
