package search

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/protocol"
)

const (
	// unitsPerNat sets how finely log-odds are rounded. Finer buys little,
	// and every table grows with it.
	unitsPerNat = 3
	// maxWeight keeps tables short, and grants that no real bit is as sure as
	// a normal tail would have it.
	maxWeight = 24 * unitsPerNat
	// stepsPerSigma is the resolution of the table of odds.
	stepsPerSigma = 32
)

// odds gives, by its grade, a bit's weight ln((1−p)/p) and the cost
// −ln(1−p) of assuming it right, where p = Φ(−|confidence|/σ).
var odds = func() (table [256]struct {
	weight uint8
	right  float32
}) {
	for i := range table {
		p := distuv.UnitNormal.CDF(-(float64(i) + 0.5) / stepsPerSigma)
		table[i].weight = uint8(max(1, min(maxWeight, math.Round(unitsPerNat*math.Log((1-p)/p)))))
		table[i].right = float32(-math.Log1p(-p))
	}
	return table
}()

// A sketch is the little that an order must know of every reference, even of one
// that no search reaches. All else is worked out when it is needed.
type sketch struct {
	base protocol.Bits
	bits int
	all  protocol.Bits // a 1 for each of them
	// A bit's grade is |confidence|/σ in steps, up to 255. Those below sure are doubtful.
	grades [protocol.MaxBits]uint8
	least  [laneBits]uint8 // the least reliable bits, in order
	// The cost of assuming all bits right is doubt for the doubtful ones, and at most rest for the others.
	doubt, rest, penalty float64
}

// sure is the top bit of a grade, which stands for four standard deviations.
const sure = 128

func (s *sketch) draw(from *Reference) {
	s.grade(from.Confidence, stepsPerSigma/max(from.Sigma, 1e-9))
	var among protocol.Bits
	s.gradedUpTo(sure-1, &among)
	doubt, n := 0.0, 0
	for i, word := range &among {
		for n += bits.OnesCount64(word); word != 0; word &= word - 1 {
			doubt += float64(odds[s.grades[uint8(64*i+bits.TrailingZeros64(word))]].right)
		}
	}
	s.doubt, s.rest, s.penalty = doubt, float64(s.bits-n)*float64(odds[sure].right), from.Penalty
	// The least reliable are sought among ever more bits. One of the last grade may tie with one of the next.
	for _, last := range [...]uint8{sure / 4, sure / 2, sure, 255} {
		s.gradedUpTo(last, &among)
		if last == 255 || among.Count() >= laneBits {
			s.findLeast(from.Confidence, &among)
			if s.grades[s.least[laneBits-1]] < last {
				return
			}
		}
	}
}

func (s *sketch) resize(bits int) {
	if s.bits != bits {
		s.bits = bits
		for i := range s.all {
			s.all[i] = 1<<max(0, bits-64*i) - 1
		}
	}
}

func (s *sketch) grade(confidence []float64, scale float64) {
	s.base = protocol.Bits{}
	s.resize(len(confidence))
	grades := s.grades[:len(confidence)]
	for j := s.gradeVectors(confidence, scale); j < len(confidence); j++ {
		var one uint64
		if confidence[j] > 0 {
			one = 1
		}
		s.base[j>>6&3] |= one << (j & 63)
		// As integers, these compare without a branch, and a NaN comes last.
		grades[j] = uint8(math.Float64frombits(min(math.Float64bits(math.Abs(confidence[j])*scale), math.Float64bits(255))))
	}
}

// findLeast sets s.least from among some bits.
func (s *sketch) findLeast(confidence []float64, among *protocol.Bits) {
	var a, b, c, d uint64 = math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64
	for i, word := range among {
		for ; word != 0; word &= word - 1 {
			j := 64*i + bits.TrailingZeros64(word)
			key := keyOf(confidence[j], j)
			a, b, c, d = min(a, key), min(b, max(a, key)), min(c, max(b, key)), min(d, max(c, key))
		}
	}
	s.least = [laneBits]uint8{uint8(a), uint8(b), uint8(c), uint8(d)}
}

