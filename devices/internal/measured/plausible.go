package measured

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/dump"
)

// These checks catch data that was misread, misfiled or badly taken. They are no test of a PUF's quality.
const (
	// Readouts that differ in this share of what two chips would are not of one chip, and from the second on are suspect.
	unrelated, suspect = 0.8, 0.6
	// leastShare is that of ones, and of zeros.
	leastShare = 0.1
	// Fewer than leastBits are left unjudged, and at most about mostBits are looked at.
	leastBits, mostBits = 32, 2048
)

// sample holds some of a chip's bits, the same ones for each.
type sample []uint64

func sampleOf(size int, bit func(index int) bool) sample {
	n := min(size, mostBits)
	s := make(sample, (n+63)/64)
	for i := range n {
		if bit(dump.Spread(i, n, size)) {
			s[i/64] |= 1 << (i % 64)
		}
	}
	return s
}

func (s sample) distance(other sample) (n float64) {
	for i, word := range s {
		n += float64(bits.OnesCount64(word ^ other[i]))
	}
	return n
}

// survey is the enrolled bits of all chips, as far as the checks need them.
type survey struct {
	chips []sample
	bits  float64
	ones  float64 // as a share
	apart float64 // the bits in which unrelated chips with that share differ
}

func newSurvey(patterns [][]bool) *survey {
	s := &survey{bits: float64(min(len(patterns[0]), mostBits))}
	for _, pattern := range patterns {
		chip := sampleOf(len(pattern), func(i int) bool { return pattern[i] })
		s.chips, s.ones = append(s.chips, chip), s.ones+chip.distance(make(sample, len(chip)))/s.bits/float64(len(patterns))
	}
	s.apart = 2 * s.ones * (1 - s.ones) * s.bits
	return s
}

// doubts returns what is unlikely about the chips taken together.
func (s *survey) doubts(devices []*dataset.Device, causeOfBias string) (doubts []string) {
	if s.bits < leastBits {
		return nil
	}
	if min(s.ones, 1-s.ones) < leastShare {
		return []string{fmt.Sprintf("%.1f%% of the bits are ones, where a PUF has about half, so BER and FRR look too good; %s", 100*s.ones, causeOfBias)}
	}
	const mostCompared = 2000
	var twins [][2]string
	chips := s.chips[:min(len(s.chips), mostCompared)]
	for i, chip := range chips {
		// The bound keeps chance from making twins among many chips of few bits.
		near := min(0.3*s.apart, s.apart-6*math.Sqrt(s.apart/2))
		if j := slices.IndexFunc(chips[:i], func(other sample) bool { return chip.distance(other) <= max(0, near) }); j >= 0 {
			twins = append(twins, [2]string{devices[j].Name, devices[i].Name})
		}
	}
	switch {
	case len(twins) > 0 && len(twins) == len(chips)-1:
		doubts = append(doubts, "all chips have nearly the same bits; are the files of one chip, so that {device} should be {readout}, or do they hold something else than a PUF, such as program memory?")
	case len(twins) > 0:
		doubts = append(doubts, fmt.Sprintf("%d of %d chips have nearly the bits of another, as %q has those of %q; was one chip measured or saved twice?", len(twins), len(chips), twins[0][1], twins[0][0]))
	}
	return doubts
}

// check returns an error for readouts that cannot be of a PUF, and doubts about those that hardly can.
func (m *measuredModel) check(patterns [][]bool) (doubts []string, _ error) {
	cause := "is the memory cleared before it is read, or are the files in another `format`?"
	if !m.binary {
		cause = "are the oscillators sorted by frequency, or do most pairs tie or hold a constant?"
	}
	s := newSurvey(patterns)
	doubts = s.doubts(m.data.Devices, cause)
	if s.bits < leastBits || min(s.ones, 1-s.ones) < leastShare {
		return doubts, nil
	}
	type comparison struct {
		noise, pairs float64 // between successive readouts at the first reference
		strays       []string
	}
	size := m.traits.Layout.Size()
	all, err := eachChip(m.lab, "checking readouts", len(patterns), func(chip int) (c comparison) {
		d := m.data.Devices[chip]
		for _, at := range d.Corners() {
			var before sample
			for _, r := range d.Readouts[at] {
				now := sampleOf(size, func(i int) bool { return m.margin(r.At, i) > 0 })
				if before != nil && at == m.references[0] {
					c.noise, c.pairs = c.noise+now.distance(before), c.pairs+1
				}
				before = now
				if now.distance(s.chips[chip]) > suspect*s.apart+2*math.Sqrt(s.apart/2) {
					c.strays = append(c.strays, r.Origin())
				}
			}
		}
		return c
	})
	var sum comparison
	for _, c := range all {
		sum = comparison{sum.noise + c.noise, sum.pairs + c.pairs, append(sum.strays, c.strays...)}
	}
	const causes = "is each {device} one chip, and are `rows` and `format` right?"
	switch noise := sum.noise / sum.pairs; {
	case noise > unrelated*s.apart && sum.pairs*s.apart > 100:
		return nil, fmt.Errorf("readouts of one chip differ in %.0f%% of their bits, as those of two chips do, so this is no PUF's data as it was read (%s); %s", 100*noise/s.bits, m.data.Formats[0], causes)
	case noise > suspect*s.apart:
		doubts = append(doubts, fmt.Sprintf("readouts of one chip differ in %.0f%% of their bits, far more than a PUF's usually do; %s", 100*noise/s.bits, causes))
	case sum.strays != nil:
		doubts = append(doubts, fmt.Sprintf("%s: this readout differs from its chip's enrolment nearly as another chip would (%d in all do); is it misfiled, or shifted by a line that was lost?", sum.strays[0], len(sum.strays)))
	}
	if m.binary {
		doubts = slices.Concat(doubts, writtenMemory(m.data.Devices[0].Readouts[m.references[0]]), padding(patterns), oddSize(m.data.Cells))
	} else {
		doubts = append(doubts, m.ties()...)
	}
	return doubts, err
}

