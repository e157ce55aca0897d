package explore

import (
	"math"
	"slices"

	"treverse/protocol"
)

// grammar makes the programs for one protocol. Each is an opening, which comes by some answer or
// proof, and then up to mostEdits changes to the fields of that.
type grammar struct {
	lab      Lab
	protocol *protocol.Config
	fields   map[protocol.Step][]field
	openings []opening
}

const mostEdits = 3

// opening is a program that has yet to send its message.
type opening struct {
	Program
	length int
	// edits holds, for each field of that message, the moves that may change it.
	edits [][]move
	// asServer is true if the message is a proof, and false for an answer.
	asServer bool
}

func newGrammar(lab Lab) *grammar {
	const samples = 12
	g := &grammar{lab: lab, protocol: lab.Fresh().Protocol, fields: map[protocol.Step][]field{}}
	genuine := map[protocol.Step][]protocol.Message{}
	for range samples {
		if heard := (&Program{gather: []move{overhear}}).prepare(lab.Fresh(), 1); heard != nil {
			r := heard.records[0]
			for _, m := range []protocol.Message{r.Hello, r.Ask, r.Answer} {
				genuine[m.Step] = append(genuine[m.Step], m)
			}
		}
	}
	steps := []protocol.Step{protocol.Hello, protocol.Ask, protocol.Answer}
	if g.protocol.Traits().Proves {
		steps = append(steps, protocol.ProofRequest, protocol.Proof)
	}
	for _, step := range steps {
		g.fields[step] = fieldsOf(g.protocol, step, genuine[step])
	}
	g.addFalseTokens()
	if g.protocol.Traits().Proves {
		g.addFalseServers()
	}
	return g
}

// places returns the fields of some messages.
func (g *grammar) places(of ...slot) (all []place) {
	for _, s := range of {
		for _, f := range g.fields[slotSteps[s]] {
			all = append(all, place{s, f})
		}
	}
	return all
}

// settings returns the moves that set one field to zeros, to ones, to a nearby number, or to a field of some messages.
func (g *grammar) settings(p place, sources []slot) []move {
	const small = 8 // bytes
	moves := []move{set(p, zeros), set(p, ones)}
	if p.size <= small && p.guessed == 0 {
		for _, v := range nearby {
			moves = append(moves, set(p, v))
		}
	}
	for _, source := range g.places(sources...) {
		// Guesses at both ends are too many to try unless the sizes fit.
		if source != p && (source.size == p.size || source.guessed+p.guessed == 0) {
			moves = append(moves, set(p, copyOf(source, p.size)))
		}
	}
	return moves
}

// variations returns no move at all, and then each one that sets a field of a message.
func (g *grammar) variations(of slot, sources ...slot) [][]move {
	all := [][]move{nil}
	for _, p := range g.places(of) {
		for _, m := range g.settings(p, sources) {
			all = append(all, []move{m})
		}
	}
	return all
}

// edits returns those for each field of a message. If a question was kept, they can make up for how the new one differs.
func (g *grammar) edits(of slot, sources ...slot) (all [][]move) {
	for _, p := range g.places(of) {
		moves := g.settings(p, sources)
		for _, old := range g.places(keptAsk) {
			if of == answer && slices.Contains(sources, keptAsk) && (old.size == p.size || old.guessed+p.guessed == 0) {
				for _, v := range corrections(old, place{ask, old.field}, p.size) {
					moves = append(moves, set(p, v))
				}
			}
		}
		all = append(all, moves)
	}
	return all
}

// responses returns the values that might be the PUF's, given some messages.
func (g *grammar) responses(sources ...slot) (all []value) {
	size, places := (g.protocol.Traits().Length+7)/8, g.places(sources...)
	for _, p := range places {
		if p.guessed > 0 && p.size != size {
			continue
		}
		all = append(all, copyOf(p, size))
		for _, mask := range places {
			if p.size >= size && mask != p && mask.guessed == 0 {
				all = append(all, unmasked(p, mask))
			}
		}
	}
	return all
}

func (g *grammar) add(p Program, edits [][]move) {
	if g.protocol.Traits().OneWay {
		// Such a token says no Hello, and gets no question.
		p.open = slices.Clone(p.open)
		for i := range p.open {
			p.open[i].says = ""
		}
	}
	g.openings = append(g.openings, opening{Program: p, length: p.length(), edits: edits, asServer: p.reply == nil})
}

// impostor returns the shortest program of all.
func (g *grammar) impostor() *Program {
	return &Program{open: []move{makeHello, sayHello}, reply: []move{answerWithOwnChip, sendAnswer}}
}

func (g *grammar) addFalseTokens() {
	// Some need nothing of the token.
	edits := g.edits(answer, hello, ask, answer)
	for _, change := range g.variations(hello) {
		open := slices.Concat([]move{makeHello}, change, []move{sayHello})
		g.add(Program{open: open, reply: []move{answerWithOwnChip}}, edits)
		for _, response := range append([]value{zeros, ones}, g.responses(ask)...) {
			g.add(Program{open: open, reply: []move{answerAsIf(response)}}, edits)
		}
	}

	// The server may answer its own question on a second call.
	edits = g.edits(answer, ask, secondAsk)
	for _, change := range g.variations(secondHello, ask)[1:] {
		reply := slices.Concat([]move{makeSecondHello}, change, []move{callServerAgain, answerWithOwnChip})
		g.add(Program{open: []move{makeHello, sayHello}, reply: reply}, edits)
	}

	// The others keep something of the token's.
	kept := []slot{keptHello, keptAsk, keptAnswer}
	withProof := append(slices.Clone(kept), keptRequest, keptProof)
	g.addUses(Program{gather: []move{overhear}, listens: true}, withProof, g.edits(answer, append(withProof, ask, answer)...))
	edits = g.edits(answer, append(kept, ask, answer)...)
	for _, change := range g.variations(keptAsk, keptHello, keptAsk) {
		gather := slices.Concat([]move{g.greetToken(), keepQuestion}, change, []move{keepAnswer})
		if g.protocol.Traits().OneWay {
			gather = []move{jam}
		}
		g.addUses(Program{gather: gather}, kept, edits)
	}

	// A field with a bit for each of the response's may let them be read one at a time.
	for _, p := range g.places(keptAsk) {
		if p.size == (g.protocol.Traits().Length+7)/8 {
			gather, reply := []move{g.greetToken(), keepQuestion, readBitByBit(p)}, []move{answerAsIf(bitsRead)}
			g.add(Program{gather: gather, open: []move{makeHello, sayHello}, reply: reply, records: 4}, nil)
		}
	}
}

