package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/radio"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// Rough sizes in bytes, with the room that the garbage collector takes.
const (
	program                         = 36e6   // with its charts
	eachToken                       = 400    // whose record is kept
	eachSlot, eachGuard             = 50, 40 // a token's turn in periodic traffic or a burst; its standing with the defences
	eachTransmitter                 = 450    // of a token on LoRaWAN that has called in the last six hours
	eachHistory                     = 120
	eachWeight                      = 14      // of a learned model
	eachLearned                     = 8       // the offset and the doubt that upkeep learn keeps for a cell
	eachLearner                     = 60e6    // the tables and samples of a listener that fits a model
	eachCRP                         = 40      // that an adversary keeps
	eachFitted, eachFittedChain     = 200, 30 // more while it learns from that; and for each chain
	eachListened, eachListenedChain = 60, 12  // the same for a sub-challenge in a listener's fit of an XOR
	eachNonce                       = 150
	eachCall                        = 4500      // an authentication that is under way
	eachAttempt                     = 15e3      // the same, of an adversary
	eachRound, eachSpare            = 4000, 600 // a round that an adversary keeps; each further one of a batch
)

// memory is what one run holds at its fullest, by what it is for.
type memory struct{ tokens, learning, nonces, calls, attempts, rounds float64 }

func (m memory) bytes() float64 {
	return m.tokens + m.learning + m.nonces + m.calls + m.attempts + m.rounds
}

func memoryOf(s *scenarios.Scenario) (m memory) {
	if slices.ContainsFunc(s.Attacks, func(a adversary.Attack) bool { return a.OnlyOverhears }) {
		m.rounds = eachLearner
	}
	for _, f := range s.Built {
		// The server makes a token's records when it first calls.
		layout, calls, seen := f.Traits.Layout, f.Expected(), min(float64(f.Count), f.Expected())
		weights := float64(pufmodel.Weights(layout))
		m.tokens += float64(f.Count) * bytesOfToken(s, f)
		// Records of oscillators and cells are worked out again whenever they are needed.
		if kind := s.Server.Upkeep.Kind; f.Manufacture(&s.Protocol, 0).Glance() == nil || kind == server.Learn || kind == server.ReEnroll {
			m.tokens += eachSlot*float64(f.Count) + seen*(eachToken+eachWeight*weights*float64(len(f.References)))
		}
		if s.Server.Upkeep.Kind == server.Learn {
			m.learning += seen * eachLearned * (float64(layout.Cells+layout.Oscillators) + weights)
		}
		if s.ChannelOf(f).Radio == string(radio.LoRaWAN) {
			hours := f.Hours()
			m.tokens += eachTransmitter * min(seen, float64(f.Count)*(6*hours.Steady+hours.Burst))
		}
		if s.Server.NonceMemory {
			m.nonces += calls * eachNonce * float64(s.Protocol.Traits().Answers)
		}
		for i, a := range s.Adversaries {
			if a.Target == "" || a.Target == f.Config.Name {
				m.rounds += bytesOfStudy(s, f, &a, s.Attacks[i])
			}
		}
		m.calls += eachCall * crowdOf(s, f)
	}
	for i, a := range s.Adversaries {
		if s.Attacks[i].Tap == nil {
			m.attempts += eachAttempt * attemptsOf(s, &a)
		}
	}
	return m
}

// bytesOfToken returns what each token takes, even one that never calls.
func bytesOfToken(s *scenarios.Scenario, f *devices.Fleet) (bytes float64) {
	c, traffic := &s.Server, &f.Config.Traffic
	if traffic.Pattern == "periodic" {
		bytes += eachSlot
	}
	for _, b := range traffic.Bursts {
		bytes += eachSlot * b.Share
	}
	if c.RateLimit != nil || c.Lockout != nil || c.RejectionLimit != nil || s.Protocol.Traits().Lifetime > 0 {
		bytes += eachGuard
	}
	if c.Upkeep.Kind != server.NoUpkeep {
		bytes += eachHistory
	}
	return bytes
}

