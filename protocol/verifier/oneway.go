package verifier

import (
	"context"
	"errors"
	"fmt"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

// Counters is where a server keeps the last counter that it has accepted from each one-way token.
// If it ever goes back, as after a restore from a backup, old messages are accepted again.
type Counters interface {
	// Last returns a token's, which is 0 until a message has been accepted.
	Last(ctx context.Context, id protocol.Identity) (uint32, error)
	// Advance stores a counter if it is above the token's last, and reports whether it was. It must compare
	// and store in one step, for all who share the store, and return only once a crash would not undo that.
	Advance(ctx context.Context, id protocol.Identity, counter uint32) (advanced bool, err error)
}

// Receive judges a one-way token's message, against the record of the Identity that it names. It accepts
// only after the counter has been stored, so no message is accepted twice: not if copies arrive
// at once, and not after a crash. [protocol.Config.Statement] then gives its counter and payload.
//
// An acceptance shows who made the message, and that none made later has been accepted. It does not show when
// it was made. An error is of misuse, or is that of ctx or of the Counters, and nothing is then accepted.
func (v *Verifier) Receive(ctx context.Context, r *enroll.Record, m protocol.Message, counters Counters) (Result, error) {
	switch {
	case !v.traits.OneWay:
		return Result{}, fmt.Errorf("protocol %s is not one-way; use Ask and Verify", v.config.Kind)
	case counters == nil:
		return Result{}, errors.New("without Counters, a replay would be accepted")
	}
	who, err := v.claimant(r)
	if err != nil {
		return Result{}, err
	}
	counter, _, wellFormed := v.config.Statement(&m)
	if !wellFormed {
		return Result{}, nil
	}
	if who.Last, err = counters.Last(ctx, m.Identity); err != nil {
		return Result{}, fmt.Errorf("reading the counter: %w", err)
	}
	d := v.desks.Get().(*Desk)
	result, err := d.Judge(ctx, who, &protocol.Message{Step: protocol.Ask}, &m)
	v.desks.Put(d)
	if err != nil || !result.Accepted {
		return result, err
	}
	advanced, err := counters.Advance(ctx, m.Identity, counter)
	if err != nil {
		return Result{}, fmt.Errorf("storing the counter: %w", err)
	}
	if !advanced {
		// A copy, or a later message, was accepted during the search.
		return Result{Work: result.Work, Refused: protocol.Stale}, nil
	}
	return result, nil
}

// needsReceive keeps a one-way message from being judged without its counter.
func (v *Verifier) needsReceive() error {
	if v.traits.OneWay {
		return fmt.Errorf("protocol %s has no questions, and its counters must be checked; use Receive", v.config.Kind)
	}
	return nil
}
