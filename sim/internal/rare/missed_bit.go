package rare

import "math"

// missedBit is the tilt for the exhaustive search, which misses if a bit is wrong
// while m others are less reliable. It picks that bit first, and then favours
// those below it, so that about m of them are taken.
type missedBit struct {
	*player
	// beyondM holds, for each step, about how likely m other bits are to lie at or below it.
	beyondM [steps]float64
	total   float64 // of each bit's chance to be wrong, times its beyondM
	shortfall
}

// shortfall compares the missed bits that pools held with those that they hold on
// average. Where drift and not noise makes them, they may be too rare to be met.
type shortfall struct{ held, usual float64 }

func newMissedBit(p *player) *missedBit {
	o, c := &p.pool, &missedBit{player: p}
	var counts [steps]float64
	for _, b := range o.bits {
		counts[b.step]++
	}
	k, below := float64(p.bits), 0.0
	wanted := min(float64(p.unreliable)+0.5, k-0.5) / k
	for step, n := range counts {
		below += n
		// Chernoff's bound on a binomial tail.
		c.beyondM[step] = 1
		if below < wanted*float64(len(o.bits)) {
			share := below / float64(len(o.bits))
			c.beyondM[step] = math.Exp(k * (wanted*math.Log(share/wanted) + (1-wanted)*math.Log((1-share)/(1-wanted))))
		}
		if step < steps-1 {
			c.usual += n * usuallyWrong[step] * c.beyondM[step]
		}
	}
	o.chances = resized(o.chances, len(o.bits))
	for i, b := range o.bits {
		o.chances[i] = b.wrong * c.beyondM[b.step]
		c.total += o.chances[i]
	}
	c.held = c.total
	return c
}

// below returns the share of each row that lies at or below a step, and the favour
// for those bits at which about m are taken.
func (c *missedBit) below(step int) (shares [256]float64, favour float64) {
	o := &c.pool
	for i := range o.choices {
		for _, b := range o.row(i) {
			if b.step <= step {
				shares[i] += 1 / float64(o.width)
			}
		}
	}
	favour = 1
	for range 5 {
		taken := 1e-9
		for _, share := range shares[:len(o.choices)] {
			taken += favour * share / (1 + (favour-1)*share)
		}
		favour = min(1e3, max(1, favour*(float64(c.unreliable)+1.5)/taken))
	}
	return shares, favour
}

func (c *missedBit) choose() {
	o, row, column, step := &c.pool, -1, 0, -1
	if c.total > 0 {
		index := c.pick(o.chances)
		row, column, step = index/o.width, index%o.width, o.bits[index].step
	}
	_, favour := c.below(step)
	o.chances = o.chances[:o.width]
	for i := range o.choices {
		if i == row {
			o.choices[i] = choice{column, true}
			continue
		}
		for j, b := range o.row(i) {
			o.chances[j] = 1
			if b.step <= step {
				o.chances[j] = favour
			}
		}
		j := c.pick(o.chances)
		o.choices[i] = choice{j, c.random.Uniform() < o.row(i)[j].wrong}
	}
}

// ratio adds up the ways to the choices, as any wrong bit among them may have been picked first.
func (c *missedBit) ratio() (sum float64) {
	o := &c.pool
	if c.total == 0 {
		return 1 // without such a bit, choose is an ordinary round
	}
	for row, first := range o.choices {
		step := o.row(row)[first.column].step
		if !first.wrong || c.beyondM[step] == 0 {
			continue
		}
		shares, favour := c.below(step)
		ratio := c.beyondM[step] * float64(o.width) / c.total
		for i, other := range o.choices {
			if i == row {
				continue
			}
			ratio /= 1 + (favour-1)*shares[i]
			if o.row(i)[other.column].step <= step {
				ratio *= favour
			}
		}
		sum += ratio
	}
	return sum
}
