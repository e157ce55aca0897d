package adversary

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"treverse/internal/bestguess"
	"treverse/protocol"
)

// bestGuess answers with the likeliest response of a chip that it has never seen. It uses the make's
// bias, the pattern that its own chips have in common, and the correlations that the challenge shows.
// If helper data is known, it takes the likeliest response that fits that. Of a one-way token it picks the easiest counter.
var bestGuess = Attack{Tokens: 2000, IgnoresDesign: true, Needs: needsShortReading, Study: func(lab Lab) Plan {
	m := surveyMake(lab)
	sureness := map[protocol.Challenge]float64{}
	return Plan{Prepare: func(t Target) func() {
		if !m.gainsByPicking(t.Brief()) {
			return m.prepare(t, func() uint32 { return 0 })
		}
		return m.prepare(t, (&counterPicker{t, m, sureness, map[uint32]bool{}}).pick)
	}}
}}

// makeSurvey is how the share of chips that give a 1 varies among the sub-challenges of a make.
type makeSurvey struct {
	// ones is its mean for each address of a cell, modulo their number, as real cells may lean in stripes. Other PUFs have one mean.
	ones []float64
	// trust is the weight of the adversary's own chips against that mean, from 0 if chips have nothing more in common.
	trust float64
}

func (m makeSurvey) onesAt(sub protocol.Challenge) float64 { return m.ones[sub[0]%uint64(len(m.ones))] }

// onesGiven is onesAt, once a vote among some chips has shown a lead.
func (m makeSurvey) onesGiven(sub protocol.Challenge, lead float64, chips int) float64 {
	ones := m.onesAt(sub)
	if chips > 0 {
		ones += m.trust * ((1+lead/float64(chips))/2 - ones)
	}
	return ones
}

func surveyMake(t Target) makeSurvey {
	const surveyed, period = 4096, 128
	b, chips := t.Brief(), ownChips(t)
	if len(chips) == 0 {
		return makeSurvey{ones: []float64{0.5}}
	}
	n := float64(len(chips))
	var all []protocol.Challenge
	var shares []float64
	for len(shares) < surveyed {
		for subs := range slices.Chunk(b.Expander.Expand(protocol.RandomChallenge(b.Random), protocol.Bits{}), protocol.MaxBits) {
			all = append(all, subs...)
			for _, lead := range vote(chips, subs) {
				shares = append(shares, (1+lead/n)/2)
			}
		}
	}
	mean, variance := stat.MeanVariance(shares, nil)
	m := makeSurvey{ones: []float64{mean}}
	if b.Layout.Cells > period {
		m.ones = slices.Repeat(m.ones, period)
	}
	// A stripe is the parity of some bits of an address. It counts if it stands out by four standard errors.
	for mask := range uint64(len(m.ones)) {
		stripe := func(address uint64) float64 { return float64(1 - 2*(bits.OnesCount64(mask&address)&1)) }
		depth := 0.0
		for i, sub := range all {
			depth += (shares[i] - mean) * stripe(sub[0]) / float64(len(all))
		}
		if depth*depth > 16*variance/float64(min(len(all), max(1, b.Layout.Cells))) {
			for address := range m.ones {
				m.ones[address] += depth * stripe(uint64(address))
			}
		}
	}
	left := 0.0
	for i, sub := range all {
		left += math.Pow(shares[i]-m.onesAt(sub), 2) / float64(len(all))
	}
	// So few chips would vary this much by chance. A pattern that they hardly show is not worth reading them for.
	chance := (mean*(1-mean) - variance) / (n - 1)
	if trust := 1 - chance/left; trust > 0.25 {
		m.trust = trust
	}
	return m
}

// prepare takes what gives the counter of each attempt, or 0 for any.
func (m makeSurvey) prepare(t Target, counter func() uint32) (attempt func()) {
	b := t.Brief()
	// A token that makes helper data for one challenge all its life gives that to whoever asks.
	var helped protocol.Message
	if b.Protocol.Traits().Helper == protocol.Answer && b.Protocol.Fixed() {
		if ask := question(t); ask.Step == protocol.Ask {
			helped = t.CallToken().Exchange(ask)
		}
	}
	var earlier []protocol.Challenge
	return func() {
		g := &guesser{Brief: b, makeSurvey: m, random: rand.New(b.Random), earlier: &earlier}
		if m.trust > 0 {
			g.chips = ownChips(t)
		}
		token := b.Expander.Token(forgery{t, g.respond})
		hello, _ := token.Hello(b.Identity) // a fault in the protocol has stopped the run before any adversary starts
		authenticate(t, hello.Payload, func(ask protocol.Message) protocol.Message {
			if b.Protocol.Traits().Helper == protocol.Ask || helped.Step == protocol.Answer {
				g.fitTo(helperBlocks(b, &Round{Ask: ask, Answer: helped}))
			}
			answer, _ := forgeAt(t, token, ask, counter())
			return answer
		})
	}
}

// guesser makes the guesses of one attempt.
type guesser struct {
	*Brief
	makeSurvey
	random  *rand.Rand
	chips   []Responder
	earlier *[]protocol.Challenge       // the sub-challenges of the last guess at this token
	fitted  map[protocol.Challenge]bool // its guess at the bits that have helper data
}

// guess returns a response to at most 256 sub-challenges, and the means of their margins.
func (g *guesser) guess(subs []protocol.Challenge) (protocol.Bits, []float64) {
	// The same guess at the same bits would fail again, so it tries one nearby.
	scatter := 1e-6
	if slices.Equal(subs, *g.earlier) {
		scatter = 0.4
	}
	*g.earlier = append((*g.earlier)[:0], subs...)
	means := vote(g.chips, subs)
	for i, lead := range means {
		ones := g.onesGiven(subs[i], lead, len(g.chips))
		means[i] = distuv.UnitNormal.Quantile(min(0.995, max(0.005, ones))) + scatter*g.random.NormFloat64()
	}
	return bestguess.Response(g.Layout, subs, means, g.random), means
}

func (g *guesser) respond(subs []protocol.Challenge) (response protocol.Bits) {
	if g.fitted == nil {
		response, _ = g.guess(subs)
		return response
	}
	for i, sub := range subs {
		if g.fitted[sub] {
			response.Flip(i)
		}
	}
	return response
}

// fitTo guesses the bits of some blocks, and corrects each block to its syndrome if it can.
func (g *guesser) fitTo(blocks []helperBlock) {
	var subs []protocol.Challenge
	for _, block := range blocks {
		subs = append(subs, block.subs...)
	}
	var guessed []bool
	var costs []float64
	for part := range slices.Chunk(subs, protocol.MaxBits) {
		response, means := g.guess(part)
		for i, mean := range means {
			guessed, costs = append(guessed, response.Bit(i)), append(costs, 0.1+math.Abs(mean))
		}
	}
	g.fitted = map[protocol.Challenge]bool{}
	for _, block := range blocks {
		n := len(block.subs)
		for i, one := range nearestWith(codeOf(g.Brief), block.syndrome, guessed[:n], costs[:n]) {
			g.fitted[block.subs[i]] = one
		}
		guessed, costs = guessed[n:], costs[n:]
	}
}
