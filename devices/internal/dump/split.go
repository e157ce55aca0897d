package dump

import (
	"math"
	"slices"
)

// Row is the cells of one line.
type Row struct {
	Bits
	Line  int
	Break bool // an empty line or some text stands before it
}

// Spread returns the i-th of n places from all over a larger range. They are unevenly
// spaced, so that they follow no stride in the data, such as one bit of each byte.
func Spread(i, n, size int) int {
	from, to := i*size/n, (i+1)*size/n
	return from + int(uint64(uint32(i)*2654435761)*uint64(to-from)>>32)
}

// Unlikeness compares n strings of cells, of which at returns one. It is the share
// of cells in which two strings differ, over the share in which unrelated ones would:
// near 0 for readouts of one chip, and near 1 for different cells. It is 1 where
// there are too few cells to show otherwise.
func Unlikeness(n, cells int, at func(i, cell int) byte) float64 {
	const mostStrings, mostCells = 24, 1024
	strings, places := min(n, mostStrings), min(cells, mostCells)
	if strings < 2 || places == 0 {
		return 1
	}
	var within, all float64
	for place := range places {
		cell, ones := Spread(place, places, cells), 0.0
		for i := range strings {
			ones += float64(at(Spread(i, strings, n), cell))
		}
		within, all = within+ones*(float64(strings)-ones)/float64(strings*(strings-1)*places), all+ones/float64(strings*places)
	}
	ratio := within / (all * (1 - all))
	if ratio < 1-5/math.Sqrt(4*all*(1-all)*float64(places*(strings-1))) {
		return ratio
	}
	return 1
}

// Thresholds of Unlikeness, which is 0.5 for a chip with a BER of about 18%.
const (
	SurelyAlike = 0.5
	Alike       = 0.8
)

// Split finds the power-ups in rows without addresses: each row, each block between
// breaks, each so many rows, or all together. It takes the shortest of these that
// resemble one another about as well as any. If the file's name numbers it as one
// readout, only long and close likeness splits it.
func Split(rows []Row, numbered bool) []PowerUp {
	var all Bits
	starts, lines, blocks := make([]int, len(rows)+1), make([]int, len(rows)), []int(nil)
	for i, row := range rows {
		all.Append(row.Bits)
		starts[i+1], lines[i] = all.Len, i
		if i == 0 || row.Break {
			blocks = append(blocks, i)
		}
	}
	// Each way lists the rows at which power-ups start.
	ways := [][]int{lines, blocks}
	for period := 2; 2*period <= len(rows) && !numbered; period++ {
		if len(rows)%period == 0 {
			way := make([]int, len(rows)/period)
			for i := range way {
				way[i] = i * period
			}
			ways = append(ways, way)
		}
	}
	slices.SortStableFunc(ways, func(a, b []int) int { return len(b) - len(a) })
	least, limit := 32, Alike
	if numbered {
		least, limit = 256, SurelyAlike
	}
	scores := make([]float64, len(ways))
	for i, way := range ways {
		scores[i] = 1
		if all.Len/len(way) >= least {
			scores[i] = Unlikeness(len(way), all.Len/len(way), func(i, cell int) byte { return all.At(min(all.Len-1, starts[way[i]]+cell)) })
		}
	}
	chosen := []int{0}
	switch best := slices.Min(scores); {
	case best < limit:
		chosen = ways[slices.IndexFunc(scores, func(s float64) bool { return s <= best+(1-best)/3 })]
	case numbered:
	case len(blocks) > 1:
		chosen = blocks
	case all.Len < 256: // too few to compare
		chosen = lines
	}
	ups := make([]PowerUp, len(chosen))
	for i, first := range chosen {
		end := len(rows)
		if i+1 < len(chosen) {
			end = chosen[i+1]
		}
		ups[i] = PowerUp{Bits: all.slice(starts[first], starts[end]), Line: rows[end-1].Line}
	}
	return ups
}
