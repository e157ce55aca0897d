package search

import (
	"fmt"
	"math/bits"

	"treverse/internal/text"
	"treverse/protocol"
)

// Strategy is a way to search: which references, and in what order their
// candidates are tried. It does not see the budget, so a larger budget always
// finds what a smaller one would. The zero Strategy is `ordered`.
type Strategy struct {
	// Exhaustive takes the references in turn, and tries every pattern of each
	// one's least reliable bits. Otherwise the likeliest candidates come first.
	Exhaustive bool
	// Interpolates replaces the enrolled references by virtual ones that lie
	// between them.
	Interpolates bool
	// Revise, unless nil, is given a copy of the references for one search, and
	// returns those to search. It may change, drop and add any, but each needs a
	// confidence for every bit. Runs share it, so it must keep no state. There is
	// no estimate of FAR for such a strategy.
	Revise func(refs []Reference, param func(name string) float64) []Reference
	// Params declares the settings that Revise may ask param for, with their defaults.
	Params protocol.Params
}

// strategies is the table of the built-in ones.
var strategies = []struct {
	name string
	Strategy
}{
	{"exhaustive", Strategy{Exhaustive: true}},
	{"ordered", Strategy{}},
	{"interpolated", Strategy{Interpolates: true}},
}

// Strategies returns the names of the built-in strategies.
func Strategies() (names []string) {
	for _, s := range strategies {
		names = append(names, s.name)
	}
	return names
}

// Named returns a built-in strategy.
func Named(name string) (Strategy, error) {
	for _, s := range strategies {
		if s.name == name {
			return s.Strategy, nil
		}
	}
	return Strategy{}, fmt.Errorf("no strategy is named %s; %s", text.Quote(name), text.Suggest(name, Strategies()))
}

// UnreliableBits returns the paper's m: the largest for which M × 2^m trials fit
// a budget, with responses of k bits.
func UnreliableBits(budget uint64, references, k int) int {
	return min(k, max(0, bits.Len64(budget/uint64(references))-1))
}