// addUses adds the openings that use a record of some messages, once a program has gathered it.
func (g *grammar) addUses(p Program, kept []slot, edits [][]move) {
	for _, change := range g.variations(hello, keptAsk) {
		p.open = slices.Concat(g.keptHello(), change, []move{sayHello})
		p.reply = []move{takeKeptAnswer}
		g.add(p, edits)
	}
	p.open = []move{makeHello, sayHello}
	p.reply = []move{answerWithOwnChip}
	if p.listens {
		g.add(p, edits) // its nonces are new, and a kept field may stand beside them
	}
	if p.listens && g.protocol.Traits().Proves {
		p.reply = []move{turnKeptProofAround}
		g.add(p, nil)
	}
	if g.protocol.PayloadSize(protocol.Answer) > 0 && g.protocol.Parts(protocol.Answer)&protocol.WithDigest != 0 {
		p.reply = []move{answerAroundKeptDigest}
		g.add(p, nil)
	}
	for _, response := range g.responses(kept...) {
		p.reply = []move{answerAsIf(response)}
		g.add(p, nil)
	}
}

// greetToken goes without saying if a Hello holds nothing.
func (g *grammar) greetToken() move {
	m := greetToken
	if g.protocol.PayloadSize(protocol.Hello) == 0 {
		m.says = ""
	}
	return m
}

func (g *grammar) keptHello() []move {
	if g.protocol.PayloadSize(protocol.Hello) == 0 {
		return []move{makeHello}
	}
	return []move{makeHello, takeKeptHello}
}

func (g *grammar) addFalseServers() {
	sources := []slot{keptAnswer, keptProof, answer}
	for _, p := range []Program{{gather: []move{g.greetToken(), keepQuestion}}, {gather: []move{overhear}, listens: true}} {
		for _, change := range g.variations(ask, keptRequest) {
			start := slices.Concat([]move{takeKeptQuestion}, change, []move{askToken})
			p.open = start
			g.add(p, g.edits(proof, sources...))
			for _, response := range append([]value{equalBits}, g.responses(answer)...) {
				p.open = append(slices.Clip(start), proveAsIf(response))
				g.add(p, nil)
			}
			// The token may make its own proof on a second call.
			for _, again := range g.variations(secondAsk, request)[1:] {
				p.open = slices.Concat(start, []move{makeSecondQuestion}, again, []move{askTokenAgain})
				g.add(p, g.edits(proof, secondAnswer))
			}
		}
	}
}

// programs yields them all, the shortest first.
func (g *grammar) programs(yield func(*Program) bool) {
	const longest, matchingLength = 16, 5
	for length := 1; length <= longest; length++ {
		if length == matchingLength {
			if p := g.matching(); p != nil && !yield(p) {
				return
			}
		}
		for _, o := range g.openings {
			if !o.complete(nil, o.edits, length-o.length, yield) {
				return
			}
		}
	}
}

// complete yields the programs that add edits of just some length to those chosen, at most one for each of some fields.
func (o *opening) complete(chosen []move, fields [][]move, length int, yield func(*Program) bool) bool {
	if length == 0 {
		p := o.Program
		if o.asServer {
			p.open = slices.Concat(p.open, chosen, []move{sendProof})
		} else {
			p.reply = slices.Concat(p.reply, chosen, []move{sendAnswer})
		}
		return yield(&p)
	}
	if length < 0 || len(chosen) == mostEdits {
		return true
	}
	for i, edits := range fields {
		for _, edit := range edits {
			if edit.length <= length && !o.complete(append(chosen, edit), fields[i+1:], length-edit.length, yield) {
				return false
			}
		}
	}
	return true
}

// matching returns the program that collects answers until a question recurs, or nil if none seems to.
func (g *grammar) matching() *Program {
	const sampled, mostRecords = 1 << 13, 1 << 13
	if g.protocol.Traits().OneWay {
		return nil // there are no questions
	}
	seen, asked, pairs := map[fingerprint]int{}, 0.0, 0.0
	play := &game{Parties: g.lab.Fresh()}
	for range sampled / g.protocol.Traits().Answers {
		if !play.run([]move{makeHello, sayHello}) || play.messages[ask].Step != protocol.Ask {
			break
		}
		for _, question := range g.protocol.Split(play.messages[ask]) {
			print := play.fingerprint(question)
			asked, pairs = asked+1, pairs+float64(seen[print])
			seen[print]++
		}
	}
	if pairs == 0 {
		return nil
	}
	// Among so many kinds, that many pairs of the questions would be alike.
	kinds := int(math.Round(asked * (asked - 1) / 2 / pairs))
	records := min(mostRecords, 2*kinds)
	return &Program{
		gather:  []move{g.greetToken(), keepQuestion, keepAnswer, repeat(records, kinds)},
		open:    append(g.keptHello(), sayHello),
		reply:   []move{takeMatchingAnswer, sendAnswer},
		matches: true,
		records: records,
	}
}
