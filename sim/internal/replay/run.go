package replay

import (
	"context"
	"slices"
	"sync"

	"treverse/channel"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/foresight"
	"treverse/sim/internal/rehearsal"
)

// stage is what one replay takes place in. It implements server.Monitor.
type stage struct {
	*Sample
	budget   int
	answers  int // in one exchange
	clock    engine.Engine
	link     *channel.Link
	server   *server.Server
	recorder *reports.Recorder
	longest  engine.Time
	nonces   *engine.Stream
	protocol *protocol.Config
}

func (s *stage) Load(busy, waiting int)   { s.recorder.Occupancy(s.clock.Now(), busy, waiting) }
func (s *stage) Updated(cost engine.Time) { s.recorder.Update(s.clock.Now(), cost) }

// Run replays one in every so many of a scenario's authentications. The scenario is the Sample's,
// with any of its budgets, and any rounds and workers. The tally has no formulas, and no bit errors.
func (s *Sample) Run(ctx context.Context, from *scenarios.Scenario, every int) (*reports.Tally, error) {
	scenario := bare(from)
	forgetUpkeep(&scenario.Server)
	effort := from.Server.Effort(&from.Protocol)
	st := &stage{Sample: s, budget: slices.Index(s.budgets, effort.Budget), answers: from.Protocol.Traits().Answers, longest: effort.Longest,
		recorder: reports.NewRecorder(scenario, 0, nil), nonces: engine.Root(from.Seed, 0).Named("replay").Stream(), protocol: &scenario.Protocol}
	fleets, enrolled := manufacture(scenario)
	for i := range enrolled {
		// No record is searched, so one stands for all.
		enroll := enrolled[i].Enroll
		record := sync.OnceValue(func() protocol.SimPUF { return enroll(0, 0) })
		enrolled[i].Cheap, enrolled[i].Enroll = true, func(token int, _ engine.Time) protocol.SimPUF {
			if token < 4 { // these decide the virtual references
				return enroll(token, 0)
			}
			return record()
		}
	}
	st.link = channel.NewLink(&st.clock, &scenario.Channel, st.protocol, st.longest)
	st.server = server.New(&st.clock, &scenario.Server, st.protocol, enrolled, st)
	for i, f := range fleets {
		f.Schedule(&st.clock, func(token int) {
			if n := f.begin(); n%every == 0 {
				st.authenticate(f, protocol.Identity{Fleet: i, Token: token}, n)
			}
		})
	}
	if err := st.clock.Run(ctx); err != nil {
		return nil, err
	}
	st.recorder.Occupancy(scenario.Duration, 0, 0)
	return finish(st.recorder, nil)
}

// Stride returns the every with which Run replays just the authentications that were played.
func (s *Sample) Stride() int { return s.stride }

// Idle returns the tally of a run in which nothing happens. It has the costs and, if wanted, the formulas for FAR and security.
func Idle(from *scenarios.Scenario, withFormulas bool) (*reports.Tally, error) {
	var formulas []reports.Formulas
	for i := 0; i < len(from.Built) && withFormulas; i++ {
		own, err := rehearsal.Formulas(from, from.Built[i], assess.Deployment(from.Built[i], &from.Protocol, &from.Server))
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, own)
	}
	return finish(reports.NewRecorder(bare(from), 0, nil), formulas)
}

// bare returns a scenario without what a replay cannot give, or need not.
func bare(from *scenarios.Scenario) *scenarios.Scenario {
	s := *from
	s.Adversaries, s.Attacks, s.Periods = nil, nil, 1
	return &s
}

func finish(r *reports.Recorder, formulas []reports.Formulas) (*reports.Tally, error) {
	t, err := r.Finish(formulas, 0, 0)
	// Nothing was counted for other budgets.
	t.Setup.Budgets, t.Shadows.Misses = nil, nil
	for i := range t.Fleets {
		t.Fleets[i].Misses = nil
	}
	return t, err
}

// roundsOf returns the played authentication that stands for the one with some number. That is one
// from about the same time, but not the nearest, which would make slow searches arrive in runs.
func (s *Sample) roundsOf(fleet, n int, key engine.Key) *played {
	const near = 128
	all, i := s.fleets[fleet], n/s.stride
	if n%s.stride != 0 {
		first := i / near * near
		i = first + key.Named("stand-in").Stream().Below(min(near, len(all)-first))
	}
	return &all[i]
}

