package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/server/service"

	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
)

// call is one authentication. Its times are from the start of the run.
type call struct {
	fleet   *fleet
	id      protocol.Identity
	due     engine.Time
	key     engine.Key // from which its conditions, noise and nonces derive
	counter uint32     // that a one-way token has stored before it

	// The rest is what became of it.
	began, ended engine.Time
	conditions   protocol.Conditions
	accepted     bool
	cause        protocol.Cause // empty if it got a verdict
	bytes        int
	searches     []timedSearch
}

// timedSearch is one that the server has told of, in a reply that came at some time.
type timedSearch struct {
	service.Search
	ended engine.Time
}

// play begins each call when it is due, whatever has become of the others, and returns once all are over.
// None is due after the scenario's duration.
func play(ctx context.Context, s *scenarios.Scenario, to *server, calls []*call) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(mostInFlight)
	start := time.Now()
	now := func() engine.Time { return engine.Time(time.Since(start)) }
	for _, c := range calls {
		select {
		case <-time.After(time.Duration(c.due - now())):
		case <-ctx.Done():
			group.Wait()
			return context.Cause(ctx)
		}
		if !group.TryGo(func() error { return c.authenticate(ctx, to, time.Duration(*s.Channel.Timeout), now) }) {
			return errors.Join(fmt.Errorf("over %d calls are under way at once; lower the traffic", mostInFlight), group.Wait())
		}
	}
	return group.Wait()
}

func (c *call) authenticate(ctx context.Context, to *server, timeout time.Duration, now func() engine.Time) error {
	c.began = now()
	token, chip, message, err := c.wake()
	if err != nil {
		return err
	}
	config, path := c.fleet.protocol, opening
	c.conditions = chip.State.Conditions
	for sequence := uint8(1); message.Step != 0; sequence++ {
		patience, cancel := context.WithTimeout(ctx, timeout)
		r, err := to.exchange(patience, path, protocol.Frame{Sequence: sequence, Identity: c.id, Message: message})
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			return errors.New("a reply took longer than channel.timeout, and the generator plays no time-outs; raise it, or " +
				"shorten the queue")
		} else if err != nil {
			return err
		}
		c.ended, c.cause, path = now(), r.message.Cause, r.next
		c.accepted = c.accepted || r.message.Accepted
		c.bytes += config.Size(&message)
		if !config.Traits().OneWay {
			c.bytes += config.Size(&r.message)
		}
		if r.search != nil {
			c.searches = append(c.searches, timedSearch{*r.search, c.ended})
		}
		if message, err = token.Handle(r.message); err != nil {
			return err
		}
		if r.message.Step == protocol.Proof && !token.Convinced() {
			c.cause = protocol.BadProof
		}
	}
	return nil
}
