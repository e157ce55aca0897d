// Package verifier is the server's side of an authentication, with no simulator
// in it. It asks questions and judges answers under any protocol, by any search
// strategy. The simulated server runs this same code.
//
// A Verifier keeps nothing between calls. Its caller holds on to each question
// until it is answered, lets it be answered only once, and limits the rounds.
// docs/verifier.md says what else a real server needs.
package verifier

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"treverse/internal/entropy"
	"treverse/internal/keyed"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
)

// Options says how a verifier searches. A protocol with no search needs none.
type Options struct {
	// Strategy is one from search.Named, or your own. Params overrides its own.
	Strategy search.Strategy
	Params   *protocol.Params
	// Budget is the most trials in one search, over all references. An exhaustive
	// search takes the largest m that fits.
	Budget uint64
	// ExpectedDrift is how far a token is expected to be from its best reference,
	// in standard deviations of a confidence. By default enrolment tells.
	ExpectedDrift *float64
	// Threads is the most that one search of Verify uses. By default that is one.
	Threads int
}

// Make is a kind of token: one design of PUF, enrolled at the same corners.
type Make struct {
	Layout     protocol.Layout
	References []protocol.Conditions
	// Sample returns a few enrolled tokens, which show how far apart the
	// references lie. It is called at most once, when a search first needs it.
	Sample func() []protocol.SimPUF
	// Random picks the challenges on which those are compared. By default they
	// are always the same.
	Random rand.Source
}

// MakeOf returns the make of an enrolled chip, with that chip as its sample.
func MakeOf(r *enroll.Record) Make {
	if r == nil {
		return Make{}
	}
	return Make{Layout: r.Layout(), References: r.References(), Sample: func() []protocol.SimPUF { return []protocol.SimPUF{r} }}
}

// Verifier serves all tokens of one make. It is safe for concurrent use.
type Verifier struct {
	config     protocol.Config
	traits     protocol.Traits
	options    Options
	params     protocol.Params // of the strategy
	layout     protocol.Layout
	references []protocol.Conditions
	atlas      func() *atlas
	desks      sync.Pool
}

// New returns a verifier, or all that is wrong with its settings. It keeps its
// own copy of them.
func New(config protocol.Config, options Options, m Make) (*Verifier, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if err := m.check(&config); err != nil {
		return nil, err
	}
	params, err := setting.Params(options.Strategy.Params, options.Params)
	if config.Traits().Searches > 0 {
		err = errors.Join(err, options.check(len(m.References)))
	}
	if err != nil {
		return nil, err
	}
	if config.Params != nil {
		config.Params = new(maps.Clone(*config.Params))
	}
	if options.ExpectedDrift != nil {
		options.ExpectedDrift = new(*options.ExpectedDrift)
	}
	if m.References = slices.Clone(m.References); m.Random == nil {
		m.Random = rand.NewPCG(1, 1)
	}
	v := &Verifier{config: config, traits: config.Traits(), options: options, params: params, layout: m.Layout, references: m.References}
	v.atlas = sync.OnceValue(func() *atlas { return newAtlas(m, v.traits.Length, options.Strategy.Interpolates) })
	v.desks.New = func() any { return v.NewDesk(nil) }
	return v, nil
}

func (m Make) check(c *protocol.Config) error {
	if len(m.References) == 0 || m.Sample == nil {
		return errors.New("the make has no references, or no sample; get one from MakeOf")
	}
	for i, at := range m.References {
		if slices.Contains(m.References[:i], at) {
			return fmt.Errorf("the make lists the reference %v twice", at)
		}
	}
	return c.Fits(m.Layout)
}

func (o *Options) check(references int) error {
	switch drift := setting.Or(o.ExpectedDrift, 0); {
	case o.Budget < 1 || o.Budget > search.MaxBudget:
		return keyed.Errorf("budget", "is %d, and must be from 1 to 2^48", o.Budget)
	case o.Strategy.Exhaustive && o.Budget < uint64(references):
		return keyed.Errorf("budget", "%d trials cannot cover %d references; raise it", o.Budget, references)
	case !(drift >= 0) || math.IsInf(drift, 1):
		return keyed.Errorf("expected_drift", "is %v, and must be a number from 0", drift)
	case o.Threads < 0:
		return keyed.Errorf("threads", "is %d, and must not be below 0", o.Threads)
	}
	return nil
}

// claimant refuses a record of another make, whose predictions would be nonsense here.
func (v *Verifier) claimant(r *enroll.Record) (Claimant, error) {
	switch {
	case r == nil:
		return Claimant{}, errors.New("there is no record")
	case r.Layout() != v.layout || !slices.Equal(r.References(), v.references):
		return Claimant{}, fmt.Errorf("the record is of a PUF %+v enrolled at %v, and this verifier serves %+v at %v; make another for it",
			r.Layout(), r.References(), v.layout, v.references)
	}
	return Claimant{PUF: r, Challenge: r.Challenge()}, nil
}

// Ask returns a question for a token that has said hello, and claims to be the
// chip in a record. Challenges and nonces come from the operating system.
func (v *Verifier) Ask(r *enroll.Record, hello protocol.Message) (protocol.Message, error) {
	who, err := v.claimant(r)
	if err != nil {
		return protocol.Message{}, err
	}
	d := v.desks.Get().(*Desk)
	defer v.desks.Put(d)
	ask, _, err := d.Ask(who, &hello, entropy.Source{})
	return ask, err
}

// Verify judges the answer to a question. ask must be the verifier's own copy,
// and never one that came back from the token. Whatever a token sends is
// accepted or rejected: an error is of misuse, or is that of ctx.
func (v *Verifier) Verify(ctx context.Context, r *enroll.Record, ask, answer protocol.Message) (Result, error) {
	who, err := v.claimant(r)
	if err != nil {
		return Result{}, err
	}
	d := v.desks.Get().(*Desk)
	defer v.desks.Put(d)
	return d.Judge(ctx, who, &ask, &answer)
}

// Prove answers a token's request for proof, after a round that was accepted.
// Grant one request for each acceptance, and no more.
func (v *Verifier) Prove(accepted Result, request protocol.Message) (protocol.Message, error) {
	switch {
	case !v.traits.Proves:
		return protocol.Message{}, fmt.Errorf("the server proves nothing under protocol %s", v.config.Kind)
	case !accepted.Accepted:
		return protocol.Message{}, errors.New("a round that was rejected gives nothing to prove")
	case request.Step != protocol.ProofRequest:
		return protocol.Message{}, errors.New("the message is not a ProofRequest")
	}
	return v.config.Prove(accepted.Response, &request), nil
}
