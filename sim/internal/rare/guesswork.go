package rare

import "math"

// guesswork is the tilt for a search by likelihood. It favours bits that are
// doubtful or wrong. One that is right with chance r, and comes out as it does
// with chance P, is favoured by
//
//	(r^s + (1−r)^s)^ρ · P^(s−1), where s = 1/(1+ρ),
//
// which is what weighing a round by the ρ-th power of the guesses that it takes
// comes to (after Arikan, 1996).
//
// Too strong a tilt all but hides the misses that matter most. So each round takes
// one of several strengths, and its weight allows for them all.
type guesswork struct {
	*player
	strongest int
}

// mixed is the number of strengths that a round picks from.
const mixed = 4

func (g guesswork) mixture() [][steps][2]float64 {
	return favours[max(1, g.strongest+1-mixed) : g.strongest+1]
}

// strengths holds ρ, from none at all.
var strengths = [...]float64{0, 0.25, 0.45, 0.7, 1, 1.35, 1.75, 2.2, 2.7, 3.3, 4, 5, 6}

// favours holds, for each strength and step, that of a right bit and of a wrong one.
var favours = func() (table [len(strengths)][steps][2]float64) {
	for i, rho := range strengths {
		for step := range steps {
			s, wrong := 1/(1+rho), usuallyWrong[step]
			doubt := math.Pow(math.Pow(1-wrong, s)+math.Pow(wrong, s), rho)
			table[i][step] = [2]float64{doubt * math.Pow(1-wrong, s-1), doubt * math.Pow(wrong, s-1)}
		}
	}
	return table
}()

// usuallyWrong holds the chance that a bit at each step is wrong, over all chips.
var usuallyWrong = func() (chances [steps]float64) {
	for step := range chances {
		chances[step] = normalTail((float64(step) + 0.5) / stepsPerSigma)
	}
	return chances
}()

func (g guesswork) choose() {
	o, mixture := &g.pool, g.mixture()
	favours := &mixture[g.random.Below(len(mixture))]
	o.chances = resized(o.chances, 2*o.width)
	for i := range o.choices {
		for j, b := range o.row(i) {
			o.chances[2*j], o.chances[2*j+1] = (1-b.wrong)*favours[b.step][0], b.wrong*favours[b.step][1]
		}
		index := g.pick(o.chances)
		o.choices[i] = choice{index / 2, index%2 == 1}
	}
}

func (g guesswork) ratio() (mean float64) {
	mixture := g.mixture()
	for i := range mixture {
		mean += g.pool.ratioUnder(&mixture[i]) / float64(len(mixture))
	}
	return mean
}

func (o *pool) ratioUnder(favours *[steps][2]float64) float64 {
	logRatio := 0.0
	for i, c := range o.choices {
		sum, favour := 0.0, favours[o.row(i)[c.column].step][0]
		for _, b := range o.row(i) {
			sum += (1-b.wrong)*favours[b.step][0] + b.wrong*favours[b.step][1]
		}
		if c.wrong {
			favour = favours[o.row(i)[c.column].step][1]
		}
		logRatio += math.Log(favour / sum * float64(o.width))
	}
	return math.Exp(logRatio)
}
