package adversary

import (
	"gonum.org/v1/gonum/floats"

	"treverse/adversary/internal/learn"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// crps are sub-challenges and the bits that a token gave to them.
type crps struct {
	subs []protocol.Challenge
	ones []float64
}

func (c *crps) add(subs []protocol.Challenge, response protocol.Bits) {
	c.subs = append(c.subs, subs...)
	for i := range subs {
		c.ones = append(c.ones, float64(response[i/64]>>(i%64)&1))
	}
}

// addLong takes the bits of as many sub-challenges as there are.
func (c *crps) addLong(subs []protocol.Challenge, bits []bool) {
	c.subs = append(c.subs, subs[:len(bits)]...)
	for _, bit := range bits {
		c.ones = append(c.ones, oneIf(bit))
	}
}

func oneIf(bit bool) float64 {
	if bit {
		return 1
	}
	return 0
}

// learn returns the model that suits the PUF's design. With no CRPs it is a
// random chip.
func (c *crps) learn(b *Brief) Responder {
	switch {
	case b.learner != nil && len(c.ones) > 0:
		return c.teach(b)
	case b.Layout.Stages == 0:
		return c.learnCells(b)
	case len(c.ones) == 0:
		return predictor(b, randomModel(b))
	}
	learner := fromCRPs[b.Config.Learner]
	if learner == nil {
		learner = learn.Logistic
	}
	return responderOf(learner(b.task(), learn.CRPs{Subs: c.subs, Ones: c.ones}))
}

// ClaimFrom is [Target.Claim], for a model whose observations gave it so many CRPs. The learning
// curve shows those too, if the Target is the simulator's own and not a wrapper of it.
func ClaimFrom(t Target, observations, crps int, model Responder) {
	t.Claim(observations, model)
	if counter, ok := t.(interface{ Studied(observations, crps int) }); ok {
		counter.Studied(observations, crps)
	}
}

// claim submits the model that the CRPs give, and returns it.
func (c *crps) claim(t Target, observations int) Responder {
	model := c.learn(t.Brief())
	ClaimFrom(t, observations, len(c.ones), model)
	return model
}

// learnCells is logistic regression on a value for each cell or oscillator. For
// cells that is a table of what was seen; for pairs it ranks the oscillators.
func (c *crps) learnCells(b *Brief) Responder {
	l := b.Layout
	// Lone cells may be millions, so those that were not seen share the first value.
	places, size := make([]int32, l.Cells), l.Oscillators+1
	for i := 0; i < l.Cells && len(c.ones) == 0; i++ {
		places[i], size = int32(i), size+1
	}
	if l.Oscillators == 0 && len(c.ones) > 0 {
		size++
		for _, sub := range c.subs {
			if places[sub[0]] == 0 {
				places[sub[0]], size = int32(size-1), size+1
			}
		}
	}
	// Each is compared with a last value, which learns the chip's bias.
	pair := func(sub protocol.Challenge) (int, int) {
		if l.Oscillators == 0 {
			return int(places[sub[0]]), size - 1
		}
		return l.Pair(int(sub[0]))
	}
	values := make([]float64, size)
	if len(c.ones) == 0 {
		for i := range len(values) - 1 {
			values[i] = b.Random.Normal()
		}
	} else {
		values = pufmodel.Minimize(b.Context, func(x, gradient []float64) float64 {
			const ridge = 0.02
			floats.ScaleTo(gradient, ridge, x)
			total := ridge / 2 * floats.Dot(x, x)
			for n, sub := range c.subs {
				i, j := pair(sub)
				loss, slope := pufmodel.LogLoss(x[i]-x[j], c.ones[n])
				total, gradient[i], gradient[j] = total+loss, gradient[i]+slope, gradient[j]-slope
			}
			return total
		}, values, 100)
	}
	return comparing(values, pair)
}

// comparing returns the responses of a PUF whose bit is 1 if the first of a sub-challenge's two values is the greater.
func comparing(values []float64, pair func(protocol.Challenge) (int, int)) Responder {
	return func(subs []protocol.Challenge) (response protocol.Bits) {
		for n, sub := range subs {
			if i, j := pair(sub); values[i] > values[j] {
				response.Flip(n)
			}
		}
		return response
	}
}

// checkpoint reports whether a learning curve of total observations has a point
// after n: at the total and at its first few halves.
func checkpoint(n, total int) bool {
	for halvings := 1; halvings <= 5; halvings++ {
		if n > 0 && n == total>>halvings {
			return true
		}
	}
	return false
}
