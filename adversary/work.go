package adversary

import (
	"math"

	"treverse/adversary/internal/infer"
	"treverse/adversary/internal/learn"
	"treverse/protocol"
)

// Work is roughly what preparing an attack on one token asks of the host.
type Work struct {
	Trials  float64
	Seconds float64 // of all else, on one recent core
	// Study is the seconds that Attack.Study takes, once for all of a fleet's tokens.
	Study float64
	// Kept, unless 0, is the most sub-challenges that it learns from. That is for the estimate of memory.
	Kept float64
}

// The estimates of the built-in attacks. Each is fitted to timed runs, and is good to a factor of about two.

// cracks reports whether many digests are likely to be cracked, where the challenges are chosen or not.
func (b *Brief) cracks(chosen bool) bool {
	p := b.Protocol
	if p.Traits().Clear {
		return true
	}
	if !p.Traits().ByDigest {
		return false
	}
	for _, w := range p.Weaknesses(protocol.Deployment{Layout: b.Layout, References: 1, Budget: 1, NonceMemory: true}) {
		weakSeeds := w.Key == "protocol.expansion" && b.Layout.Stages > 0
		if w.Key == "protocol.response_bits" || weakSeeds && (p.Expansion == protocol.Counter || chosen && w.Bits < 20) {
			return true
		}
	}
	return false
}

// cracking returns the work for some digests, each with a budget unless the scenario sets one.
func (b *Brief) cracking(digests, budget float64) Work {
	if b.Protocol.Traits().Clear {
		return Work{Seconds: 20e-6 * digests}
	}
	if b.Config.Budget != nil {
		budget = float64(*b.Config.Budget)
	}
	// Its own chips vote on each, and so do its random models of a linear PUF.
	return Work{Trials: digests * budget, Seconds: (digests + 16) * (float64(b.Config.Chips)*5e-6 + float64(b.Layout.Chains)*600e-6)}
}

// learning returns the seconds for all the models that are fitted to so many responses.
func (b *Brief) learning(responses float64) float64 {
	chains, crps := float64(max(1, b.Layout.Chains, b.Layout.Upper)), responses*float64(b.Protocol.ResponseBits)
	if b.Config.Learner == mlp {
		// A training that finds nothing takes 150 epochs, and one that does about a fifth of that. None is shorter than on 50,000 CRPs.
		return overCurve(crps, func(n float64) float64 { return 100 * max(n, 5e4) * 7e-11 * float64(learn.NetworkSize(b.Layout)) })
	}
	return 0.005 + 2e-6*crps*chains*chains*min(chains, 5)
}

// overCurve adds up the cost of each point of a learning curve.
func overCurve(last float64, cost func(float64) float64) (sum float64) {
	for halvings := range 6 {
		sum += cost(math.Ldexp(last, -halvings))
	}
	return sum
}

func exploringWork(b *Brief) Work {
	t := b.Protocol.Traits()
	return Work{Study: float64(programsOf(b)) * (20e-6 + 0.4e-6*float64(t.Length*t.Answers)), Seconds: 20e-6 * float64(b.Observations)}
}

func offlineWork(b *Brief) Work { return b.cracking(float64(b.Observations), 1<<16) }

func fakeServerWork(b *Brief) Work { return b.cracking(4, 1<<16) }

func readMaskWork(b *Brief) Work {
	return Work{Seconds: 2e-7*float64(b.Layout.MaskBits()) + 0.05*float64(2*b.Layout.Chains*b.Layout.Chains)}
}

func falseMaskWork(b *Brief) Work {
	w := Work{Seconds: 2e-7 * float64(b.Layout.MaskBits())}
	if b.Protocol.UnpinnedMask {
		n := float64(b.Observations)
		each := min(mostInFalseMask, b.Protocol.Select*float64(b.Layout.MaskBits())/max(1, n))
		w.Seconds += n * (3e-5 + 1e-7*math.Exp2(each) + 1e-8*float64(b.Layout.MaskBits()))
	}
	return w
}

