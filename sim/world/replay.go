package world

import (
	"context"
	"sync"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/round"
)

// Replay sends the recorded rounds of every stride-th authentication through the real channel
// and server. The scenario is the sample's, with any of its budgets, and any rounds and workers.
// Its adversaries stay away, and the tally has no formulas, bit errors or curves.
//
// It is for the planner, which alone can make a Sample. A program of your own calls Run.
func Replay(ctx context.Context, from *scenarios.Scenario, sample *round.Sample, stride int) (*reports.Tally, error) {
	s := *from
	round.ForgetUpkeep(&s.Server)
	fleets := round.Manufacture(&s, 0)
	for _, f := range fleets {
		// No record is searched, so one can stand for all. Only the first few must be real: a server that
		// interpolates looks at those to decide how many references to put between the enrolled ones.
		const surveyed = 4
		standIn := sync.OnceValue(func() protocol.SimPUF { return f.Enroll(0, 0) })
		f.Enrolled.Cheap, f.Enrolled.Mask = true, nil
		f.Enrolled.Enroll = func(token int, _ engine.Time) protocol.SimPUF {
			if token < surveyed {
				return f.Enroll(token, 0)
			}
			return standIn()
		}
	}
	w := emptyWorld(ctx, &s, Options{})
	w.recorder = reports.NewRecorder(&s, 0, nil)
	w.connect(fleets)
	if err := w.commission(); err != nil {
		return nil, err
	}
	nonces := w.key.Named("replay").Stream()
	for _, f := range w.fleets {
		f.Calls(&w.clock, func(c round.Call) {
			if c.Number%stride == 0 {
				a := w.newAuthentication(c)
				a.recorded = recorded{a: a, rounds: sample.Recording(c, w.effort.Budget), nonces: nonces}
				a.open(&a.recorded)
			}
		})
	}
	if err := w.clock.Run(ctx); err != nil {
		return nil, err
	}
	w.recorder.Occupancy(s.Duration, 0, 0)
	return w.recorder.Finish(nil, 0, 0)
}

// recorded takes the outcome of each search from a sample. The token goes through its
// steps, which say what it is charged, but it reads and hashes nothing.
type recorded struct {
	a      *authentication
	rounds round.Recording
	nonces *engine.Stream
}

func (r *recorded) Measure([]protocol.Challenge, []float64) {}

func (r *recorded) Nonce() protocol.Bits { return r.a.world.Protocol.NewNonce(r.nonces) }

func (r *recorded) Hash(_, _ protocol.Bits, _ protocol.Direction) protocol.Digest {
	return protocol.Digest{}
}

func (r *recorded) reply(m protocol.Message) (protocol.Message, protocol.Work, error) {
	reply, err := r.a.token.Handle(m)
	return reply, r.a.token.Spent(), err
}

func (r *recorded) Asked(*protocol.Message, *verifier.Work, *engine.Stream) bool { return false }

func (r *recorded) Judged(result *verifier.Result) bool {
	a, w := r.a, r.a.world
	a.started = true
	for ; result.Searches < w.traits.Answers && !result.Accepted; result.Searches++ {
		trials, found := r.rounds.Search()
		if (a.misheard || a.answerAltered) && result.Searches == 0 {
			trials, found = w.effort.Budget, false
		}
		result.Trials, result.Accepted = result.Trials+trials, found
	}
	a.searches += result.Searches
	return true
}

// A replay is optimistic: proofs hold, and the unserved would have been accepted.

func (r *recorded) convinced() bool       { return true }
func (r *recorded) wouldBeRejected() bool { return false }
