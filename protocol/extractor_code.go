package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"treverse/internal/bch"
	"treverse/protocol/theory"
)

// Code is the BCH code of a fuzzy extractor.
type Code struct {
	N      int  `key:"n,required" json:"n" range:"7..1023" doc:"The bits in a block: 7, 15, 31, 63, 127, 255, 511 or 1023."`
	T      int  `key:"t,required" json:"t" range:"1..511" doc:"The errors that are corrected in a block."`
	Blocks int  `key:"blocks,required" json:"blocks" range:"1..1000" doc:"The blocks in a response."`
	Cycles *int `key:"cycles" json:"cycles,omitempty" range:"0..1e9" doc:"What one block takes the token. Default: the paper's figure, or a model of those."`
}

func (e extractor) check() error {
	var problems []error
	reject := func(key, problem string) { problems = append(problems, SettingError(key, problem)) }
	switch code := e.Code; {
	case code == nil:
		return SettingError("code", "is missing; give n, t and blocks")
	case !slices.Contains(bch.Lengths(), code.N):
		reject("code.n", fmt.Sprintf("is %d, and must be one of %v", code.N, bch.Lengths()))
	case bch.Dimension(code.N, code.T) == 0:
		reject("code.t", fmt.Sprintf("is %d, and a block of %d bits can correct from 1 to %d errors", code.T, code.N, code.N/2))
	case code.Blocks < 1 || code.Blocks > MaxLength || e.length() > MaxLength:
		reject("code.blocks", fmt.Sprintf("%d blocks take a reading of %d bits, and it must have from 1 to %d", code.Blocks, e.length(), MaxLength))
	}
	if !(e.Select >= 0 && e.Select <= 1) {
		reject("select", fmt.Sprintf("is %v, and must be a share from 0 to 1", e.Select))
	} else if e.selects() && !e.Fixed() {
		reject("select", "cells are selected once, at enrolment; set challenge: fixed")
	}
	return errors.Join(problems...)
}

// tune chooses a code unless there is one, and says where a token's time rests on less than a measurement.
func (e extractor) tune(fleets []Deployment) error {
	var warnings []error
	if e.Code == nil {
		e.Code = &Code{N: 7, T: 1, Blocks: 1} // the smallest fits any PUF
		if len(fleets) > 0 {
			warnings = append(warnings, e.chooseCode(fleets))
		}
	}
	for _, d := range fleets {
		if doubt := e.doubtOfCycles(d.Processor); doubt != "" {
			warnings = append(warnings, SettingError("code", doubt))
		}
	}
	return errors.Join(warnings...)
}

// msp430 is the processor for which the paper gives cycles.
const msp430 = "msp430"

func (e extractor) doubtOfCycles(processor string) string {
	const remedy = "; set code.cycles if you have measured it"
	_, measured := bch.Cycles(e.Code.N, e.Code.T, e.helper == Ask)
	switch {
	case processor == "" || e.Code.Cycles != nil:
	case processor == msp430 && e.helper == Ask && e.Code.N > bch.LongestDecoded:
		return "the paper could not decode so long a block on an MSP430, so the token's time is modelled, and may not be reachable"
	case processor == "none":
		return "the token's time for BCH is an MSP430's, as mcu.cycles is only for the hash" + remedy
	case processor != msp430:
		return "the token's time for BCH is modelled: it is an MSP430's, scaled as that of BLAKE2s is" + remedy
	case !measured:
		return "the token's time for BCH is modelled, as the paper's table lacks this code" + remedy
	}
	return ""
}

const (
	// Where a scenario has no target, a chosen code leaves usualBits of a response secret, and meets usualFRR.
	usualBits, usualFRR = 128, 1e-6
	// A chosen code aims this much lower than its target, so that a run can show it to be met.
	frrMargin = 3
)

// errorSample is the BER of some of a fleet's authentications, against their best reference, with the share that each stands for.
type errorSample struct {
	bers, shares []float64
	target       float64 // for its FRR
}

// outcome returns FRR and the mean number of rounds. It takes a fixed challenge to fail in every round if it fails in one.
func (s errorSample) outcome(b theory.Blocks, c *Config) (frr, rounds float64) {
	for i, ber := range s.bers {
		left, fails := s.shares[i], b.Failure(ber)
		for round := range c.Rounds {
			rounds += left
			if round == 0 || !c.Fixed() {
				left *= fails
			}
		}
		frr += left
	}
	return frr, rounds
}

// secrecy is the min-entropy of one of a fleet's cells, and the bits that a code should leave of its response.
type secrecy struct{ entropy, wanted float64 }

func (e extractor) secrecyOf(d Deployment) secrecy {
	s := secrecy{wanted: usualBits}
	s.entropy, _ = theory.Blocks{N: 1, Count: 1, Share: e.Select}.Entropy(d.Kinship, d.Bias)
	s.entropy = min(1, s.entropy)
	if d.TargetBits > 0 {
		s.wanted = d.TargetBits + math.Log2(float64(e.rounds())) // one attempt tries a guess in each round
	}
	return s
}

