package world

import (
	"math"

	"treverse/adversary"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/server"
	"treverse/sim/internal/round"
)

// lab is an adversary's own token and server, on a clock of their own. It implements adversary.Lab.
type lab struct {
	*target // for the brief, the adversary's chips and the ledger
	record  protocol.SimPUF
	config  server.Config
	clock   engine.Engine
	server  *server.Server
	counter uint32 // of a one-way token
}

// labIdentities is how many one server has. A new one is then made, so that its memory stays small.
const labIdentities = 1 << 10

// study has the attack work out its plan for each fleet that it is aimed at.
func (c *campaign) study() {
	w := c.world
	c.plans = make([]adversary.Plan, len(w.fleets))
	for i, f := range w.fleets {
		c.plans[i].Prepare = c.attack.Prepare
		if c.attack.Study == nil || c.quotas[i] == 0 || w.clock.Err() != nil {
			continue
		}
		c.plans[i] = c.studyFleet(f)
		if finding := c.plans[i].Finding; finding != nil {
			w.recorder.Finding(c.index, i, *finding)
		}
		if c.plans[i].Prepare == nil {
			c.plans[i].Prepare = func(adversary.Target) func() { return nil }
		}
	}
}

func (c *campaign) studyFleet(f *fleet) adversary.Plan {
	defer func() {
		if r := recover(); r != nil {
			c.failWith(r, "in its study of fleet "+f.Config.Name)
		}
	}()
	l := c.newLab(f)
	return c.attack.Study(adversary.Lab{Target: l, Renew: l.renew, Convinced: convinced})
}

func (c *campaign) newLab(f *fleet) *lab {
	l := &lab{target: c.newTarget(protocol.Identity{Fleet: f.Index}, c.key.Named("lab").At(f.Index)), config: c.world.Server}
	chip := 0 // if only one was measured
	if f.Measured != 1 {
		chip = l.otherChip(0)
	}
	l.record, l.brief.Mask, l.brief.Expander = f.Enroll(chip, 0), f.maskOf(chip), f.expanderOf(chip)
	s := &l.config
	s.RateLimit, s.Lockout, s.RejectionLimit, s.Deadline, s.Slice, s.Outages = nil, nil, nil, nil, nil, nil
	s.Upkeep.Kind, s.Search.Remember = server.NoUpkeep, false
	s.HashRate, s.Setup, s.Overhead = math.MaxFloat64, 0, 0
	l.renew()
	return l
}

func (l *lab) renew() {
	clear(l.ledger)
	l.counter = 0
	l.brief.Identity = protocol.Identity{Token: (l.brief.Identity.Token + 1) % labIdentities}
	if l.server != nil && l.brief.Identity.Token > 0 {
		return
	}
	enrolled := l.fleet.Enrolled
	enrolled.Tokens, enrolled.Cheap, enrolled.Key, enrolled.Roster = labIdentities, true, l.keys.Key(), nil
	enrolled.Enroll = func(int, engine.Time) protocol.SimPUF { return l.record }
	enrolled.Mask = func(int) protocol.Mask { return l.brief.Mask }
	l.server = server.New(&l.clock, &l.config, &l.world.Protocol, []server.Fleet{enrolled}, round.NoMonitor{})
}

func (l *lab) Overhear(int) []adversary.Round { return nil }
func (l *lab) Claim(int, adversary.Responder) {}
func (l *lab) Cracked(adversary.Cracking)     {}
func (l *lab) Studied(int, int)               {}

func (l *lab) LastAccepted() uint32 {
	_, who := l.server.Records(l.brief.Identity)
	return who.Last
}

// OwnChip gives any but the one in the lab's token.
func (l *lab) OwnChip(i int) adversary.Responder {
	chip := l.fleet.Enrolled.Tokens + 1 + max(0, i)
	if measured := l.fleet.Measured; measured > 0 {
		chip = (2 + max(0, i)%max(1, measured-1)) % measured
	}
	return l.fleet.Wake(chip, 0, l.keys.Key()).Read
}

func (l *lab) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest := l.world.Protocol.Hash(response, nonce, from)
	l.ledger.note(digest, response)
	return digest
}

// Measure and Nonce make the lab the hardware of its token, which reads just what enrolment saw.

func (l *lab) Measure(subs []protocol.Challenge, margins []float64) {
	l.record.Predict(0, subs, margins)
}
func (l *lab) Nonce() protocol.Bits { return l.world.Protocol.NewNonce(l.keys) }

// labTokenLine is a call to the lab's token.
type labTokenLine struct{ calledToken }

func (l *lab) CallToken() adversary.Line {
	if l.world.traits.OneWay {
		return labJammer{l}
	}
	return &labTokenLine{l.world.callToken(l.brief.Expander.Token(l), l.brief.Identity, l.server)}
}

func (l *labTokenLine) Exchange(m protocol.Message) protocol.Message { return l.handle(m) }

// labJammer catches the next message of the lab's one-way token.
type labJammer struct{ lab *lab }

func (j labJammer) Exchange(protocol.Message) protocol.Message {
	l := j.lab
	m, err := sendNext(&l.world.Protocol, l.brief.Expander.Token(l), l.brief.Identity, &l.counter)
	l.world.clock.Fail(err)
	return m
}

func convinced(line adversary.Line) bool {
	l, toToken := line.(*labTokenLine)
	return toToken && l.deceived
}

// labServerLine is a call to the lab's server. It implements server.Peer.
type labServerLine struct {
	lab     *lab
	session *server.Session
	reply   protocol.Message
	matched protocol.Bits
}

func (l *lab) CallServer() adversary.Line {
	line := &labServerLine{lab: l}
	line.session = l.server.Open(line, l.keys.Key())
	return line
}

func (l *labServerLine) Exchange(m protocol.Message) protocol.Message {
	l.reply = protocol.Message{Step: protocol.Refusal, Cause: protocol.TimedOut}
	l.session.Receive(m)
	l.lab.world.clock.Fail(l.lab.clock.Run(l.lab.world.ctx))
	if l.reply.Step == protocol.Proof {
		l.lab.ledger.note(l.reply.Digest, l.matched)
	}
	return l.reply
}

func (l *labServerLine) Reply(m protocol.Message) { l.reply = m }
func (l *labServerLine) Begin(protocol.Bits)      {}
func (l *labServerLine) Record(server.Round)      {}

func (l *labServerLine) Search(order *search.Order, target search.Target) search.Match {
	response, traced := round.Responses{l.lab.ledger[target.Digest]}.Preimage(target)
	match := round.CountSearch(order, response, traced)
	l.matched = match.Response
	return match
}
