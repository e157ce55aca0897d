package export

import (
	"encoding/hex"
	"fmt"
	"math/bits"
	"strconv"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// toy is a PUF with no noise and no secret, which firmware can compute.
type toy struct {
	Layout string `json:"layout"`
	Size   int    `json:"size"` // in cells, oscillators or stages
}

// The layouts.
const (
	cells    = "cells"
	adjacent = "adjacent"
	allPairs = "all-pairs"
	stages   = "stages"
)

func (t toy) layout() protocol.Layout {
	switch t.Layout {
	case cells:
		return protocol.Layout{Cells: t.Size}
	case adjacent:
		return protocol.Layout{Cells: t.Size / 2}
	case allPairs:
		return protocol.Layout{Oscillators: t.Size}
	}
	return protocol.Layout{Stages: t.Size, Arbiter: true, Chains: 1}
}

// measure writes the margins of a reading, and returns its sub-challenges as the JSON shows them.
func (t toy) measure(subs []protocol.Challenge, margins []float64) (all []string) {
	for i, sub := range subs {
		shown, bit := t.read(sub)
		all, margins[i] = append(all, shown), -1
		if bit {
			margins[i] = 1
		}
	}
	return all
}

// read returns a sub-challenge as the JSON shows it, and its bit: the parity of
// the sum of the numbers that it selects. Unlike the parity of the sub-challenge
// itself, that changes if the stages are taken in the wrong order.
func (t toy) read(sub protocol.Challenge) (shown string, bit bool) {
	sum := 0
	switch t.Layout {
	case cells:
		sum = int(sub[0])
		shown = strconv.Itoa(sum)
	case stages:
		set := protocol.Bits{sub[0], sub[1]}
		for stage := range set.Ones {
			sum += stage
		}
		shown = hex.EncodeToString(pack(set, t.Size))
	default:
		i, j := pufmodel.Pair(new(t.layout()), int(sub[0]))
		sum, shown = i+j, fmt.Sprintf("%d:%d", i, j)
	}
	return shown, bits.OnesCount(uint(sum))%2 == 1
}