// left returns a cautious bound on what the syndrome leaves of a block of n bits, with the dimension k.
func (s secrecy) left(n, k int) float64 { return max(0, s.entropy*float64(n)-float64(n-k)) }

// blocks returns how many such blocks leave the wanted bits. Where the cautious bound
// leaves nothing, the dimension is the most that may be left.
func (s secrecy) blocks(n, k int) float64 {
	return math.Ceil(s.wanted / cmp.Or(s.left(n, k), float64(k)))
}

// candidate is a code, and how it does on the fleets that are farthest from their targets.
type candidate struct {
	Code
	bits, wanted float64
	frr, target  float64
	cycles       float64
}

// secret is the share of the wanted bits that it leaves, and at most 1.
func (c candidate) secret() float64 { return min(1, c.bits/c.wanted) }

// excess is at most 1 if it meets every target with the margin.
func (c candidate) excess() float64 { return frrMargin * c.frr / c.target }

// beats puts a code that meets the target first; then one that leaves more bits, up to those wanted; then a cheaper one.
func (c candidate) beats(other candidate) bool {
	return cmp.Or(
		cmp.Compare(max(1, c.excess()), max(1, other.excess())),
		cmp.Compare(other.secret(), c.secret()),
		cmp.Compare(c.cycles, other.cycles),
	) < 0
}

// chooseCode sets the code. If none will do it takes the nearest, and returns a warning.
func (e extractor) chooseCode(fleets []Deployment) error {
	room, longest := float64(MaxLength), MaxLength
	var samples []errorSample
	var secrecies []secrecy
	for _, d := range fleets {
		sample := errorSample{target: cmp.Or(d.TargetFRR, usualFRR)}
		sample.bers, sample.shares = d.BERs()
		samples = append(samples, sample)
		secrecies = append(secrecies, e.secrecyOf(d))
		if d.Layout.Stages == 0 {
			room = min(room, float64(d.Layout.Size()))
		}
		if e.helper == Ask && d.Processor == msp430 {
			longest = bch.LongestDecoded
		}
	}
	best := candidate{Code: *e.Code, wanted: secrecies[0].wanted, frr: math.Inf(1), target: 1}
	for _, c := range e.candidates(secrecies, int(room*e.Select), longest) {
		if best.excess() <= 1 && !c.beats(best) {
			continue // not even if it never failed
		}
		mostRounds := 1.0
		for _, sample := range samples {
			frr, rounds := sample.outcome(theory.Blocks{N: c.N, T: c.T, Count: c.Blocks}, e.Config)
			mostRounds = max(mostRounds, rounds)
			if frr/sample.target >= c.frr/c.target {
				c.frr, c.target = frr, sample.target
			}
		}
		c.cycles *= mostRounds
		if c.beats(best) {
			best = c
		}
	}
	e.Code = &best.Code
	if best.excess() <= 1 && best.secret() == 1 {
		return nil
	}
	advice := "more references, or select with a fixed challenge"
	if e.Select < 1 {
		advice = "more references, more cells, or another share for select"
	}
	return SettingError("code", fmt.Sprintf("no code that fits this PUF and token meets an FRR of %.2g and leaves %.0f bits. "+
		"The run takes {n: %d, t: %d, blocks: %d}, for an FRR of about %.2g and %.0f bits; try %s",
		best.target, math.Ceil(best.wanted), best.N, best.T, best.Blocks, best.frr, math.Floor(best.bits), advice))
}

// candidates returns each code up to a length, with the blocks that it needs for every fleet's secrecy as
// far as there is room for them. Their cycles are for one round.
func (e extractor) candidates(fleets []secrecy, room, longest int) (all []candidate) {
	for _, n := range bch.Lengths() {
		most := min(1000, room/n)
		for t := 1; t <= n/2 && n <= longest && most > 0; t++ {
			k := bch.Dimension(n, t)
			if k == bch.Dimension(n, t+1) {
				continue
			}
			c := candidate{Code: Code{N: n, T: t}, bits: math.Inf(1), wanted: 1, target: 1}
			for _, f := range fleets {
				c.Blocks = max(c.Blocks, int(min(float64(most), f.blocks(n, k))))
			}
			for _, f := range fleets {
				if bits := f.left(n, k) * float64(c.Blocks); bits/f.wanted < c.bits/c.wanted {
					c.bits, c.wanted = bits, f.wanted
				}
			}
			c.cycles = e.tokenCycles(c.Code)
			all = append(all, c)
		}
	}
	return all
}

// tokenCycles are those of one round on an MSP430, to which other tokens keep in proportion.
func (e extractor) tokenCycles(c Code) float64 {
	const nonceBytes = 32
	each, _ := bch.Cycles(c.N, c.T, e.helper == Ask)
	hashes := (c.Blocks*(2*c.N-bch.Dimension(c.N, c.T))/8 + nonceBytes + 63) / 64
	return float64(c.Blocks*each + hashes*bch.HashCycles)
}
