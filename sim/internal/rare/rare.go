// Package rare estimates an FRR that is too small to count, and the FRR of each
// token. Every round that it plays goes through the real verifier's order.
//
// Three things make a rejection rare, and each has its remedy. Bad chips and bad
// conditions are drawn far too often, and sorted by severity (strata.go). All d
// rounds must miss, so those that have missed are copied and played on
// (split.go). A single round may hardly ever miss, so its bits are picked to be
// doubtful (pool.go). Weights undo all three, which keeps the estimate unbiased.
package rare

import (
	"context"
	"fmt"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/population"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/sim/internal/round"
)

// The most work for one fleet, in microseconds of a typical core. It is reckoned
// from the rounds played and never timed, so that the host cannot change a result.
const (
	surveyWork  = 1.5e6
	repeatsWork = 7e6
	tokensWork  = 4e6
)

// haste is the factor by which a hasty estimate does less.
const haste = 16

type estimator struct {
	job
	ctx        context.Context
	traits     population.Traits
	key        engine.Key
	layout     protocol.Layout
	bits       int // of a reading
	unreliable int // m, or −1 unless the search is exhaustive
	rounds     int // that must all miss
	fixed      bool
	// direct is true if a round is one reading, which one search finds or misses.
	direct bool
	// tolerance, unless its Count is 0, is the errors that a round bears.
	tolerance theory.Blocks
	// triesSeveral is true if such a round is accepted near any one of several references.
	triesSeveral bool
	// mayTilt is true if a round's bits can be picked one by one.
	mayTilt bool
	cost    float64 // of a round that is not tilted
	sensing float64 // the part of that which reads the chip and its record

	strata
	players []sync.Pool // for each lot
	thin    bool        // the estimate rests on few misses
	err     error
}

func newEstimator(ctx context.Context, job job) *estimator {
	s, f := job.scenario, job.scenario.Built[job.fleet]
	p, layout := &s.Protocol, f.Traits.Layout
	traits := p.Traits()
	e := &estimator{
		job:        job,
		ctx:        ctx,
		traits:     job.population.Traits(),
		key:        engine.Root(s.Seed, 0).Named("estimate").Named(f.Config.Name),
		layout:     layout,
		bits:       traits.Length,
		unreliable: -1,
		rounds:     traits.Exchanges,
		fixed:      p.Fixed(),
		direct:     round.Direct(p) && traits.ByDigest,
		players:    make([]sync.Pool, len(job.lots)),
		tolerance:  traits.Tolerance,
	}
	e.rounds = e.roundsThatCount()
	if traits.OneWay && !job.wholeExchanges && e.corruption() == 0 {
		// Each digest has a challenge of its own, so a message fails exactly if so many rounds would.
		e.direct, e.rounds, traits.Answers = true, traits.Answers, 1
	}
	e.mayTilt = e.direct && e.traits.Graded && p.Expansion != protocol.Counter && (layout.Stages > 0 || layout.Size() >= 2*traits.Length)

	bits, references, method := float64(traits.Length)/110, float64(len(f.References)), s.Server.Search.Method()
	e.sensing = (3*float64(traits.Answers) + 3*references) * (bits + float64(layout.Chains))
	e.cost = 1 + e.sensing
	if traits.Masked {
		// Each cell that is drawn is enrolled at every reference to see whether it is kept, but only one reference is searched.
		choosing := 3 * references * bits / p.Select
		e.sensing, e.cost, references = e.sensing+choosing, e.cost+choosing, 1
	}
	if !method.Exhaustive {
		e.cost += 10 * bits * references
	} else {
		e.unreliable = s.Server.Effort(p).UnreliableBits
	}
	if method.Interpolates {
		e.cost += 25 * bits * (references - 1)
	}
	if c := e.corruption(); c > 0 {
		e.cost *= 2 // see player.spoilt
		// A tilt averages over hardwired challenges, which is needless if corruption alone makes many rejections.
		e.mayTilt = e.mayTilt && !(e.hardwiredMatters() && math.Pow(c, float64(e.rounds)) > 1e-4)
	}
	if e.tolerance.Count > 0 {
		e.mayTilt = e.traits.Graded && p.Expansion != protocol.Counter
		e.triesSeveral = len(f.References) > 1 && !traits.Consensus
		// Both ends read the bits, and one of them decodes.
		e.sensing = (3 + 6*references) * (bits + float64(layout.Chains))
		e.cost = 2*e.sensing + 1e6*traits.Other.Seconds()
	}
	// Many fleets share one allowance, but none gets less than a quarter.
	share := math.Min(4, math.Sqrt(float64(len(s.Built))))
	if job.hasty {
		share = haste
	}
	e.cost, e.sensing = e.cost*share, e.sensing*share
	e.stratify()
	return e
}

// each calls do for 0 to n−1, on all threads, each time with a player and a
// stream that depend on that number alone. The first error stops all later work.
func (e *estimator) each(key engine.Key, n int, do func(i int, p *player)) {
	if e.err != nil {
		return
	}
	group, ctx := errgroup.WithContext(e.ctx)
	group.SetLimit(max(1, e.threads))
	for i := 0; i < n && ctx.Err() == nil; i++ {
		group.Go(func() error {
			lot := i % len(e.lots)
			p, ok := e.players[lot].Get().(*player)
			if !ok {
				p = e.newPlayer(e.lots[lot])
			}
			defer e.players[lot].Put(p)
			p.random = key.At(i).Stream()
			do(i, p)
			return p.err
		})
	}
	if e.err = group.Wait(); e.err == nil {
		e.err = e.ctx.Err()
	}
}

// caveats returns what a reader must know of this estimate.
func (e *estimator) caveats() (all []string) {
	if !e.traits.Graded {
		all = append(all, "its PUF is a plug-in's, whose rare chips cannot be made to order, so the upper bound allows for chips that were not seen and always fail")
	}
	if e.traits.LongPowerUp {
		all = append(all, "one power-up serves many calls, so a token's own FRR depends on the few that it has, and there is no device_frr")
	}
	if e.thin {
		all = append(all, "misses were so hard to bring about that it rests on a few, and is more often too low than too high; go by its upper bound")
	}
	if e.doubt() > 1 {
		all = append(all, "enrolment by learning is imitated, as under `enrollment: stand-in`, and the interval allows for that")
	}
	if e.averaged() > 0.01 {
		all = append(all, fmt.Sprintf("it is a mean over all challenges that might have been hardwired, and the upper bound allows for this one being %d times as bad", assess.UnluckyChallenge))
	}
	if learning := e.learning(); learning != nil {
		all = append(all, e.learningCaveat(learning))
	}
	return all
}
