package cli

import (
	"fmt"
	"slices"

	"treverse/scenarios"
	"treverse/server"
)

// Rough sizes, in bytes: of a token's records, of a learned weight, of the
// offset and the doubt that upkeep learn keeps for a cell, of a remembered nonce,
// and of an authentication that is under way.
const eachToken, eachWeight, eachLearned, eachNonce, eachCall = 200, 8, 8, 80, 2000

// memory is what one run holds at its fullest, by what it is for.
type memory struct{ tokens, learning, nonces, calls float64 }

func (m memory) bytes() float64 { return m.tokens + m.learning + m.nonces + m.calls }

func memoryOf(s *scenarios.Scenario) (m memory) {
	for _, f := range s.Built {
		// The server makes a token's records when it first calls.
		layout, calls, seen := f.Traits.Layout, f.Expected(), min(float64(f.Count), f.Expected())
		weights := float64(layout.Chains * (layout.Stages + 1))
		m.tokens += 16*float64(f.Count) + seen*(eachToken+eachWeight*weights*float64(len(f.References)))
		if s.Server.Upkeep.Kind == server.Learn {
			m.learning += seen * eachLearned * (float64(layout.Cells+layout.Oscillators) + weights)
		}
		if s.Server.NonceMemory {
			m.nonces += calls * eachNonce
		}
		// No authentication is over before its token has hashed once.
		busy, traffic := f.Config.MCU.Time(1).Seconds(), &f.Config.Traffic
		if s.Channel.Latency != nil {
			busy += 4 * s.Channel.Latency.Seconds()
		}
		var crowd float64
		for _, b := range traffic.Bursts {
			calls -= b.Share * float64(f.Count)
			crowd = max(crowd, b.Share*float64(f.Count)*min(1, busy/max(1e-9, b.Within.Seconds())))
		}
		m.calls += eachCall * (crowd + calls*min(1, busy/s.Duration.Seconds()))
	}
	return m
}

// memoryOfStudy returns that of the largest run, and the bytes that as many as go at once can take together.
func memoryOfStudy(s *scenarios.Study, jobs int) (largest memory, together float64) {
	var sizes []float64
	for _, p := range s.Points {
		m := memoryOf(p)
		if sizes = append(sizes, slices.Repeat([]float64{m.bytes()}, min(jobs, p.Replications))...); m.bytes() > largest.bytes() {
			largest = m
		}
	}
	slices.Sort(sizes)
	for _, size := range sizes[max(0, len(sizes)-jobs):] {
		together += size
	}
	return largest, together
}

// checkMemory refuses a study that cannot fit in so many bytes. With 0 it takes any.
func checkMemory(s *scenarios.Study, jobs int, limit float64) error {
	m, together := memoryOfStudy(s, jobs)
	if limit == 0 || together <= limit {
		return nil
	}
	remedy := "simulate fewer tokens"
	switch most := max(m.tokens, m.learning, m.nonces, m.calls); {
	case m.bytes() <= limit:
		remedy = "lower -jobs, so that fewer runs go at once"
	case most == m.learning:
		remedy = "upkeep learn keeps 8 bytes for each cell of each token, so lower puf.cells or count"
	case most == m.nonces:
		remedy = "nonce_memory keeps every nonce, so shorten the duration"
	case most == m.calls:
		remedy = "too many authentications are under way at once, so thin the traffic or spread the bursts"
	}
	return badInputf("this needs about %s of memory, and %s can be had; %s", gigabytes(together), gigabytes(limit), remedy)
}

func gigabytes(bytes float64) string { return fmt.Sprintf("%.3g GB", bytes/1e9) }
