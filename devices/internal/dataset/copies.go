package dataset

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
)

// leastChange is the number of cells in which readouts must usually differ, for two
// that differ in none to be copies. By chance that happens about once in e^16 pairs.
const leastChange = 16

// dropCopies keeps one of each readout that was saved twice. A copy of one that
// served enrolment would pass for a fresh readout, and make the chip look too steady.
func (s *Set) dropCopies() {
	seed := maphash.MakeSeed()
	for _, d := range s.Devices {
		elsewhere := map[uint64]Readout{}
		for _, at := range d.Corners() {
			all, seen := d.Readouts[at], map[uint64]Readout{}
			var distinct []Readout
			var copies [][2]Readout
			for _, r := range all {
				sum := r.sum(seed)
				if first, ok := seen[sum]; ok && r.distance(&first) == 0 {
					copies = append(copies, [2]Readout{r, first})
				} else {
					seen[sum], distinct = r, append(distinct, r)
				}
			}
			steady := len(distinct) > 1 && usualChange(distinct) < leastChange
			if len(distinct) == 1 && len(all) > 1 {
				s.Remarks.Warn(all[0].file, 0, "all of this chip's readouts at one corner are the same, so they show no noise, and BER and FRR will be too low; "+
					"are they copies, or was the chip not switched off between them?")
			} else if !steady {
				d.Readouts[at] = distinct
				for _, c := range copies {
					s.Remarks.Warn(c[0].file, c[0].line, "this readout is a copy of "+c[1].Origin()+", and is left out")
				}
			} else if half := len(all) / 2; half > 1 && slices.EqualFunc(all[:half], all[half:], func(a, b Readout) bool { return a.distance(&b) == 0 }) {
				d.Readouts[at] = all[:half]
				s.Remarks.Warn(all[half].file, all[half].line, "the readouts from this one on are copies of those before it, and are left out")
			}
			for _, r := range distinct {
				sum := r.sum(seed)
				if first, ok := elsewhere[sum]; ok && !steady && r.distance(&first) == 0 {
					s.Remarks.Warn(r.file, r.line, "this readout is a copy of "+first.Origin()+", which is of other conditions; one of them is misfiled")
				}
				elsewhere[sum] = r
			}
		}
	}
}

// usualChange returns the median distance from one readout to the next.
func usualChange(readouts []Readout) int {
	var distances []int
	for i := 1; i < min(len(readouts), 10); i++ {
		distances = append(distances, readouts[i].distance(&readouts[i-1]))
	}
	slices.Sort(distances)
	return distances[len(distances)/2]
}

func (r *Readout) sum(seed maphash.Seed) uint64 {
	if r.values == nil {
		return maphash.Bytes(seed, r.bits.Bytes)
	}
	var b []byte
	for _, v := range r.values {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	return maphash.Bytes(seed, b)
}

// distance counts the cells in which two readouts differ.
func (r *Readout) distance(other *Readout) (n int) {
	for i, v := range r.values {
		if v != other.values[i] {
			n++
		}
	}
	if bytes.Equal(r.bits.Bytes, other.bits.Bytes) {
		return n
	}
	for i, b := range r.bits.Bytes {
		n += bits.OnesCount8(b ^ other.bits.Bytes[i])
	}
	return n
}
