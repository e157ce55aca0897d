// Package explore searches for attacks. It knows no protocol and no setting by name, only the frame
// that all protocols share: which fields travel at each step, and who speaks next.
//
// An attack is a program of moves (moves.go) on the fields of messages (fields.go). The search takes
// programs in order of their length (grammar.go), and plays each against a token and a server in
// a lab (program.go), until one is accepted.
package explore

import (
	"context"
	"math/rand/v2"

	"treverse/protocol"
)

// Line is one conversation.
type Line interface {
	Exchange(protocol.Message) protocol.Message
}

// Parties is all that a program can reach.
type Parties struct {
	Protocol              *protocol.Config
	Expander              *protocol.Expander
	Identity              protocol.Identity // of the token
	Random                *rand.Rand
	CallServer, CallToken func() Line
	// Overhear waits for up to n rounds, and returns those that were accepted.
	Overhear func(n int) []Transcript
	// OwnChip reads up to protocol.MaxBits of some other chip of the make.
	OwnChip func() func(subs []protocol.Challenge) protocol.Bits
	// Forge has a false token answer a question or, if it is one-way, make a message that the server would search.
	Forge func(token *protocol.Token, ask protocol.Message) (protocol.Message, error)
	Hash  func(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest
}

// Transcript holds the messages of one round, and of the authentication around it.
type Transcript struct{ Hello, Ask, Answer, ProofRequest, Proof protocol.Message }

// Lab is where programs are tried.
type Lab struct {
	// Fresh returns a token of which the server remembers nothing.
	Fresh func() *Parties
	// Convinced reports whether the token on a line has accepted a proof.
	Convinced func(Line) bool

	onlyForgeries bool // to deliver a message late is no win
}

// Finding is the outcome of a search.
type Finding struct {
	// Program is the shortest attack. If there is none, it is an attempt with another chip.
	Program *Program
	// Accepted counts its wins in so many Tries in the lab. Both are 0 if no attack was found.
	Accepted, Tries int
	// Searched counts the programs that were played.
	Searched int
	// Delays is true if the program only delivers what a one-way token has said, and the server had not heard.
	Delays bool
}

const (
	// A program that wins is tried again so often, and ends the search if it wins each time.
	quickTries = 16
	// Otherwise luck plays a part, and a shorter program may only have been unlucky. So the
	// very shortest, and the first few that won, all get many more tries at the end.
	mostShort, mostLucky, longTries = 12, 4, 512
	fewestWins                      = 3
)

// Search plays up to so many programs, the shortest first. If the shortest attack only delays a
// message, it searches again for one that forges, as that would be worse.
func Search(ctx context.Context, lab Lab, budget int) Finding {
	g := newGrammar(lab)
	found := g.search(ctx, lab, budget)
	if found.Accepted == 0 || !g.protocol.Traits().OneWay {
		return found
	}
	lab.onlyForgeries = true
	worse := g.search(ctx, lab, budget)
	if worse.Accepted > 0 {
		return worse
	}
	found.Searched, found.Delays = max(found.Searched, worse.Searched), true
	return found
}

func (g *grammar) search(ctx context.Context, lab Lab, budget int) Finding {
	found := Finding{Program: g.impostor()}
	var short, lucky []*Program
	for p := range g.programs {
		if found.Searched == budget || ctx.Err() != nil {
			break
		}
		found.Searched++
		if len(short) < mostShort && !p.matches {
			short = append(short, p)
		}
		if !p.matches && lab.play(p, 1) == 0 {
			continue
		}
		wins := lab.play(p, quickTries)
		if wins == quickTries {
			return Finding{Program: p, Accepted: wins, Tries: quickTries, Searched: found.Searched}
		}
		often := 2*wins >= quickTries
		if len(lucky) < mostLucky || p.matches || often {
			lucky = append(lucky, p)
		}
		if often {
			break
		}
	}
	if lucky == nil {
		return found
	}
	// A longer program must do clearly better than a shorter one.
	for _, p := range append(short, lucky...) {
		if wins := lab.play(p, longTries); wins >= max(fewestWins, found.Accepted*3/2) && ctx.Err() == nil {
			found.Program, found.Accepted, found.Tries = p, wins, longTries
		}
	}
	return found
}

// play returns how many of some tries a program wins. Each has one question, as the lab's token makes no errors.
func (lab Lab) play(p *Program, tries int) (wins int) {
	var g *game
	for try := range tries {
		// Collecting many answers is too slow to do for each try.
		if try == 0 || !p.matches {
			g = p.prepare(lab.Fresh(), 1)
		}
		if g != nil && (g.attempt(1) && !(lab.onlyForgeries && g.onlyDelayed()) || g.token != nil && lab.Convinced(g.token)) {
			wins++
		}
	}
	return wins
}
