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
// the PUF's arbiters are wired, but for their number.
func MLP(t Task, c CRPs) Model {
	studied, held := c.setAside()
	if len(held.Subs) == 0 {
		held = studied
	}
	var best Model
	bestAccuracy := -1.0
	for start := 0; start == 0 || start < 3 && bestAccuracy < mastered && !t.stopped(); start++ {
		random := t.Key.At(start).Stream()
		trainer := newTrainer(newNetwork(t.Layout.Stages, hiddenFor(t.Layout), random), pufmodel.Transform(t.Layout, studied.Subs), studied.Ones)
		if m, accuracy := trainer.train(&t, held, random); accuracy > bestAccuracy {
			best, bestAccuracy = m, accuracy
		}
	}
	return best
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

func (n *network) model(layout protocol.Layout) Model {
	p := (&network{n.widths, slices.Clone(n.values)}).newPass()
	return func(subs []protocol.Challenge, margins []float64) {
		for part := range slices.Chunk(pufmodel.Transform(layout, subs), passRows) {
			odds := p.forward(part)
			for i := range part {
				margins[i] = float64(odds[i*Columns])
			}
			margins = margins[len(part):]
		}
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
		t.passes[part].gradient(t.features[first:end], t.ones[first:end], t.turned, t.gradients[part*size:][:size])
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
		t.features[i], t.features[j], t.ones[i], t.ones[j] = t.features[j], t.features[i], t.ones[j], t.ones[i]
	}
	crew := parallel.NewCrew(min(passes, task.Threads))
	defer crew.Dismiss()
	for from := 0; from < len(t.ones) && !task.stopped(); from += passes * passRows {
		t.adam.step(t.values, t.gradient(crew, from, min(len(t.ones), from+passes*passRows)), rate)
	}
}

// train returns the model that did best on the CRPs set aside, and its accuracy there. An XOR stays at chance for long
// and then is learned within a few epochs, so it waits far longer for progress before that than after.
func (t *trainer) train(task *Task, held CRPs, random *engine.Stream) (best Model, accuracy float64) {
	const progress, mostEpochs = 0.004, 600
	batches := (len(t.ones) + passes*passRows - 1) / (passes * passRows)
	// Few CRPs make short epochs, so there is a least number of batches between two looks.
	look := func(rate float32) {
		for range (50 + batches - 1) / batches {
			t.epoch(task, rate, random)
		}
		m := t.model(task.Layout)
		if now := m.Accuracy(held); best == nil || now > accuracy {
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
	for i := 0; i < 3 && accuracy > held.byLuck() && !task.stopped(); i++ {
		look(0.0002)
	}
	return best, accuracy
}
