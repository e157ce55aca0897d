package learn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// LongestParity is the most bits of a parity that a fit uses. One of n bits is as hard to learn from as an XOR of n chains.
const LongestParity = 4

// clues is what one round shows, in a form that is small and quick to judge.
type clues struct {
	length int // of the reading
	bits   int // that it shows, counting a parity as one
	widest int // the most bits of any choice

	// terms holds the bits of each option of each choice in turn, as twice the place plus the bit.
	choices  []extent
	terms    []int32
	slides   [][]slide // for each choice that is too large for that
	parities []protocol.Parity
}

type extent struct{ options, bits int32 }

func newClues(heard *protocol.Overheard, r *ring) clues {
	c := clues{length: r.length}
	if len(heard.Bits) > 0 {
		c.add(&protocol.Choice{Bits: heard.Bits, Options: make([]protocol.Option, 1)}, r)
	}
	for i := range heard.Choices {
		c.add(&heard.Choices[i], r)
	}
	for _, parity := range heard.Parities {
		if len(parity.Places) <= LongestParity {
			c.parities, c.bits = append(c.parities, parity), c.bits+1
		}
	}
	return c
}

func (c *clues) add(choice *protocol.Choice, r *ring) {
	c.bits += len(choice.Bits)
	if len(choice.Options) > 1 {
		c.widest = max(c.widest, len(choice.Bits))
	}
	if slides := r.slidesOf(choice); slides != nil {
		c.slides = append(c.slides, slides)
		return
	}
	c.choices = append(c.choices, extent{int32(len(choice.Options)), int32(len(choice.Bits))})
	for _, option := range choice.Options {
		for i, bit := range choice.Bits {
			place, flipped := option.Source(i, c.length)
			term := int32(2 * place)
			if bit != flipped {
				term++
			}
			c.terms = append(c.terms, term)
		}
	}
}

// judge works out the likelihood of rounds whose readings have one length. It is for one goroutine.
type judge struct {
	ring *ring
	// gains holds, for each term, the log of its chance over that of a coin, and weights how much the posterior rests on it.
	gains, weights []float64
	means          []float64 // of each place's bit, as ±1
	scores         []float64 // of a choice's options
}

func newJudge(length int) *judge {
	return &judge{ring: newRing(length), gains: make([]float64, 2*length), weights: make([]float64, 2*length), means: make([]float64, length)}
}

// gain returns the log of a round's likelihood over that under fair coins, given the log-odds z
// of each bit of the reading. It sums over each choice's options, and writes the derivatives by z.
func (j *judge) gain(c *clues, z, slopes []float64) (gain float64) {
	clear(slopes)
	if len(c.choices)+len(c.slides) > 0 {
		gain = j.ofChoices(c, z, slopes)
	}
	for _, parity := range c.parities {
		gain += ofParity(parity, z, slopes)
	}
	return gain
}

func (j *judge) ofChoices(c *clues, z, slopes []float64) (gain float64) {
	for place, odds := range z {
		loss, slope := pufmodel.LogLoss(odds, 1)
		j.gains[2*place], j.gains[2*place+1], j.means[place] = math.Ln2-loss-odds, math.Ln2-loss, 1+2*slope
	}
	clear(j.weights)
	terms := c.terms
	for _, choice := range c.choices {
		n, own := int(choice.bits), terms[:choice.options*choice.bits]
		terms, j.scores = terms[len(own):], j.scores[:0]
		for first := 0; first < len(own); first += n {
			score := 0.0
			for _, term := range own[first : first+n] {
				score += j.gains[term]
			}
			j.scores = append(j.scores, score)
		}
		gain += posterior(j.scores)
		for option, weight := range j.scores {
			for _, term := range own[option*n:][:n] {
				j.weights[term] += weight
			}
		}
	}
	for _, slides := range c.slides {
		j.scores = j.ring.score(j.scores[:0], slides, j.gains)
		gain += posterior(j.scores)
		j.ring.spread(slides, j.scores, j.weights)
	}
	for place, mean := range j.means {
		slopes[place] = (j.weights[2*place+1]*(1-mean) - j.weights[2*place]*(1+mean)) / 2
	}
	return gain
}

// posterior replaces the options' log-likelihoods by their chances, and returns the log of their mean likelihood.
func posterior(scores []float64) float64 {
	best, sum := floats.Max(scores), 0.0
	for i, score := range scores {
		scores[i] = 1
		if score != best {
			scores[i] = math.Exp(score - best)
		}
		sum += scores[i]
	}
	for i := range scores {
		scores[i] /= sum
	}
	return best + math.Log(sum/float64(len(scores)))
}

// ofParity takes a parity's log-odds to be a product, as logistic regression does for an XOR of chains. It adds to the slopes.
func ofParity(parity protocol.Parity, z, slopes []float64) float64 {
	var before [LongestParity]float64
	product, odd := -1.0, 0.0
	for i, place := range parity.Places {
		before[i], product = product, -product*z[place]
	}
	if parity.Odd {
		odd = 1
	}
	loss, slope := pufmodel.LogLoss(product, odd)
	for i, place := range slices.Backward(parity.Places) {
		slopes[place] += slope * before[i]
		slope *= -z[place]
	}
	return math.Ln2 - loss
}

// Likeliest returns the option under which a choice's bits agree best with some margins of the reading.
func Likeliest(choice *protocol.Choice, margins []float64) *protocol.Option {
	scores := make([]float64, len(choice.Options))
	for o := range choice.Options {
		for i, bit := range choice.Bits {
			if place, flipped := choice.Options[o].Source(i, len(margins)); (margins[place] > 0) == (bit != flipped) {
				scores[o]++
			}
		}
	}
	return &choice.Options[floats.MaxIdx(scores)]
}
