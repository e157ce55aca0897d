package external

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"treverse/adversary"
	"treverse/channel"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
)

// attackHello is the part of a hello that only attacks and learners have.
type attackHello struct {
	Tokens       *int `json:"tokens"`
	Observations *int `json:"observations"`
	Learns       bool `json:"learns"`
}

func (h *hello) checkAttack() error {
	tokens, observations := setting.Or(h.Tokens, 1), setting.Or(h.Observations, 0)
	switch {
	case h.Kind == Attack && (h.answers("prepare") != h.answers("attempt") || !h.answers("prepare") && !h.answers("tap")):
		return errors.New("its calls must include prepare and attempt, or tap")
	case tokens < 0 || tokens == 0 && h.Kind == learner || observations < 0 || observations > 1e6:
		return errors.New("tokens must be at least 1 for a learner, and 0 for an attack; observations must be from 0 to a million")
	}
	return nil
}

// CheckAttackParams refuses those that the program has not declared.
func (p *Program) CheckAttackParams(c *adversary.Config) error {
	_, err := setting.Params(map[string]float64(p.hello.Params), &c.Params)
	return err
}

// attackParams is for those that have been checked.
func (p *Program) attackParams(c *adversary.Config) map[string]float64 {
	given, _ := setting.Params(map[string]float64(p.hello.Params), &c.Params)
	all := map[string]float64{}
	maps.Copy(all, given)
	return all
}

// Attack returns the program as one.
func (p *Program) Attack() adversary.Attack {
	a := adversary.Attack{Tokens: 20, Observations: 100, Learns: p.hello.Learns, Expands: true}
	tap := func(c *adversary.Config, settings *protocol.Config) channel.Tap { return p.tap(c, settings, 0) }
	switch {
	case p.hello.Kind == learner:
		a = adversary.Learning(p.fit)
	case !p.hello.answers("prepare"):
		a = adversary.Attack{Tap: func(c *adversary.Config, settings *protocol.Config, random *engine.Stream) channel.Tap {
			return p.tap(c, settings, random.Key())
		}}
	case p.hello.answers("tap"):
		a.Prepare, a.Interferes = p.prepare, tap
	default:
		a.Prepare = p.prepare
	}
	if p.hello.answers("needs") {
		a.Needs = p.needs
	}
	if a.Tap == nil {
		a.Tokens, a.Observations = setting.Or(p.hello.Tokens, a.Tokens), setting.Or(p.hello.Observations, a.Observations)
	}
	return a
}

// brief is an adversary.Brief.
type brief struct {
	Protocol     json.RawMessage    `json:"protocol"`
	Layout       layout             `json:"layout"`
	Identity     [2]int             `json:"identity"`
	Observations int                `json:"observations"`
	Chips        int                `json:"chips"`
	Budget       *uint64            `json:"budget"`
	Params       map[string]float64 `json:"params"`
	Seed         uint64             `json:"seed"`
}

func (p *Program) briefOf(b *adversary.Brief) brief {
	return brief{
		Protocol:     configOf(b.Protocol),
		Layout:       layoutOf(b.Layout),
		Identity:     [2]int{b.Identity.Fleet, b.Identity.Token},
		Observations: b.Observations,
		Chips:        b.Chips,
		Budget:       b.Config.Budget,
		Params:       p.attackParams(b.Config),
		Seed:         seedOf(b.Random.Key()),
	}
}

// fit is an adversary.Learner.
func (p *Program) fit(b *adversary.Brief, subs []protocol.Challenge, bits []bool) adversary.Responder {
	type training struct {
		Brief      brief     `json:"brief"`
		Challenges hexBytes  `json:"challenges"`
		Responses  bitString `json:"responses"`
	}
	var model int
	p.inRun(b.Context, newCall("fit", training{p.briefOf(b), layoutOf(b.Layout).write(subs), bits}, nil, into(&model)))
	return p.responder(b, model)
}

