package export

import (
	"encoding/binary"
	"slices"

	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// form is how the challenges of one kind of PUF are chosen and written.
type form struct {
	// dtype is NumPy's name for the type of a value, and size its bytes. A row has so many columns.
	dtype         string
	size, columns int
	// source returns a function that gives a chip's next challenges. Each source of a chip gives the same ones.
	source func(c *Chip) func(next []protocol.Challenge)
	// appendRow writes one challenge.
	appendRow func(to []byte, sub protocol.Challenge) []byte
}

func formOf(layout protocol.Layout) form {
	switch {
	case layout.Stages > 0:
		return formOfStages(layout)
	case layout.Oscillators > 0:
		return formOfPairs(layout)
	}
	return formOfCells()
}

// formOfStages has random challenges, with a column for each stage that no loop drives.
func formOfStages(layout protocol.Layout) form {
	var free []int
	for stage := range layout.Stages {
		if !slices.ContainsFunc(pufmodel.LoopsOf(&layout), func(l protocol.Loop) bool { return l.Stage == stage }) {
			free = append(free, stage)
		}
	}
	return form{
		dtype: int8Type, size: 1, columns: len(free),
		source: func(c *Chip) func([]protocol.Challenge) {
			random := c.key.Named("challenges").Stream()
			return func(next []protocol.Challenge) { pufmodel.RandomSubChallenges(layout, random, next) }
		},
		appendRow: func(to []byte, sub protocol.Challenge) []byte {
			for _, stage := range free {
				to = append(to, signOf(sub[stage/64]>>(stage%64)&1 == 1))
			}
			return to
		},
	}
}

// formOfCells has the cells in order, as a dump of a memory has.
func formOfCells() form {
	return form{
		dtype: int32Type, size: 4, columns: 1,
		source: func(*Chip) func([]protocol.Challenge) {
			var cell uint64
			return func(next []protocol.Challenge) {
				for i := range next {
					next[i] = protocol.Challenge{cell}
					cell++
				}
			}
		},
		appendRow: func(to []byte, sub protocol.Challenge) []byte { return appendIndex(to, int(sub[0])) },
	}
}

// formOfPairs has random pairs of oscillators, none of them twice. All chips of a fleet get the same, so that they can be compared.
func formOfPairs(layout protocol.Layout) form {
	return form{
		dtype: int32Type, size: 4, columns: 2,
		source: func(c *Chip) func([]protocol.Challenge) {
			return withoutRepeats(layout.Size(), c.fleetKey.Named("pairs").Stream())
		},
		appendRow: func(to []byte, sub protocol.Challenge) []byte {
			i, j := layout.Pair(int(sub[0]))
			return appendIndex(appendIndex(to, i), j)
		},
	}
}

// withoutRepeats returns a source of up to so many indices, in random order. It needs only a bit for each.
func withoutRepeats(size int, random *engine.Stream) func(next []protocol.Challenge) {
	drawn := make([]uint64, (size+63)/64)
	return func(next []protocol.Challenge) {
		for i := range next {
			index := random.Below(size)
			for drawn[index/64]>>(index%64)&1 == 1 {
				index = random.Below(size)
			}
			drawn[index/64] |= 1 << (index % 64)
			next[i] = protocol.Challenge{uint64(index)}
		}
	}
}

func appendIndex(to []byte, index int) []byte {
	return binary.LittleEndian.AppendUint32(to, uint32(index))
}