// padding looks for places in a word of 64 cells that are the same in all words of all chips.
func padding(patterns [][]bool) []string {
	var ones, seen [64]float64
	for _, pattern := range patterns {
		for i, bit := range pattern[:min(len(pattern), 1<<15)] {
			seen[i%64]++
			if bit {
				ones[i%64]++
			}
		}
	}
	var dead, share float64
	for place, n := range ones {
		if n == 0 || n == seen[place] {
			dead++
		} else {
			share += n / seen[place]
		}
	}
	share /= 64 - dead
	if dead == 0 || !(math.Pow(max(share, 1-share), seen[63]) < 1e-6) {
		return nil
	}
	return []string{fmt.Sprintf("%.0f of every 64 cells are the same in every word of every chip, which makes BER and FRR too low; "+
		"were the values saved wider than they are, as bytes are with %%04X, or are the files in another `format`?", dead)}
}

// oddSize notices memory that is a few bytes more than a round number of them.
func oddSize(cells int) []string {
	size := cells / 8
	round := size - size%256
	if size < 512 {
		round = 1 << bits.Len(uint(size)) / 2
	}
	if extra := size - round; extra%16 == 0 || extra >= min(64, round/4) || size%50 == 0 {
		return nil
	}
	return []string{fmt.Sprintf("a readout has %d bytes, just over %d; if a header, an address, an ID or a count is among them, remove it, as it is taken for cells", size, round)}
}

// ties looks for bits whose oscillators are equal in every readout, as dead ones are.
func (m *measuredModel) ties() []string {
	readouts, size, tied := m.data.Devices[0].Readouts[m.references[0]], m.traits.Layout.Size(), 0
	n := min(size, mostBits)
	for i := range n {
		if !slices.ContainsFunc(readouts, func(r dataset.Readout) bool { return m.margin(r.At, dump.Spread(i, n, size)) != 0 }) {
			tied++
		}
	}
	if 20*tied < n || len(readouts) < 3 {
		return nil
	}
	return []string{fmt.Sprintf("%s: %.0f%% of the pairs tie in every readout, which makes BER and FRR too low; are some oscillators dead, or was the table filled up with a constant?",
		readouts[0].Origin(), 100*float64(tied)/float64(n))}
}

// writtenMemory looks for long stretches of SRAM that are the same at every power-up.
func writtenMemory(readouts []dataset.Readout) []string {
	const stretch = 64 // bytes
	first, steady := readouts[0].Memory(), 0
	for at := 0; at+stretch <= len(first); at += stretch {
		if !slices.ContainsFunc(readouts, func(r dataset.Readout) bool { return !bytes.Equal(r.Memory()[at:at+stretch], first[at:at+stretch]) }) {
			steady++
		}
	}
	// Where the rest hardly changes either, the chip may just be steady.
	changes := 0
	for i, b := range readouts[len(readouts)-1].Memory() {
		changes += bits.OnesCount8(b ^ first[i])
	}
	if rest := len(first)/stretch - steady; 50*steady < steady+rest || rest == 0 || changes*(len(readouts)-1) < 12*rest {
		return nil
	}
	return []string{fmt.Sprintf("%s: %.0f%% of the memory lies in long stretches that never change, which makes BER and FRR too low; leave out what a bootloader or the stack has written to",
		readouts[0].Origin(), 100*float64(steady*stretch)/float64(len(first)))}
}
