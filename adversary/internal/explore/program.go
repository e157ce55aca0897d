package explore

import (
	"cmp"
	"math"
	"slices"

	"treverse/protocol"
)

// Program is an attack.
type Program struct {
	// gather makes one record to keep. An attempt then plays open once, and reply for each of the server's questions.
	gather, open, reply []move
	// listens is true if records that were overheard will do in place of gathering.
	listens bool
	// records, unless 0, is how many it gathers, whatever it is asked for.
	records int
	// matches is true if it picks the record that fits the question, and false if it takes them in turn.
	matches bool
}

// move is one step of a program.
type move struct {
	says string // to a designer, as an instruction; empty if it goes without saying
	// length is what it adds to a program's. It is more than 1 for a move that is far-fetched.
	length int
	// do reports whether the program can go on.
	do func(*game) bool
}

// Steps returns what the program does, in words.
func (p *Program) Steps() (steps []string) {
	for _, m := range slices.Concat(p.gather, p.open, p.reply) {
		if m.says != "" {
			steps = append(steps, m.says)
		}
	}
	return steps
}

func (p *Program) length() (sum int) {
	for _, m := range slices.Concat(p.gather, p.open, p.reply) {
		sum += m.length
	}
	return sum
}

// Prepare gathers up to so many records of a token, and returns one attempt on it, or nil if it has nothing to try.
func (p *Program) Prepare(with *Parties, records int) (attempt func()) {
	if p.gather != nil && !p.listens && with.Protocol.Traits().OneWay {
		// The token's next message would spoil a record, so each attempt gathers its own.
		return func() {
			if g := p.prepare(with, 1); g != nil {
				g.attempt(math.MaxInt)
			}
		}
	}
	prepared := p.prepare(with, records)
	if prepared == nil {
		return nil
	}
	// Attempts may overlap, so each has messages of its own.
	return func() { (&game{Parties: with, program: p, store: prepared.store}).attempt(math.MaxInt) }
}

// game is a program at work on one token.
type game struct {
	*Parties
	*store
	program *Program

	messages      [slots]protocol.Message
	server, token Line
	own           *protocol.Token // a false one, which makes well-formed messages
	hardware      hardware        // that it runs on
}

// store holds what a program has gathered.
type store struct {
	records    []Transcript
	used       int
	byQuestion map[fingerprint]int // indices of records, if the program matches
}

func (p *Program) prepare(with *Parties, records int) *game {
	g := &game{Parties: with, program: p, store: &store{}}
	if p.gather == nil {
		return g
	}
	if p.listens {
		g.records = with.Overhear(records)
	}
	if len(g.records) == 0 {
		for range cmp.Or(p.records, records) {
			if g.run(p.gather) {
				m := &g.messages
				g.records = append(g.records, Transcript{m[keptHello], m[keptAsk], m[keptAnswer], m[keptRequest], m[keptProof]})
			}
		}
	}
	if len(g.records) == 0 {
		return nil
	}
	if p.matches {
		g.byQuestion = map[fingerprint]int{}
		for i, r := range g.records {
			g.byQuestion[g.fingerprint(r.Ask)] = i
		}
	}
	return g
}

func (g *game) run(moves []move) bool {
	for _, m := range moves {
		if !m.do(g) {
			return false
		}
	}
	return true
}

// attempt answers up to so many questions, and reports whether the server accepts.
func (g *game) attempt(questions int) bool {
	g.token = nil
	g.takeNextRecord()
	if !g.run(g.program.open) || g.program.reply == nil {
		return false
	}
	for asked := 0; asked < questions && g.messages[ask].Step == protocol.Ask; asked++ {
		// A record is of no use beside another's greeting.
		if asked > 0 && g.messages[hello].Payload == "" {
			g.takeNextRecord()
		}
		if !g.run(g.program.reply) {
			return false
		}
	}
	return g.messages[ask].Step == protocol.Verdict && g.messages[ask].Accepted
}

// onlyDelayed reports whether the latest answer says just what a one-way token had said, in a message that was jammed.
func (g *game) onlyDelayed() bool {
	counter, payload, _ := g.Protocol.Statement(&g.messages[answer])
	keptCounter, keptPayload, kept := g.Protocol.Statement(&g.messages[keptAnswer])
	return kept && !g.program.listens && counter == keptCounter && payload == keptPayload
}

// takeNextRecord takes them in turn, as a server may refuse one that it has seen.
func (g *game) takeNextRecord() {
	if len(g.records) > 0 {
		g.take(g.records[g.used%len(g.records)])
		g.used++
	}
}

func (g *game) take(r Transcript) {
	m := &g.messages
	m[keptHello], m[keptAsk], m[keptAnswer], m[keptRequest], m[keptProof] = r.Hello, r.Ask, r.Answer, r.ProofRequest, r.Proof
}
