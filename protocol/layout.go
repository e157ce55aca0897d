package protocol

import "fmt"

// Layout is the public design of a PUF: what a sub-challenge selects. Exactly
// one of Cells, Oscillators and Stages is not zero.
type Layout struct {
	Cells       int  // one of this many separate cells, or disjoint pairs
	Oscillators int  // any pair of this many oscillators
	Stages      int  // a path through this many stages, at most 128
	Arbiter     bool // the stages cross two paths; otherwise they are summed, as in a k-sum PUF
	Chains      int  // chains of stages whose bits are XORed; 1 if there is no XOR
	// Upper, unless 0, makes an interpose PUF: the XOR of so many more arbiter chains sets a stage that is put in
	// at place Stages/2 of the others.
	Upper int
	// Loops, as far as they are not zero, make each chain a feed-forward PUF.
	Loops [8]Loop
}

// Loop is an arbiter that reads a chain's delay After some stages, and sets a later Stage in place of the
// sub-challenge's bit. Stages are numbered from 0.
type Loop struct{ After, Stage int }

// nested reports whether inner arbiters set some stages.
func (l Layout) nested() bool { return l.Upper > 0 || l.Loops[0] != Loop{} }

// Size returns the number of cells or pairs, or 0 for a PUF of stages.
func (l Layout) Size() int { return l.Cells + l.Oscillators*(l.Oscillators-1)/2 }

// Pair returns the oscillators i < j that an index below Size selects.
func (l Layout) Pair(index int) (i, j int) {
	n := uint32(l.Oscillators)
	a := uint32(index) % n
	b := a + uint32(index)/n + 1
	if b >= n {
		b -= n
	}
	return int(min(a, b)), int(max(a, b))
}

func (l Layout) check() error {
	sound := min(l.Cells, l.Oscillators, l.Stages) >= 0
	if l.Stages > 0 {
		sound = sound && l.Stages <= 128 && l.Chains >= 1 && l.Size() <= 0
	} else {
		sound = sound && (l.Cells > 0) != (l.Oscillators > 0)
	}
	if !sound {
		return fmt.Errorf("the model's layout %+v must have cells, or oscillators, or up to 128 stages and a chain", l)
	}
	if l.miswired() {
		return fmt.Errorf("the model's layout %+v must be of arbiter chains, "+
			"with either upper chains and up to 127 stages, or loops that lead forward to one of its stages", l)
	}
	return nil
}

func (l Layout) miswired() bool {
	for i, loop := range l.Loops {
		if loop == (Loop{}) {
			continue
		}
		leadsForward := 1 <= loop.After && loop.After <= loop.Stage && loop.Stage < l.Stages
		afterGap := i > 0 && l.Loops[i-1] == Loop{}
		if !l.Arbiter || l.Upper != 0 || !leadsForward || afterGap {
			return true
		}
	}
	return l.Upper != 0 && (l.Upper < 0 || l.Stages > 127 || !l.Arbiter)
}
