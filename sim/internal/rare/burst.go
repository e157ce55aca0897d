package rare

import (
	"math"
	"slices"

	"treverse/protocol/enroll"

	"gonum.org/v1/gonum/floats"
)

// burst is the tilt for a verifier that bears so many errors in each block. It picks a block, and
// multiplies the odds of each error in it, so that about one too many are made. Where a second
// reference could save the round, it must fail too, in the same block or in another.
type burst struct {
	*player
	blocks []block
	// differs marks the pool's bits that the second reference expects otherwise. It is nil if there is none.
	differs []bool
	// bounds holds the logarithm of Chernoff's bound on each way to fail: first in each block
	// alone, then in each for the first reference while the second fails in another.
	bounds []float64
}

// block has its rows, and a push for the first reference, for the second, and for both.
type block struct {
	rows                []int
	first, second, both push
}

// push holds the logarithms of the factors on the odds of an error against each
// reference, and that of the bound that they give.
type push struct {
	odds  [2]float64
	bound float64
}

// kind is a set of the two references: those against which a bit is wrong.
type kind int

// favour returns the factor for each kind.
func (p *push) favour() [4]float64 {
	a, b := math.Exp(p.odds[0]), math.Exp(p.odds[1])
	return [4]float64{1, a, b, a * b}
}

// burstWidth gives the pool enough wrong bits to choose from. Where drift and not noise makes the
// errors, no factor can make a right bit wrong. It is 1 where cells are selected, as a choice of
// cells would change the selection.
func (e *estimator) burstWidth() int {
	switch {
	case e.tolerance.Share < 1:
		return 1
	case e.layout.Cells > 0:
		return 3
	}
	return min(8, 3+e.tolerance.T/2)
}

func (p *player) newBurst(s *subject) *burst {
	o, b := &p.pool, &burst{player: p}
	rows := make([]int, p.bits)
	for i := range rows {
		rows[i] = i
	}
	var references [][]float64
	if p.tolerance.Share < 1 || p.triesSeveral {
		for r := range p.scenario.Built[p.fleet].References {
			references = append(references, make([]float64, len(o.offered)))
			s.who.PUF.Predict(r, o.offered, references[r])
		}
	}
	if p.tolerance.Share < 1 {
		marks := enroll.ChooseCells(references, p.tolerance.N*p.tolerance.Count)
		rows = slices.DeleteFunc(rows, func(i int) bool { return !marks[i] })
	}
	if p.triesSeveral {
		nearest := floats.MaxIdx(s.chip.Blend())
		b.differs = o.runnerUp(slices.Delete(references, nearest, nearest+1))
	}
	var seconds []float64
	for part := range slices.Chunk(rows, p.tolerance.N) {
		next := b.newBlock(part)
		b.blocks, b.bounds, seconds = append(b.blocks, next), append(b.bounds, next.both.bound), append(seconds, next.second.bound)
	}
	if b.differs != nil && len(b.blocks) > 1 {
		others := withoutEach(seconds)
		for i, each := range b.blocks {
			b.bounds = append(b.bounds, each.first.bound+others[i])
		}
	}
	return b
}

// withoutEach returns, for each of some logarithms, that of the sum of the others.
func withoutEach(logs []float64) []float64 {
	others, before, after := make([]float64, len(logs)), math.Inf(-1), math.Inf(-1)
	for i, l := range logs {
		others[i], before = before, floats.LogSumExp([]float64{before, l})
	}
	for i, l := range slices.Backward(logs) {
		others[i], after = floats.LogSumExp([]float64{others[i], after}), floats.LogSumExp([]float64{after, l})
	}
	return others
}

// runnerUp returns where the best of some references differs from what the pool expects.
func (o *pool) runnerUp(references [][]float64) (best []bool) {
	fewest := math.Inf(1)
	for _, reference := range references {
		differs, errors := make([]bool, len(reference)), 0.0
		for i, confidence := range reference {
			differs[i] = (confidence > 0) != (o.expected[i] > 0)
			if differs[i] {
				errors += 1 - 2*o.bits[i].wrong
			}
		}
		if errors < fewest {
			best, fewest = differs, errors
		}
	}
	return best
}

