package pufmodel

import (
	"cmp"
	"math"
	"slices"

	"treverse/protocol"
)

// below returns the features of the first n stages. They all change sign when the last of those is crossed.
func below(n int) Features {
	return Features{1<<n - 1, 1<<max(0, n-64) - 1}
}

func (f Features) xor(g Features) Features { return Features{f[0] ^ g[0], f[1] ^ g[1]} }

// Interposed turns the features of an interpose PUF's upper chains into those of its lower ones, for an inner bit.
func (f Features) Interposed(stages int, one bool) Features {
	at := stages / 2
	low, shifted := below(at+1), Features{f[0] << 1, f[1]<<1 | f[0]>>63}
	g := Features{f[0]&low[0] | shifted[0]&^low[0], f[1]&low[1] | shifted[1]&^low[1]}
	if one {
		return g.xor(low)
	}
	return g
}

// Perturb changes the sums of a run of stages, which is some share of its chain.
type Perturb func(sums []float64, share float64)

// Respond writes each sub-challenge's margin, for a PUF of any layout of stages. Its sign gives the bit. Its size is
// the least change of the arbiters' delays that flips the bit, so it is small if an inner bit that matters is
// uncertain. perturb may be nil.
func (m Model) Respond(l *protocol.Layout, subs []protocol.Challenge, margins []float64, perturb Perturb) {
	m.RespondTo(l, Transform(*l, subs), margins, perturb)
}

// RespondTo is Respond, for features that many models share.
func (m Model) RespondTo(l *protocol.Layout, features []Features, margins []float64, perturb Perturb) {
	if perturb == nil {
		perturb = func([]float64, float64) {}
	}
	whole := func(sums []float64) { perturb(sums, 1) }
	switch {
	case l.Upper > 0:
		m.interpose(l, features, margins, whole)
	case len(LoopsOf(l)) > 0:
		m.feedForward(l, features, margins, perturb)
	default:
		m.Margins(features, margins, whole)
	}
}

// weaker returns the margin of the XOR of two bits.
func weaker(a, b float64) float64 { return math.Copysign(min(math.Abs(a), math.Abs(b)), a*b) }

// either returns the margin of a bit that has the margin taken as an inner bit stands, and other if that flips.
func either(inner, taken, other float64) float64 {
	squared := inner * inner
	if other*taken > 0 {
		squared += other * other
	}
	return math.Copysign(min(math.Abs(taken), math.Sqrt(squared)), taken)
}

func (m Model) interpose(l *protocol.Layout, features []Features, margins []float64, perturb func([]float64)) {
	n := len(features)
	room := make([]float64, 6*n)
	inner, other, noise, sums, both := room[:n], room[n:2*n], room[2*n:3*n], room[3*n:5*n], make([]Features, 2*n)
	m[:l.Upper].Margins(features, inner, perturb)
	for i, f := range features {
		both[i], both[n+i] = f.Interposed(l.Stages, inner[i] > 0), f.Interposed(l.Stages, inner[i] <= 0)
		margins[i], other[i] = math.Inf(1), math.Inf(1)
	}
	for _, chain := range m[l.Upper:] {
		clear(noise)
		perturb(noise)
		chain.Sums(both, sums)
		for i, e := range noise {
			margins[i], other[i] = weaker(margins[i], sums[i]+e), weaker(other[i], sums[n+i]+e)
		}
	}
	for i := range features {
		margins[i] = either(inner[i], margins[i], other[i])
	}
}

// cut ends a run of stages in a feed-forward chain: a loop's arbiter reads the delay there, or its bit has just crossed the paths.
type cut struct {
	stages, loop int
	reads        bool
	scale        float64 // gives the delay so far a variance of 1
}

func cutsOf(l *protocol.Layout) (cuts []cut) {
	loops := LoopsOf(l)
	for i, loop := range loops {
		cuts = append(cuts, cut{stages: loop.Stage + 1, loop: i})
	}
	for i, loop := range loops {
		cuts = append(cuts, cut{loop.After, i, true, math.Sqrt(float64(l.Stages+1) / float64(loop.After))})
	}
	slices.SortStableFunc(cuts, func(a, b cut) int { return cmp.Compare(a.stages, b.stages) })
	return cuts
}

// path is one challenge's way through a feed-forward chain.
type path struct {
	cuts     []cut
	features Features
	runs     [2*len(protocol.Layout{}.Loops) + 1]float64 // the sum of each run, if no loop crossed the paths
}

// margin returns that of the chain's bit, from a cut on, given the sum before it and the loops' bits so far.
// A size above enough need not be exact.
func (p *path) margin(from int, sum float64, ones uint, enough float64) float64 {
	for i := from; i < len(p.cuts); i++ {
		c := &p.cuts[i]
		sum += p.runs[i]
		if c.reads {
			inner := sum * p.features.Sign(c.stages) * c.scale
			if inner > 0 {
				ones |= 1 << c.loop
			}
			taken := p.margin(i+1, sum, ones, enough)
			enough = min(enough, math.Abs(taken))
			if math.Abs(inner) >= enough {
				return taken
			}
			return either(inner, taken, p.margin(i+1, sum, ones^1<<c.loop, enough))
		} else if ones>>c.loop&1 == 1 {
			sum = -sum
		}
	}
	return sum + p.runs[len(p.cuts)]
}

func (m Model) feedForward(l *protocol.Layout, features []Features, margins []float64, perturb Perturb) {
	p, n := path{cuts: cutsOf(l)}, len(features)
	runs, part := make([]float64, (len(p.cuts)+1)*n), make(Chain, l.Stages+1)
	for i := range features {
		margins[i] = math.Inf(1)
	}
	for _, chain := range m {
		for r, from := 0, 0; r <= len(p.cuts); r++ {
			to := len(chain)
			if r < len(p.cuts) {
				to = p.cuts[r].stages
			}
			clear(part)
			copy(part[from:to], chain[from:to])
			part.Sums(features, runs[r*n:][:n])
			perturb(runs[r*n:][:n], float64(to-from)/float64(len(chain)))
			from = to
		}
		for i, f := range features {
			for r := range len(p.cuts) + 1 {
				p.runs[r] = runs[r*n+i]
			}
			p.features = f
			margins[i] = weaker(margins[i], p.margin(0, 0, 0, math.Inf(1)))
		}
	}
}