// responder returns the model to which the program has given a number.
func (p *Program) responder(b *adversary.Brief, model int) adversary.Responder {
	type question struct {
		Model      int      `json:"model"`
		Challenges hexBytes `json:"challenges"`
	}
	return func(subs []protocol.Challenge) (response protocol.Bits) {
		p.inRun(b.Context, newCall("predict", question{model, layoutOf(b.Layout).write(subs)}, nil, func(bits bitString) (err error) {
			response, err = bits.packed(len(subs))
			return err
		}))
		return response
	}
}

// prepare is the Prepare of a full attack.
func (p *Program) prepare(t adversary.Target) (attempt func()) {
	b := t.Brief()
	allowed := p.movesOn(t)
	var result struct {
		Prepared *int `json:"prepared"` // null if there is nothing to try
	}
	if !p.inRun(b.Context, newCall("prepare", p.briefOf(b), allowed, into(&result))) || result.Prepared == nil {
		return nil
	}
	next := order{*result.Prepared, setting.Or(p.hello.Tokens, 1) == 0}
	return func() { p.inRun(b.Context, attemptCall(next, allowed)) }
}

type order struct {
	Prepared int  `json:"prepared"`
	Last     bool `json:"last"`
}

// attemptCall refuses an attempt that sends nothing, which would count as one that the design had withstood.
func attemptCall(next order, allowed moves) call {
	sent, watched := false, maps.Clone(allowed)
	for _, name := range []string{"exchange", "impersonate"} {
		watched[name] = func(with json.RawMessage) (json.RawMessage, error) {
			sent = true
			return allowed[name](with)
		}
	}
	return newCall("attempt", next, watched, func(nothing) error {
		if !sent {
			return errors.New("the attempt sent no message; it must make the move exchange or impersonate, as what prepare wins is not counted")
		}
		return nil
	})
}

// needs is the attack's Needs.
func (p *Program) needs(c *protocol.Config, l protocol.Layout) (why string) {
	type design struct {
		Protocol json.RawMessage `json:"protocol"`
		Layout   layout          `json:"layout"`
	}
	p.anywhere(newCall("needs", design{configOf(c), layoutOf(l)}, protocolMoves(c), into(&why)))
	return harmless(why)
}

// tap returns that of one authentication. Each call has the messages so far, so the program needs no memory.
func (p *Program) tap(c *adversary.Config, settings *protocol.Config, key engine.Key) channel.Tap {
	type caught struct {
		Protocol json.RawMessage    `json:"protocol"`
		Params   map[string]float64 `json:"params"`
		Messages []message          `json:"messages"`
		Seed     uint64             `json:"seed"`
	}
	type fate struct {
		Message   *message `json:"message"`
		Drop      bool     `json:"drop"`
		Duplicate bool     `json:"duplicate"`
		Delay     float64  `json:"delay_s"`
	}
	var seen []message
	encoded, params := configOf(settings), p.attackParams(c)
	allowed := protocolMoves(settings)
	return func(m *protocol.Message) (decided channel.Fate) {
		seen = append(seen, messageOf(settings, *m))
		// The messages tell one authentication from another where no stream does.
		key = key.Named(string(encode(seen[len(seen)-1])))
		with := caught{encoded, params, seen, seedOf(key)}
		p.anywhere(newCall("tap", with, allowed, func(f fate) (err error) {
			if f.Delay < 0 || f.Delay > engine.Year.Seconds() {
				return fmt.Errorf("a delay of %v s is not from 0 to a year", f.Delay)
			}
			decided = channel.Fate{Drop: f.Drop, Duplicate: f.Duplicate, Delay: engine.Seconds(f.Delay)}
			if f.Message == nil {
				return nil
			}
			changed, err := f.Message.toSend(settings)
			if err == nil {
				*m = changed
			}
			return err
		}))
		return decided
	}
}