func modelingWork(b *Brief) Work {
	n, t := float64(b.Observations), b.Protocol.Traits()
	if t.Discloses {
		return Work{Seconds: b.learning(min(n, float64(t.Lifetime)) * float64(t.Tolerance.N) / float64(b.Protocol.ResponseBits))}
	} else if t.Helper != 0 {
		return Work{Seconds: 2e-12*math.Pow(float64(b.Layout.Cells), 3) + 2e-7*n*float64(t.Length)}
	}
	if shown := shapeOf(b.Protocol, b.Layout); shown.something() {
		return shownWork(b, shown)
	}
	if !b.cracks(false) {
		w := b.cracking(min(n, 32), 1<<16)
		return Work{Trials: w.Trials, Seconds: w.Seconds + 5e-6*n}
	}
	w := b.cracking(n, 1<<16)
	return Work{Trials: w.Trials / 2, Seconds: w.Seconds + b.learning(n)}
}

// shownWork takes the learner to succeed once it has about as many rounds as it usually needs, and to stop soon after.
func shownWork(b *Brief, shown shape) Work {
	n, length := float64(b.Observations), float64(b.Protocol.Traits().Length)
	listening := 1e-7 * n * length
	switch {
	case shown.solvable(b.Layout):
		asked := min(n, 2*float64(b.Layout.Cells)/float64(shown.parities))
		return Work{Seconds: listening + 2e-12*math.Pow(float64(b.Layout.Cells), 3) + 3e-7*asked*parityRepeats*length}
	case shown.givesCRPs(b):
		crps := n * float64(shown.bits+shown.pairings)
		return Work{Seconds: listening + b.learning(crps/float64(b.Protocol.ResponseBits)), Kept: crps}
	}
	chains := float64(max(1, b.Layout.Chains))
	wanted, each := 1e5*chains, 1e-5 // bits of readings, and the seconds for one
	if !shown.allPairable {
		// A choice among many options hides an XOR well, and most starts are then in vain.
		wanted, each = 5e4*math.Pow(4, chains-1), 1e-5*math.Pow(chains, 3)
	}
	used := min(n*length, max(wanted, 100*float64(b.Layout.Cells+b.Layout.Oscillators)))
	w := Work{Seconds: listening + each*used, Kept: 2 * used}
	if b.wantsCRPs() {
		w.Seconds += b.learning(n * length / float64(b.Protocol.ResponseBits))
		w.Kept += n * length
	}
	return w
}

func chosenWork(b *Brief) Work {
	n, choosing := float64(b.Observations), 0.04*float64(b.Layout.Chains)
	if !b.cracks(true) {
		w := b.cracking(min(n, 9), 1<<20)
		return Work{Trials: w.Trials, Seconds: w.Seconds + choosing}
	}
	w := b.cracking(n, 1<<20)
	return Work{Trials: w.Trials / 4, Seconds: w.Seconds + choosing + b.learning(n)}
}

func reliabilityWork(b *Brief) Work {
	n, chains, t := float64(b.Observations), float64(b.Layout.Chains), b.Protocol.Traits()
	bits, repeats := n*float64(t.Length), float64(b.Config.Repeats)
	w := Work{Kept: bits / repeats}
	switch {
	case b.Config.Learner == gradient && (t.Helper != 0 || t.Clear):
		w.Seconds = bits*(2e-7+3e-6*chains/repeats) + 0.15*chains*chains
	case t.Helper != 0:
		w.Seconds = 2e-7*bits + 0.3*(2*chains-1)
	case t.Clear:
		w.Seconds = 15e-6*n + 2e-4*min(n, 10_000)*(2*chains-1)
	default:
		w.Seconds = 15e-6 * n
	}
	return w
}

func listeningWork(b *Brief) Work {
	n, w := float64(b.Observations), b.cracking(32, 1<<18)
	t := b.Protocol.Traits()
	if !t.ByDigest && !t.Clear {
		w = Work{}
	}
	bits := n * float64(t.Length*t.Answers)
	switch stages := float64(b.Layout.Stages); {
	case fromOutcomes.choose(b.Config, b.Layout) == gradient:
		w.Seconds += overCurve(bits, func(n float64) float64 {
			return 3e-7 * min(n, float64(infer.Room(b.Layout))) * stages / 64 * float64(4+2*b.Layout.Chains)
		})
	case stages > 0:
		// Beyond some size, a fit takes a sample of the rounds.
		w.Seconds += 4e-6 * min(bits, 1.2e6) * stages / 64 * math.Pow(float64(b.Layout.Chains), 3)
	case b.Layout.Oscillators > 0:
		w.Seconds += 1e-6 * bits
	}
	return Work{Trials: w.Trials, Seconds: w.Seconds + 2e-7*bits, Kept: float64(infer.Room(b.Layout))}
}
