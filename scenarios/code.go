package scenarios

import (
	"cmp"
	"math"
	"slices"

	"treverse/devices"
	"treverse/internal/assess"
	"treverse/internal/bch"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/scenarios/internal/settings"
)

const (
	// wantedBits is what a chosen code leaves of a response, and usualFRR its target if the scenario has none.
	wantedBits, usualFRR = 128, 1e-6
	// A chosen code aims this much lower than its target, so that a run can show it to be met.
	frrMargin = 3
)

// frrTarget returns the strictest one that bears on a fleet. readExpectations complains of what cannot be read.
func frrTarget(expect *settings.Node, s *Scenario, fleet string) float64 {
	var limits []float64
	if !expect.Absent() {
		for _, item := range append([]*settings.Node{expect}, expect.Items...) {
			if e, err := parseExpectation(item.String(), s); item.Shape == settings.Scalar && err == nil && figure.About(e, figure.OnRejections) && e.Ceiling() && cmp.Or(e.Fleet, fleet) == fleet {
				limits = append(limits, e.Limit)
			}
		}
	}
	if limits == nil {
		return usualFRR
	}
	return slices.Min(limits)
}

// errorSample is the BER of some of a fleet's authentications, against their best reference, with the share that each stands for.
type errorSample struct {
	bers, shares []float64
	target       float64 // for its FRR
}

// outcome returns FRR and the mean number of rounds. It takes a fixed challenge to fail in every round if it fails in one.
func (e errorSample) outcome(b theory.Blocks, p *protocol.Config) (frr, rounds float64) {
	for i, ber := range e.bers {
		left, fails := e.shares[i], b.Failure(ber)
		for round := range p.Rounds {
			if rounds += left; round == 0 || !p.Fixed() {
				left *= fails
			}
		}
		frr += left
	}
	return frr, rounds
}

// candidate is a code, and how it does on the fleet that is farthest above its target.
type candidate struct {
	protocol.Code
	bits, frr, target, cycles float64
}

// excess is at most 1 if it meets every target with the margin.
func (c candidate) excess() float64 { return frrMargin * c.frr / c.target }

// chooseCode sets the extractor's code. If none will do it takes the nearest, and returns a warning.
func (s *Scenario) chooseCode(expect *settings.Node) error {
	p, entropy, room, longest := &s.Protocol, 1.0, float64(protocol.MaxLength), protocol.MaxLength
	decodes := p.Traits().Helper == protocol.Ask
	var samples []errorSample
	for _, f := range s.Built {
		each, _ := theory.Blocks{N: 1, Count: 1, Share: p.Select}.Entropy(f.Traits.Kinship, f.Traits.Bias)
		bers, shares := assess.BERs(f, p, assess.PopulationOf(f, p, &s.Server, s.Warmup), 300, int(min(1<<15, max(4096, 1024/p.Select))))
		if samples, entropy = append(samples, errorSample{bers, shares, max(1e-300, frrTarget(expect, s, f.Config.Name))}), min(entropy, each); f.Traits.Layout.Stages == 0 {
			room = min(room, float64(f.Traits.Layout.Size()))
		}
		if decodes && f.Config.MCU.Preset == "msp430" {
			longest = bch.LongestDecoded
		}
	}
	// A code that meets the target comes first; then one that leaves more bits, up to those wanted; then a cheaper one.
	rank := func(c candidate) []float64 {
		return []float64{max(1, c.excess()), -min(wantedBits, c.bits), c.cycles}
	}
	best := candidate{Code: *p.Code, frr: math.Inf(1), target: 1}
	for _, n := range bch.Lengths() {
		most := min(1000, int(room*p.Select)/n)
		for t := 1; t <= n/2 && n <= longest && most > 0; t++ {
			k := bch.Dimension(n, t)
			if k == bch.Dimension(n, t+1) {
				continue
			}
			// Where the cautious bound leaves nothing, the dimension is the most that may be left.
			left := max(0, entropy*float64(n)-float64(n-k))
			blocks := min(most, (wantedBits+k-1)/k)
			if left > 0 {
				blocks = int(min(float64(most), math.Ceil(wantedBits/left)))
			}
			c := candidate{Code: protocol.Code{N: n, T: t, Blocks: blocks}, target: 1, bits: left * float64(blocks), cycles: tokenCycles(n, t, blocks, decodes)}
			if best.excess() <= 1 && slices.Compare(rank(c), rank(best)) >= 0 {
				continue
			}
			mostRounds := 1.0
			for _, sample := range samples {
				frr, rounds := sample.outcome(theory.Blocks{N: n, T: t, Count: blocks}, p)
				if mostRounds = max(mostRounds, rounds); frr/sample.target >= c.frr/c.target {
					c.frr, c.target = frr, sample.target
				}
			}
			if c.cycles *= mostRounds; slices.Compare(rank(c), rank(best)) < 0 {
				best = c
			}
		}
	}
	if p.Code = &best.Code; best.excess() <= 1 && best.bits >= wantedBits {
		return nil
	}
	advice := "more references, or select with a fixed challenge"
	if p.Select < 1 {
		advice = "more references, more cells, or another share for select"
	}
	return setting.Errorf("protocol.code", "no code that fits this PUF and token meets an FRR of %.2g and leaves %d bits. The run takes {n: %d, t: %d, blocks: %d}, for an FRR of about %.2g and %.0f bits; "+
		"try %s", best.target, wantedBits, best.N, best.T, best.Blocks, best.frr, math.Floor(best.bits), advice)
}

// tokenCycles are those of one round on an MSP430, to which other tokens keep in proportion.
func tokenCycles(n, t, blocks int, decodes bool) float64 {
	const nonces = 32
	each, _ := bch.Cycles(n, t, decodes)
	hashed := (blocks*(2*n-bch.Dimension(n, t))/8 + nonces + 63) / 64
	return float64(blocks*each + hashed*(&devices.MCU{Hash: "blake2s-256"}).HashCycles())
}