// memoryOfStudy returns that of the largest run, and the bytes of the whole program while as many go at once as can.
func memoryOfStudy(s *scenarios.Study, jobs int) (largest memory, together float64) {
	var sizes []float64
	for _, p := range s.Points {
		m := memoryOf(p)
		sizes = append(sizes, slices.Repeat([]float64{m.bytes()}, min(jobs, p.Replications))...)
		if m.bytes() > largest.bytes() {
			largest = m
		}
	}
	slices.Sort(sizes)
	for _, size := range sizes[max(0, len(sizes)-jobs):] {
		together += size
	}
	return largest, program + together
}

// checkMemory refuses a study that cannot fit in so many bytes. With 0 it takes any.
func checkMemory(s *scenarios.Study, jobs int, limit float64) error {
	m, together := memoryOfStudy(s, jobs)
	if limit == 0 || together <= limit {
		return nil
	}
	remedy := "simulate fewer tokens"
	switch most := max(m.tokens, m.learning, m.nonces, m.calls, m.attempts, m.rounds); {
	case program+m.bytes() <= limit:
		remedy = "lower -jobs, so that fewer runs go at once"
	case most == m.learning:
		remedy = "upkeep learn keeps 8 bytes for each cell of each token, so lower puf.cells or count"
	case most == m.nonces:
		remedy = "nonce_memory keeps every nonce, so shorten the duration"
	case most == m.rounds:
		remedy = "an adversary keeps each round that it overhears, so lower its tokens or observations"
	case most == m.attempts:
		remedy = "too many attempts are under way at once, so lower the adversaries' connections"
	case most == m.calls:
		remedy = "too many authentications are under way at once, so thin the traffic or spread the bursts"
	}
	return badInputf("this needs about %s of memory, and %s can be had; %s", sizeText(together), sizeText(limit), remedy)
}

func sizeText(bytes float64) string {
	if bytes >= 999.5e6 {
		return fmt.Sprintf("%.3g GB", bytes/1e9)
	}
	return fmt.Sprintf("%.3g MB", bytes/1e6)
}

// bytesOfStudy returns what an adversary keeps of the tokens that it studies in one fleet.
func bytesOfStudy(s *scenarios.Scenario, f *devices.Fleet, a *adversary.Config, attack adversary.Attack) float64 {
	t, chains := s.Protocol.Traits(), float64(f.Traits.Layout.Chains)
	observations := setting.Or(a.Observations, attack.Observations)
	rounds, tokens := float64(observations), float64(min(f.Count, setting.Or(a.Tokens, attack.Tokens)))
	kept := func() float64 {
		if attack.Work == nil {
			return math.Inf(1)
		}
		brief := adversary.Brief{
			Context: context.Background(), Config: a, Protocol: &s.Protocol, Layout: f.Traits.Layout, Observations: observations,
			Chips: a.Chips, Random: engine.Key(0).Stream(), Expander: protocol.NewExpander(&s.Protocol, f.Traits.Layout),
		}
		return cmp.Or(attack.Work(&brief).Kept, math.Inf(1))
	}
	switch {
	case attack.OnlyOverhears:
		// It listens for half of the run, to authentications that may each take all their rounds.
		rounds = min(rounds, f.Expected()/2/float64(f.Count)*float64(t.Exchanges))
		bytes := tokens * rounds * float64(eachRound+eachSpare*(t.Answers-1))
		if chains > 1 {
			bytes += min(kept(), rounds*float64(t.Length)) * (eachListened + eachListenedChain*chains)
		}
		return bytes
	case attack.Learns && f.Traits.Layout.Stages > 0 && !t.ByDigest:
		// Tokens are studied side by side, so their CRPs may all be held at once. One model is fitted at a time.
		if t.Lifetime > 0 {
			rounds = min(rounds, float64(t.Lifetime))
		}
		return min(kept(), rounds*float64(t.Length)) * (tokens*eachCRP + eachFitted + eachFittedChain*chains)
	}
	return 0
}
