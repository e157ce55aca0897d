package external

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
)

// A result must not depend on which process gets a call. So a call either needs no memory of earlier ones,
// and goes to any idle process, or belongs to a run, which has a process of its own.

// repeatedCalls is how many of each name are made twice, to see that the program does the same again.
const repeatedCalls = 12

// anywhere makes a call that needs no memory, and reports whether that worked.
func (p *Program) anywhere(request call) bool { return p.holds(p.try(request)) }

// try is anywhere, for a caller that has a use for the error.
func (p *Program) try(request call) (err error) {
	c, repeats := p.takeIdle(request.name)
	if c == nil {
		if c, _, err = p.greet(p.host.ctx); err != nil {
			return err
		}
	}
	if repeats {
		err = c.doTwice(request)
	} else {
		err = c.do(request)
	}
	if err == nil {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.idle = append(p.idle, c)
	}
	return err
}

// takeIdle returns nil if all processes are busy.
func (p *Program) takeIdle(call string) (c *process, repeats bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if n := len(p.idle); n > 0 {
		c, p.idle = p.idle[n-1], p.idle[:n-1]
	}
	if p.repeated[call] == repeatedCalls {
		return c, false
	}
	p.repeated[call]++
	return c, true
}

var errUnrepeatable = errors.New("it did otherwise when it was asked the same before; " +
	"keep no state, and take all randomness from the seeds and nonces that you are given")

// doTwice makes a call, and then makes it again with the same results for its moves, which are not carried out again.
func (c *process) doTwice(request call) error {
	type made struct {
		name         string
		with, result json.RawMessage
	}
	var history []made
	var outcome json.RawMessage
	first, second := request, request
	first.moves, second.moves = moves{}, moves{}
	for name, do := range request.moves {
		first.moves[name] = func(with json.RawMessage) (json.RawMessage, error) {
			result, err := do(with)
			history = append(history, made{name, with, result})
			return result, err
		}
		second.moves[name] = func(with json.RawMessage) (json.RawMessage, error) {
			if len(history) == 0 || history[0].name != name || !sameJSON(history[0].with, with) {
				return nil, errUnrepeatable
			}
			result := history[0].result
			history = history[1:]
			return result, nil
		}
	}
	first.take = func(result json.RawMessage) error {
		outcome = result
		return request.take(result)
	}
	second.take = func(result json.RawMessage) error {
		if len(history) > 0 || !sameJSON(outcome, result) {
			return errUnrepeatable
		}
		return nil
	}
	if err := c.do(first); err != nil {
		return err
	}
	return c.do(second)
}

// sameJSON allows for a language that writes an object's keys in any order.
func sameJSON(a, b json.RawMessage) bool {
	if bytes.Equal(a, b) {
		return true
	}
	var first, second any
	return json.Unmarshal(a, &first) == nil && json.Unmarshal(b, &second) == nil && bytes.Equal(encode(first), encode(second))
}

// inRun makes a call on the process of the run that has some context, and reports whether that worked.
// The process ends with the context.
func (p *Program) inRun(ctx context.Context, request call) bool {
	p.mutex.Lock()
	c := p.ofRuns[ctx]
	p.mutex.Unlock()
	if ctx.Err() != nil {
		return false
	}
	if c == nil {
		var err error
		if c, _, err = p.greet(ctx); !p.holds(err) {
			return false
		}
		p.mutex.Lock()
		p.ofRuns[ctx] = c
		p.mutex.Unlock()
		context.AfterFunc(ctx, func() {
			p.mutex.Lock()
			defer p.mutex.Unlock()
			delete(p.ofRuns, ctx)
		})
	}
	return p.holds(c.do(request))
}
