package enroll

import (
	"errors"
	"fmt"
	"slices"

	"treverse/protocol"
)

// These checks catch honest mistakes that would let a chip be guessed, or never
// accepted. They are no test of a PUF's quality.
const (
	// mostNoise is that of a PUF with a BER of 25%.
	mostNoise = 1.0
	// mostUnlike is the share of bits in which two measurements of one chip may
	// differ. Those of two chips differ in about half.
	mostUnlike = 0.35
	// leastShare is that of ones, and of zeros.
	leastShare = 0.1
	// Shares of fewer than leastBits are left unjudged, and at most about mostBits are looked at.
	leastBits, mostBits = 128, 4096
)

// checkDump refuses memory that was written to, and text.
func checkDump(dump []byte) error {
	const stretch, longestPeriod = 32, 16
	if len(dump) > 1 && slices.Min(dump) == slices.Max(dump) {
		return fmt.Errorf("every byte is 0x%02x, which anyone could guess; dump the memory before it is cleared", dump[0])
	}
	for period := 1; period <= longestPeriod; period++ {
		for i, run := period, 0; i < len(dump); i++ {
			run++
			if dump[i] != dump[i-period] {
				run = 0
			} else if run == stretch {
				return fmt.Errorf("from byte %d on a pattern repeats, which anyone could guess; leave out memory that has been written to", i+1-stretch-period)
			}
		}
	}
	if len(dump) >= stretch && slices.Max(dump) < 0x80 {
		return errors.New("it looks like text; give the bytes themselves")
	}
	return nil
}

// spread returns sub-challenges from all over a PUF of cells or pairs.
func spread(l protocol.Layout) (subs []protocol.Challenge) {
	for index := 0; index < l.Size(); index += 1 + l.Size()/mostBits {
		subs = append(subs, protocol.Challenge{uint64(index)})
	}
	return subs
}

// bitsAt returns what a record predicts for some sub-challenges.
func (r *Record) bitsAt(reference int, subs []protocol.Challenge) []bool {
	confidence, bits := make([]float64, len(subs)), make([]bool, len(subs))
	r.Predict(reference, subs, confidence)
	for i, c := range confidence {
		bits[i] = c > 0
	}
	return bits
}

// shareOf returns the share of n bits for which something is true.
func shareOf(n int, is func(i int) bool) float64 {
	count := 0
	for i := range n {
		if is(i) {
			count++
		}
	}
	return float64(count) / float64(n)
}

// checkReadouts compares each of a corner's readouts with what enrolment made of them all.
func (r *Record) checkReadouts(reference, readouts int, bit func(readout, index int) bool) error {
	if noise := r.measured.Tables[reference].Noise; noise > mostNoise {
		return fmt.Errorf("the noise is %.2g times the difference between cells; is each readout of all cells, and are all of one chip?", noise)
	}
	subs := spread(r.layout)
	if len(subs) < leastBits {
		return nil
	}
	enrolled := r.bitsAt(reference, subs)
	if ones := shareOf(len(subs), func(i int) bool { return enrolled[i] }); min(ones, 1-ones) < leastShare {
		return fmt.Errorf("%.0f%% of the bits are ones, so they are too easy to guess", 100*ones)
	}
	for readout := range readouts {
		if unlike := shareOf(len(subs), func(i int) bool { return bit(readout, int(subs[i][0])) != enrolled[i] }); unlike > mostUnlike {
			return fmt.Errorf("readout %d differs from the others in %.0f%% of its bits; is it of another chip?", readout+1, 100*unlike)
		}
	}
	return nil
}

// checkOneChip refuses corners that do not hang together: each must be reached
// from the first by steps between like ones.
func (r *Record) checkOneChip(subs []protocol.Challenge) error {
	if len(subs) < leastBits {
		return nil
	}
	bits, reached := make([][]bool, len(r.references)), []int{0}
	for i := range bits {
		bits[i] = r.bitsAt(i, subs)
	}
	for next := 0; next < len(reached); next++ {
		for other := range bits {
			if !slices.Contains(reached, other) && shareOf(len(subs), func(i int) bool { return bits[reached[next]][i] != bits[other][i] }) <= mostUnlike {
				reached = append(reached, other)
			}
		}
	}
	for i, at := range r.references {
		if !slices.Contains(reached, i) {
			return fmt.Errorf("the bits at %v and at %v differ about as much as two chips do; are they of one chip? If so, enrol at a corner between them too", r.references[0], at)
		}
	}
	return nil
}