// call is an authentication whose searches are known. It is both ends of a connection,
// the server's Peer and the token's Hardware.
type call struct {
	stage      *stage
	fleet      *fleet
	rounds     *played
	token      protocol.Token
	connection channel.Connection
	session    server.Session
	record     reports.Session

	searched    int
	asked, sent protocol.Message
	garbled     bool // the present round was changed on its way
	// The last answer: when it arrived, whether it is still without a result, and whether a worker has taken it up.
	arrived          engine.Time
	pending, started bool
}

func (s *stage) authenticate(f *fleet, id protocol.Identity, n int) {
	key := f.key.At(n)
	c := &call{stage: s, fleet: f, rounds: s.roundsOf(id.Fleet, n, key), record: reports.Session{Identity: id, Begin: s.clock.Now()}}
	c.token, c.connection, c.session = *f.expander.Token(c), *s.link.Connect(c, rehearsal.ChannelKey(key)), *s.server.Open(c, foresight.ServerKey(key))
	hello, err := c.token.Hello(id)
	s.clock.Fail(err)
	c.send(hello)
}

func (c *call) send(m protocol.Message) {
	_, busy := c.fleet.meter.Charge(&c.token)
	if c.sent, c.record.TokenTime = m, c.record.TokenTime+busy; busy == 0 {
		c.connection.Request(m)
	} else {
		c.stage.clock.After(busy, func() { c.connection.Request(c.sent) })
	}
}

func (c *call) Receive(m protocol.Message) {
	if m.Step == protocol.Refusal {
		c.end(m.Cause)
		return
	}
	c.garbled = m != c.asked
	reply, err := c.token.Handle(m)
	if c.stage.clock.Fail(err); reply.Step == 0 {
		c.end("")
	} else {
		c.send(reply)
	}
}

func (c *call) end(cause protocol.Cause) {
	c.abandon()
	c.record.End, c.record.Cause = c.stage.clock.Now(), cause
	c.stage.recorder.Authentication(&c.record)
}

// abandon notes whether a search that is pending lacked a worker.
func (c *call) abandon() {
	if c.pending {
		c.record.Crowded = !c.started || c.stage.clock.Now()-c.arrived >= c.stage.longest
	}
}

func (c *call) Serve(m protocol.Message) {
	c.arrived, c.pending, c.started = c.stage.clock.Now(), m.Step == protocol.Answer || m.Step == protocol.Pass, false
	c.garbled = c.garbled || c.pending && m != c.sent
	c.session.Receive(m)
}

func (c *call) Reply(m protocol.Message) {
	if m.Cause == protocol.Deadline {
		c.abandon()
	}
	c.pending, c.asked = false, m
	c.connection.Reply(m)
}

// ForeseenResult spares the server its searches.
func (c *call) ForeseenResult(_, _ *protocol.Message, result *verifier.Result) bool {
	c.started = true
	for ; result.Searches < c.stage.answers && !result.Accepted; result.Searches++ {
		trials, found := c.stage.search(c.rounds, c.searched, c.stage.budget)
		if c.searched++; c.garbled && result.Searches == 0 {
			trials, found = c.stage.budgets[c.stage.budget], false
		}
		result.Trials, result.Accepted = result.Trials+trials, found
	}
	return true
}

func (c *call) Record(round server.Round) {
	r := &c.record
	r.Accepted, r.Rounds, r.Trials = round.Accepted, r.Rounds+1, r.Trials+float64(round.Trials)
	if !round.Accepted && !round.Expired {
		r.Rejections++
	}
	if r.Wait, r.Service = r.Wait+round.Wait, r.Service+round.Service; round.Searched {
		c.stage.recorder.Search(r, reports.Genuine, c.stage.clock.Now(), &round)
	}
}

// The server never gets as far as these.

func (*call) Begin(protocol.Bits)                              {}
func (*call) Search(*search.Order, search.Target) search.Match { return search.Match{} }

// The token goes through its steps, which say what it is charged, but reads and hashes nothing.

func (*call) Measure([]protocol.Challenge, []float64) {}
func (c *call) Nonce() protocol.Bits                  { return c.stage.protocol.NewNonce(c.stage.nonces) }

func (*call) Hash(_, _ protocol.Bits, _ protocol.Direction) protocol.Digest { return protocol.Digest{} }

func (*call) ForeseenResponse(protocol.Challenge, protocol.Bits) (protocol.Bits, bool) {
	return protocol.Bits{}, true
}