// firstLevel returns the weight of the reference's first block: those with many
// doubtful bits, other than the free ones, start later.
func (s *sketch) firstLevel(free []uint8) int {
	level := func(cost float64) int { return int(math.Round(unitsPerNat * (cost + s.penalty))) }
	// The sure bits hardly ever change the level, and nor does the rounding of the sum below.
	least, slack := s.doubt, 2e-5*(1+s.doubt)
	for _, j := range free {
		least -= float64(odds[s.grades[j]].right)
	}
	if l := level(least - slack); l == level(least+s.rest+slack) {
		return l
	}
	var cost float32
	for _, grade := range s.grades[:s.bits] {
		cost += odds[grade].right
	}
	for _, j := range free {
		cost -= odds[s.grades[j]].right
	}
	return level(float64(cost))
}

// weight returns that of a bit that is not free.
func (s *sketch) weight(position int) int { return int(odds[s.grades[uint8(position)]].weight) }

// weightedBit sorts by weight, then position.
type weightedBit uint16

func (b weightedBit) weight() int   { return int(b >> 8) }
func (b weightedBit) position() int { return int(b & 0xff) }

// lightest returns the bits that are not free and weigh at most top, lightest first.
func (r *reference) lightest(top int) []weightedBit {
	if top > r.sortedTo {
		r.sortTo(top + 2*unitsPerNat)
	}
	n := len(r.light)
	for n > 0 && r.light[n-1].weight() > top {
		n--
	}
	return r.light[:n]
}

// sortTo extends r.light to the bits that weigh at most top.
func (r *reference) sortTo(top int) {
	from := len(r.light)
	var wanted, had protocol.Bits
	r.upTo(top, &wanted)
	r.upTo(r.sortedTo, &had)
	for i := range wanted {
		for word := wanted[i] &^ had[i]; word != 0; word &= word - 1 {
			j := 64*i + bits.TrailingZeros64(word)
			r.light = append(r.light, weightedBit(r.weight(j)<<8|j))
		}
	}
	r.sortedTo = top
	slices.Sort(r.light[from:])
}

// upTo sets light to the bits that are not free and weigh at most top.
func (r *reference) upTo(top int, light *protocol.Bits) {
	if top < 1 {
		*light = protocol.Bits{}
		return
	}
	r.gradedUpTo(lastGrade[min(top, maxWeight)], light)
	for i := range light {
		light[i] &^= r.isFree[i]
	}
}

// lastGrade gives, for each weight from 1, the highest grade that weighs no more.
var lastGrade = func() (table [maxWeight + 1]uint8) {
	for grade, o := range odds {
		for weight := int(o.weight); weight <= maxWeight; weight++ {
			table[weight] = uint8(grade)
		}
	}
	return table
}()

// gradedUpTo sets found to the bits whose grade is at most last. Here and above, a
// result goes through a pointer, as copying one that was just written stalls the processor.
func (s *sketch) gradedUpTo(last uint8, found *protocol.Bits) {
	if !s.upToVectors(last, found) {
		const ones, tops = 0x0101010101010101, 0x8080808080808080
		limit := uint64(last) * ones
		*found = protocol.Bits{}
		for j := 0; j < s.bits; j += 8 {
			grades := binary.LittleEndian.Uint64(s.grades[j&0xf8:])
			// A byte's top bit decides, unless it is the limit's: then the other seven do.
			within := (limit&^grades | ((limit|tops)-grades&^tops)&^(limit^grades)) & tops
			// The product gathers the top bits of eight bytes.
			found[j>>6&3] |= within * 0x0002040810204081 >> 56 << (j & 63)
		}
	}
	for i := range found {
		found[i] &= s.all[i]
	}
}
