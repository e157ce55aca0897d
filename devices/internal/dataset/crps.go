package dataset

import (
	"fmt"

	"treverse/protocol"
)

// CRPs are one chip's challenges, each once, and how each was answered.
type CRPs struct {
	Origin         string
	At             protocol.Conditions
	Stages         int
	Challenges     []protocol.Challenge
	Ones, Readouts []int32

	index map[protocol.Challenge]int32
}

// add counts readouts of a challenge, which may have come before.
func (c *CRPs) add(challenge protocol.Challenge, ones, readouts int32) {
	i, seen := c.index[challenge]
	if !seen {
		i = int32(len(c.Challenges))
		c.index[challenge], c.Challenges, c.Ones, c.Readouts = i, append(c.Challenges, challenge), append(c.Ones, 0), append(c.Readouts, 0)
	}
	c.Ones[i], c.Readouts[i] = c.Ones[i]+ones, c.Readouts[i]+readouts
}

// join adds more of the same chip's CRPs.
func (c *CRPs) join(more *CRPs) error {
	if more.At != c.At {
		return fmt.Errorf("%s: CRPs of one chip at %v and at %v; a fleet takes those of one corner, so give each a fleet", more.Origin, c.At, more.At)
	}
	if more.Stages != c.Stages {
		return fmt.Errorf("%s: %d stages, but %s has %d", more.Origin, more.Stages, c.Origin, c.Stages)
	}
	for i, challenge := range more.Challenges {
		c.add(challenge, more.Ones[i], more.Readouts[i])
	}
	return nil
}

// crpGrid is CRPs as a file has them: as 0 and 1, or as +1 and −1 in their place.
type crpGrid struct {
	count, stages, repeats int
	challenge              func(i, stage int) float64
	response               func(i, repeat int) float64
	// These are nil for an array.
	line  func(i int) int
	owner func(i int) (session, error)
}

// savedTwice reports whether the second half is the first again, which readouts with noise never are.
func (g *crpGrid) savedTwice() bool {
	half := g.count / 2
	same := func(width int, at func(i, j int) float64) bool {
		for i := range half * width {
			if at(i/width, i%width) != at(half+i/width, i%width) {
				return false
			}
		}
		return true
	}
	if g.owner != nil {
		first, _ := g.owner(0)
		if second, _ := g.owner(half); first != second {
			return false
		}
	}
	return g.count%2 == 0 && half > 0 && same(g.repeats, g.response) && same(g.stages, g.challenge)
}

// oneIn returns the value that stands for a one: −1 if that is commoner than 0, and else 1.
func oneIn(count, width int, at func(i, j int) float64) float64 {
	lead := 0
	for i := range min(count, 1000) {
		for j := range width {
			if v := at(i, j); v == -1 {
				lead++
			} else if v == 0 {
				lead--
			}
		}
	}
	if lead > 0 {
		return -1
	}
	return 1
}

func (r *reader) addCRPs(g crpGrid) error {
	if g.stages > 128 {
		return r.errorf("challenges of %d bits are longer than the limit of 128; each CRP must be a row", g.stages)
	}
	if g.savedTwice() {
		g.count /= 2
		r.remarks.Warn(r.path, 0, "the second half of the CRPs is a copy of the first, and is left out")
	}
	chips := map[session]*CRPs{}
	challengeOne, responseOne := oneIn(g.count, g.stages, g.challenge), oneIn(g.count, g.repeats, g.response)
	var damage error
	isOne := func(i int, v, one float64) bool {
		if zero := (1 - one) / 2; v != one && v != zero && damage == nil {
			damage = r.errorAt(&grid{line: g.line}, i, "%v is no bit, where the others are %v and %v", v, zero, one)
		}
		return v == one
	}
	for i := 0; i < g.count && damage == nil; i++ {
		var challenge protocol.Challenge
		for stage := range g.stages {
			if isOne(i, g.challenge(i, stage), challengeOne) {
				challenge[stage/64] |= 1 << (stage % 64)
			}
		}
		var ones int32
		for repeat := range g.repeats {
			if isOne(i, g.response(i, repeat), responseOne) {
				ones++
			}
		}
		s := session{device: r.device, at: r.at}
		if g.owner != nil {
			var err error
			if s, err = g.owner(i); err != nil {
				return err
			}
		}
		s.readout, s.label = 0, ""
		if chips[s] == nil {
			chips[s] = &CRPs{Origin: r.path, At: s.at, Stages: g.stages, index: map[protocol.Challenge]int32{}}
			r.found = append(r.found, finding{device: s.device, crps: chips[s]})
		}
		chips[s].add(challenge, ones, int32(g.repeats))
	}
	return damage
}