func (b *burst) kindOf(row int, c choice) (k kind) {
	if c.wrong {
		k = 1
	}
	if b.differs != nil && b.differs[row*b.pool.width+c.column] != c.wrong {
		k |= 2
	}
	return k
}

func (b *burst) newBlock(rows []int) block {
	chances := make([][4]float64, len(rows))
	for i, row := range rows {
		for column, bit := range b.pool.row(row) {
			chances[i][b.kindOf(row, choice{column, false})] += (1 - bit.wrong) / float64(b.pool.width)
			chances[i][b.kindOf(row, choice{column, true})] += bit.wrong / float64(b.pool.width)
		}
	}
	wanted := float64(b.tolerance.T + 1)
	if b.differs == nil {
		return block{rows: rows, both: newPush(chances, wanted, 0)}
	}
	return block{rows, newPush(chances, wanted, 0), newPush(chances, wanted, 1), newPush(chances, wanted, 0, 1)}
}

// newPush aims at so many errors against some references, given each row's chance of each kind.
// Any factors give true weights, so a few steps towards the best will do.
func newPush(chances [][4]float64, wanted float64, references ...int) (p push) {
	for range 8 {
		for _, r := range references {
			errors, favour := 1e-9, p.favour()
			for _, c := range chances {
				errors += (c[1<<r]*favour[1<<r] + c[3]*favour[3]) / floats.Dot(c[:], favour[:])
			}
			p.odds[r] = min(20, max(0, p.odds[r]+1.5*math.Log(wanted/errors)))
		}
	}
	favour := p.favour()
	for _, c := range chances {
		p.bound += math.Log(floats.Dot(c[:], favour[:]))
	}
	p.bound -= wanted * (p.odds[0] + p.odds[1])
	return p
}

func (b *burst) choose() {
	for i := range b.pool.choices {
		b.chooseAtRandom(i)
	}
	way := b.pickByLogs(b.bounds)
	if way < len(b.blocks) {
		b.apply(b.blocks[way].rows, &b.blocks[way].both)
		return
	}
	one, seconds := way-len(b.blocks), make([]float64, len(b.blocks))
	for i := range b.blocks {
		seconds[i] = b.blocks[i].second.bound
	}
	seconds[one] = math.Inf(-1)
	other := b.pickByLogs(seconds)
	b.apply(b.blocks[one].rows, &b.blocks[one].first)
	b.apply(b.blocks[other].rows, &b.blocks[other].second)
}

func (p *player) pickByLogs(logs []float64) int {
	chances, most := make([]float64, len(logs)), slices.Max(logs)
	for i, l := range logs {
		chances[i] = math.Exp(l - most)
	}
	return p.pick(chances)
}

func (b *burst) apply(rows []int, p *push) {
	o, favour := &b.pool, p.favour()
	o.chances = resized(o.chances, 2*o.width)
	for _, row := range rows {
		for j, bit := range o.row(row) {
			o.chances[2*j], o.chances[2*j+1] = (1-bit.wrong)*favour[b.kindOf(row, choice{j, false})], bit.wrong*favour[b.kindOf(row, choice{j, true})]
		}
		j := b.pick(o.chances)
		o.choices[row] = choice{j / 2, j%2 == 1}
	}
}

// ratio adds up the ways to the choices, as any of them may have been picked.
func (b *burst) ratio() float64 {
	var ways, firsts, seconds []float64
	for _, each := range b.blocks {
		excess := [2]float64{-float64(b.tolerance.T + 1), -float64(b.tolerance.T + 1)}
		for _, row := range each.rows {
			k := b.kindOf(row, b.pool.choices[row])
			excess[0], excess[1] = excess[0]+float64(k&1), excess[1]+float64(k>>1)
		}
		ways = append(ways, floats.Dot(excess[:], each.both.odds[:]))
		firsts, seconds = append(firsts, excess[0]*each.first.odds[0]), append(seconds, excess[1]*each.second.odds[1])
	}
	if len(b.bounds) > len(b.blocks) {
		floats.Add(firsts, withoutEach(seconds))
		ways = append(ways, firsts...)
	}
	return math.Exp(floats.LogSumExp(ways) - floats.LogSumExp(b.bounds))
}
