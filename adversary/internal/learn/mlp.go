package learn

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"treverse/engine"
	"treverse/internal/parallel"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// MLP trains a multilayer perceptron on the parity features (after Mursi et al. 2020). It needs to know nothing of how
// the PUF's arbiters are wired, but for their number. If chains have features of their own, it takes those side by side.
func MLP(t Task, c CRPs) Model {
	studied, held := c.setAside()
	if len(held.Subs) == 0 {
		held = studied
	}
	sides, features := t.distinctChains(studied.Subs)
	test := heldOut{t.sideBySide(sides, held.Subs), held.Ones, held.byLuck()}
	var best *pass
	bestAccuracy := -1.0
	for start := 0; start == 0 || start < 3 && bestAccuracy < mastered && !t.stopped(); start++ {
		random := t.Key.At(start).Stream()
		trainer := newTrainer(newNetwork(len(sides), t.Layout.Stages, hiddenFor(t.Layout), random), interleave(features), studied.Ones)
		if m, accuracy := trainer.train(&t, test, random); accuracy > bestAccuracy {
			best, bestAccuracy = m, accuracy
		}
	}
	return func(subs []protocol.Challenge, margins []float64) { best.predict(t.sideBySide(sides, subs), margins) }
}

// distinctChains returns those whose features are not an earlier chain's, and their features.
func (t *Task) distinctChains(subs []protocol.Challenge) (chains []int, features pufmodel.ByChain) {
	for chain, own := range t.ByChain(subs) {
		if !slices.ContainsFunc(features, func(earlier []pufmodel.Features) bool { return slices.Equal(earlier, own) }) {
			chains, features = append(chains, chain), append(features, own)
		}
	}
	return chains, features
}

// sideBySide returns a row of some chains' features for each sub-challenge.
func (t *Task) sideBySide(chains []int, subs []protocol.Challenge) []pufmodel.Features {
	var features pufmodel.ByChain
	for _, chain := range chains {
		features = append(features, t.Features(chain, subs))
	}
	return interleave(features)
}

func interleave(features pufmodel.ByChain) []pufmodel.Features {
	rows := make([]pufmodel.Features, len(features)*len(features[0]))
	for side, own := range features {
		for i, f := range own {
			rows[i*len(features)+side] = f
		}
	}
	return rows
}

// heldOut is the CRPs that were set aside, as a network takes them.
type heldOut struct {
	rows   []pufmodel.Features
	ones   []float64
	byLuck float64
}

func (h heldOut) accuracy(p *pass) float64 {
	margins := make([]float64, len(h.ones))
	p.predict(h.rows, margins)
	return pufmodel.Agreement(margins, h.ones)
}

// hiddenFor returns the widths 2^(k−1), 2^k and 2^(k−1) for k arbiters, with k from 5 to 8.
func hiddenFor(l protocol.Layout) []int {
	k := min(8, max(5, l.Upper+l.Chains*(1+len(pufmodel.LoopsOf(&l)))))
	return []int{1 << (k - 1), 1 << k, 1 << (k - 1)}
}

// NetworkSize returns the number of weights in the network for a PUF.
func NetworkSize(l protocol.Layout) (weights int) {
	in := l.Stages
	for _, out := range append(hiddenFor(l), Columns) {
		in, weights = out, weights+in*out
	}
	return weights
}

// snapshot returns a copy that further training leaves alone.
func (n *network) snapshot() *pass {
	return (&network{n.widths, slices.Clone(n.values), n.sides}).newPass()
}

// predict writes the log-odds of each row of features.
func (p *pass) predict(rows []pufmodel.Features, margins []float64) {
	for part := range slices.Chunk(rows, passRows*p.sides) {
		odds, n := p.forward(part), len(part)/p.sides
		for i := range n {
			margins[i] = float64(odds[i*Columns])
		}
		margins = margins[n:]
	}
}

// A batch is so many passes. Their gradients are added in one order, whichever threads work them out.
const passes = 10

type trainer struct {
	*network
	features []pufmodel.Features
	ones     []float32
	adam     *adam[float32]

	passes            [passes]*pass
	gradients, turned []float32
	sums              []float32
}

func newTrainer(n *network, features []pufmodel.Features, ones []float64) *trainer {
	size := len(n.values)
	t := &trainer{network: n, features: features, adam: newAdam[float32](size),
		gradients: make([]float32, passes*size), turned: make([]float32, size), sums: make([]float32, size)}
	for _, p := range ones {
		t.ones = append(t.ones, float32(p))
	}
	for i := range t.passes {
		t.passes[i] = n.newPass()
	}
	return t
}

// gradient returns that of a batch.
func (t *trainer) gradient(crew *parallel.Crew, from, to int) []float32 {
	size, parts := len(t.values), (to-from+passRows-1)/passRows
	t.transpose(t.turned)
	crew.Share(parts, func(part int) {
		first, end := from+part*passRows, min(to, from+(part+1)*passRows)
		t.passes[part].gradient(t.features[first*t.sides:end*t.sides], t.ones[first:end], t.turned, t.gradients[part*size:][:size])
	})
	copy(t.sums, t.gradients)
	for part := 1; part < parts; part++ {
		blas32.Implementation().Saxpy(size, 1, t.gradients[part*size:], 1, t.sums, 1)
	}
	return t.sums
}

// epoch goes once through the CRPs, in a new order.
func (t *trainer) epoch(task *Task, rate float32, random *engine.Stream) {
	for i := len(t.ones) - 1; i > 0; i-- {
		j := random.Below(i + 1)
		t.ones[i], t.ones[j] = t.ones[j], t.ones[i]
		for side := range t.sides {
			a, b := &t.features[i*t.sides+side], &t.features[j*t.sides+side]
			*a, *b = *b, *a
		}
	}
	crew := parallel.NewCrew(min(passes, task.Threads))
	defer crew.Dismiss()
	for from := 0; from < len(t.ones) && !task.stopped(); from += passes * passRows {
		t.adam.step(t.values, t.gradient(crew, from, min(len(t.ones), from+passes*passRows)), rate)
	}
}

// train returns the model that did best on the CRPs set aside, and its accuracy there. An XOR stays at chance for long
// and then is learned within a few epochs, so it waits far longer for progress before that than after.
func (t *trainer) train(task *Task, held heldOut, random *engine.Stream) (best *pass, accuracy float64) {
	const progress, mostEpochs = 0.004, 600
	batches := (len(t.ones) + passes*passRows - 1) / (passes * passRows)
	// Few CRPs make short epochs, so there is a least number of batches between two looks.
	look := func(rate float32) {
		for range (50 + batches - 1) / batches {
			t.epoch(task, rate, random)
		}
		m := t.snapshot()
		if now := held.accuracy(m); best == nil || now > accuracy {
			best, accuracy = m, now
		}
	}
	for looks, idle, mark := 0, 0, 0.0; looks == 0 || looks < mostEpochs && (idle < 10 || idle < 50 && accuracy < mastered) && !task.stopped(); looks++ {
		look(0.001)
		if accuracy > mark+progress {
			idle, mark = -1, accuracy
		}
		idle++
	}
	// Smaller steps take out the jitter of the batches.
	for i := 0; i < 3 && accuracy > held.byLuck && !task.stopped(); i++ {
		look(0.0002)
	}
	return best, accuracy
}
