// Package verifier is the server's side of an authentication, with no simulator
// in it. It asks questions and judges answers under any protocol, by any search
// strategy. The simulated server runs this same code.
//
// A Verifier keeps nothing between calls. Its caller holds on to each question
// until it is answered, lets it be answered only once, and limits the rounds.
// Under a one-way protocol it gives [Verifier.Receive] a store of counters.
// docs/verifier.md says what else a real server needs.
package verifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"sync"

	"treverse/internal/setting"
	"treverse/internal/streams"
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
	// Lenient lets through what only an experiment should want: a protocol with a
	// known weakness, a threshold of 0, and params that nothing reads.
	Lenient bool
}

// Verifier serves all tokens of one make. It is safe for concurrent use.
type Verifier struct {
	config   protocol.Config
	traits   protocol.Traits
	options  Options
	params   protocol.Params // of the strategy
	served   Make
	virtual  func() *virtualReferences
	desks    sync.Pool
	expander *protocol.Expander // only to check masks, which changes nothing in it
}

// New returns a verifier, or what is wrong with its settings. It keeps its
// own copy of them.
func New(config protocol.Config, options Options, m Make) (*Verifier, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	m, err := m.checked(&config)
	if err != nil {
		return nil, err
	}
	tokensQuestion := config.PayloadSize(protocol.Ask)
	config.References = len(m.References)
	if config.PayloadSize(protocol.Ask) != tokensQuestion {
		return nil, fmt.Errorf("a question holds helper data for each of the make's %d references; "+
			"set the Config's References to that, for the token too", len(m.References))
	}
	params, err := setting.Params(options.Strategy.Params, options.Params)
	if config.Traits().Searches > 0 {
		searched := len(m.References)
		if config.Traits().Masked {
			searched = 1
		}
		err = errors.Join(err, options.check(searched))
	}
	if err == nil && !options.Lenient {
		err = unwise(&config, &options, m)
	}
	if err != nil {
		return nil, err
	}
	if config.Params != nil {
		config.Params = new(maps.Clone(*config.Params))
	}
	if config.Code != nil {
		config.Code = new(*config.Code)
	}
	if options.ExpectedDrift != nil {
		options.ExpectedDrift = new(*options.ExpectedDrift)
	}
	v := &Verifier{config: config, traits: config.Traits(), options: options, params: params, served: m}
	v.virtual = sync.OnceValue(func() *virtualReferences {
		return newVirtualReferences(m, v.traits.Length, options.Strategy.Interpolates)
	})
	v.expander = protocol.NewExpander(&v.config, m.Layout)
	v.desks.New = func() any { return v.NewDesk(nil) }
	return v, nil
}

func (o *Options) check(references int) error {
	switch drift := setting.Or(o.ExpectedDrift, 0); {
	case o.Budget < 1 || o.Budget > search.MaxBudget:
		return setting.Errorf("budget", "is %d, and must be from 1 to 2^48", o.Budget)
	case o.Strategy.Exhaustive && o.Budget < uint64(references):
		return setting.Errorf("budget", "%d trials cannot cover %d references; raise it", o.Budget, references)
	case !(drift >= 0) || math.IsInf(drift, 1):
		return setting.Errorf("expected_drift", "is %v, and must be a number from 0", drift)
	case o.Threads < 0:
		return setting.Errorf("threads", "is %d, and must not be below 0", o.Threads)
	}
	return nil
}

// unwise refuses settings that work, but that nobody should rely on.
func unwise(c *protocol.Config, o *Options, m Make) error {
	var problems []error
	for _, w := range c.Weaknesses(protocol.Deployment{Layout: m.Layout, References: len(m.References), Budget: o.Budget}) {
		if !w.Remote && !w.Presumed {
			problems = append(problems, setting.Errorf(w.Key, "weak against %s; %s", w.Attack, w.Remedy))
		}
	}
	if c.Uses("threshold") && c.Threshold == 0 {
		problems = append(problems, setting.Errorf("protocol.threshold", "is 0, so one wrong bit would reject a token; set it"))
	}
	if c.Bind && !c.Uses("bind") {
		problems = append(problems, setting.Errorf("protocol.bind", "has no effect with protocol %s; remove it", c.Kind))
	}
	if c.Batch && !c.Uses("batch") {
		problems = append(problems, setting.Errorf("protocol.batch", "has no effect with protocol %s; remove it", c.Kind))
	}
	if c.UnpinnedMask && !c.Uses("unpinned_mask") {
		problems = append(problems, setting.Errorf("protocol.unpinned_mask", "has no effect without a mask and questions; remove it"))
	}
	if c.Seal && !c.Uses("seal") {
		problems = append(problems, setting.Errorf("protocol.seal", "has no effect without a batch; set Batch too"))
	}
	if c.Custom == nil && c.Params != nil {
		problems = append(problems, setting.Errorf("protocol.params", "a built-in protocol takes none; remove them"))
	}
	if problems != nil {
		return fmt.Errorf("%w\nto go on all the same, set Options.Lenient", errors.Join(problems...))
	}
	return nil
}

// claimant refuses a record that the verifier cannot serve.
func (v *Verifier) claimant(r *enroll.Record) (Claimant, error) {
	if err := v.served.admits(r); err != nil {
		return Claimant{}, err
	}
	who := Claimant{PUF: r, Challenge: r.Challenge()}
	if r.Mask() == "" {
		return who, nil
	}
	who.Mask = r.Mask()
	if err := v.expander.Token(nil).Pin(who.Mask); err != nil {
		return Claimant{}, fmt.Errorf("the record was made for other settings: %w", err)
	}
	return who, nil
}

// Ask returns a question for a token that has said hello, and claims to be the
// chip in a record. Challenges and nonces come from the operating system.
func (v *Verifier) Ask(r *enroll.Record, hello protocol.Message) (protocol.Message, error) {
	who, err := v.claimant(r)
	if err = cmp.Or(v.needsReceive(), err); err != nil {
		return protocol.Message{}, err
	}
	d := v.desks.Get().(*Desk)
	defer v.desks.Put(d)
	ask, _, err := d.Ask(who, &hello, streams.System{})
	return ask, err
}

// Verify judges the answer to a question. ask must be the verifier's own copy,
// and never one that came back from the token. Whatever a token sends is
// accepted or rejected: an error is of misuse, or is that of ctx.
func (v *Verifier) Verify(ctx context.Context, r *enroll.Record, ask, answer protocol.Message) (Result, error) {
	who, err := v.claimant(r)
	if err = cmp.Or(v.needsReceive(), err); err != nil {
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
	case !accepted.Accepted || !accepted.searched:
		return protocol.Message{}, errors.New("only a round that Verify has accepted gives something to prove")
	case request.Step != protocol.ProofRequest:
		return protocol.Message{}, errors.New("the message is not a ProofRequest")
	}
	return v.config.Prove(accepted.Response, &request), nil
}
