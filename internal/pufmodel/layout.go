package pufmodel

import (
	"math"
	"slices"

	"treverse/protocol"
)

// The Model of an interpose PUF holds its upper chains, and then its lower ones, which have one more stage.

// Nested reports whether arbiters inside a PUF set some of its stages, so that it is more than an XOR of linear chains.
func Nested(l protocol.Layout) bool { return l.Upper > 0 || len(LoopsOf(&l)) > 0 }

// LoopsOf returns those that a layout has.
func LoopsOf(l *protocol.Layout) []protocol.Loop {
	if n := slices.Index(l.Loops[:], protocol.Loop{}); n >= 0 {
		return l.Loops[:n]
	}
	return l.Loops[:]
}

// Lower returns the layout of an interpose PUF's lower chains.
func Lower(l protocol.Layout) protocol.Layout {
	return protocol.Layout{Stages: l.Stages + 1, Arbiter: true, Chains: l.Chains}
}

// Upper returns the layout of an interpose PUF's upper chains.
func Upper(l protocol.Layout) protocol.Layout {
	return protocol.Layout{Stages: l.Stages, Arbiter: true, Chains: l.Upper}
}

// Zero returns a model of a layout whose weights are all 0.
func Zero(l protocol.Layout) (m Model) {
	if l.Upper > 0 {
		return append(Zero(Upper(l)), Zero(Lower(l))...)
	}
	for range l.Chains {
		m = append(m, make(Chain, l.Stages+1))
	}
	return m
}

// Weights returns the number of those in a layout's model.
func Weights(l protocol.Layout) int {
	if l.Upper > 0 {
		return Weights(Upper(l)) + Weights(Lower(l))
	}
	return l.Chains * (l.Stages + 1)
}

// Decisive returns how many arbiters decide a bit, on average: it flips if any one of them does.
func Decisive(l protocol.Layout) float64 {
	each := 1.0
	for _, loop := range LoopsOf(&l) {
		// A loop's bit is in doubt only when the stages before its arbiter add up to nothing.
		each += flips(loop.Stage+1-loop.After, l.Stages+1-loop.After)
	}
	lower := flips(l.Stages/2+1, l.Stages+2)
	return float64(l.Chains)*each + float64(l.Upper)*(1-math.Pow(1-2*lower, float64(l.Chains)))/2
}

// flips returns the chance that a sum changes its sign when some of its terms do.
func flips(some, terms int) float64 { return math.Acos(1-2*float64(some)/float64(terms)) / math.Pi }
