package explore

import (
	"crypto/subtle"
	"fmt"
	"strconv"

	"treverse/internal/figure"
	"treverse/protocol"
)

// These gather a record.

// overhear passes an authentication on between the token and the server, for want of one that the token starts by itself.
var overhear = move{"Overhear an authentication that is accepted, and keep its messages.", 1, func(g *game) bool {
	g.messages = [slots]protocol.Message{}
	if !g.run([]move{greetToken, keepQuestion}) {
		return false
	}
	m := &g.messages
	for next := m[keptAsk]; ; {
		if next.Step != protocol.Ask {
			if !next.Accepted {
				return false
			}
			if g.Protocol.Traits().Proves {
				m[keptRequest] = g.token.Exchange(next)
				m[keptProof] = g.server.Exchange(m[keptRequest])
			}
			return true
		}
		m[keptAsk] = next
		m[keptAnswer] = g.token.Exchange(next)
		next = g.send(m[keptAnswer])
	}
}}

// greetToken calls the token, and keeps the Hello that it would send.
var greetToken = move{"Call the token, and keep its Hello.", 0, func(g *game) bool {
	g.token = g.CallToken()
	g.messages[keptHello] = protocol.Message{Step: protocol.Hello}
	if g.Protocol.PayloadSize(protocol.Hello) > 0 {
		g.messages[keptHello] = g.token.Exchange(g.messages[keptHello])
	}
	return g.messages[keptHello].Step == protocol.Hello
}}

// keepQuestion makes do with the last one if the server refuses.
var keepQuestion = move{"Send a Hello to the server in the token's name, keep its question, and hang up.", 1, func(g *game) bool {
	if question := g.call(g.messages[keptHello]); question.Step == protocol.Ask {
		g.messages[keptAsk] = question
	}
	return g.messages[keptAsk].Step == protocol.Ask
}}

var keepAnswer = move{"Put the kept question to the token, and keep its answer.", 1, func(g *game) bool {
	g.messages[keptAnswer] = g.token.Exchange(g.messages[keptAsk])
	return g.messages[keptAnswer].Step == protocol.Answer
}}

// jam is keepQuestion and keepAnswer for a one-way token, which is asked nothing.
var jam = move{"Jam the token's next message so that the server never gets it, and keep it as the answer.", 1, func(g *game) bool {
	return g.run([]move{greetToken, keepQuestion, keepAnswer})
}}

// readBitByBit finds each bit of the response by comparing the token's answer with a false token's.
func readBitByBit(p place) move {
	const says = "Put the kept question to the token once for each bit of %s, with only that bit set. " +
		"Compare each answer with that of a token of your own, to read that bit of the response."
	return move{fmt.Sprintf(says, p.name), 3, func(g *game) bool {
		read, matched := make([]byte, p.size), 0
		for i := range g.Protocol.Traits().Length {
			one := make([]byte, p.size)
			one[i/8] = 1 << (i % 8)
			g.write(p, one)
			genuine := g.CallToken().Exchange(g.messages[keptAsk])
			for _, response := range [][]byte{nil, one} {
				token := g.Expander.Token(&hardware{Parties: g.Parties, response: response, nonce: &genuine.Nonce})
				_, _ = token.Hello(g.Identity) // a fault in the protocol has stopped the run before any adversary starts
				if own, _ := token.Forge(g.messages[keptAsk]); own == genuine {
					matched++
					subtle.XORBytes(read, read, response)
					break
				}
			}
			if 2*matched <= i-4 {
				return false // the answers depend on more than that bit
			}
		}
		g.messages[keptAnswer] = protocol.Message{Payload: string(read)}
		return true
	}}
}

// bitsRead is the response that readBitByBit has left in place of an answer.
var bitsRead = value{"the bits that were read", 1, func(g *game, _ []byte) []byte { return []byte(g.messages[keptAnswer].Payload) }}

// repeat only says what Program.records does.
func repeat(records, kinds int) move {
	const says = "Repeat the steps so far %s times. A token tells only about %s questions apart, as one of your own shows."
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(kinds), 'g', 2, 64), 64)
	return move{fmt.Sprintf(says, figure.Count(records), figure.Count(int(rounded))), 1, func(*game) bool { return true }}
}

// These pose as the token.

// call opens a line to the server, and returns its question. A token that opens needs none.
func (g *game) call(greeting protocol.Message) protocol.Message {
	g.server = g.CallServer()
	if g.Protocol.Traits().TokenOpens {
		return protocol.Message{Step: protocol.Ask}
	}
	return g.send(greeting)
}

func (g *game) send(m protocol.Message) protocol.Message {
	m.Identity = g.Identity
	return g.server.Exchange(m)
}

// makeHello also makes the false token that will answer.
var makeHello = move{"", 0, func(g *game) bool {
	g.hardware = hardware{Parties: g.Parties}
	g.own = g.Expander.Token(&g.hardware)
	var err error
	g.messages[hello], err = g.own.Hello(g.Identity)
	return err == nil
}}

var takeKeptHello = move{"Take the kept Hello.", 0, func(g *game) bool {
	g.messages[hello] = g.messages[keptHello]
	return true
}}

var sayHello = move{"In each attempt, send the Hello to the server in the token's name, and get its question.", 1, func(g *game) bool {
	g.messages[ask] = g.call(g.messages[hello])
	return true
}}

var makeSecondHello = move{"Make a second Hello.", 0, func(g *game) bool {
	g.messages[secondHello] = g.messages[hello]
	return true
}}

var callServerAgain = move{"Leave that call open, send the second Hello on another, and get the second question.", 1, func(g *game) bool {
	first := g.server
	g.messages[secondAsk], g.server = g.call(g.messages[secondHello]), first
	return g.messages[secondAsk].Step == protocol.Ask
}}

var takeKeptAnswer = move{"Take the kept answer.", 1, func(g *game) bool {
	g.messages[answer] = g.messages[keptAnswer]
	return true
}}

// turnKeptProofAround sends the server's messages back to it, each field in the place of its own kind.
var turnKeptProofAround = move{"Make an answer of the nonce of the kept request for proof, and the digest of the kept proof.", 1, func(g *game) bool {
	made := g.forge()
	g.messages[answer].Nonce, g.messages[answer].Digest = g.messages[keptRequest].Nonce, g.messages[keptProof].Digest
	return made
}}

var takeMatchingAnswer = move{"Take the kept answer whose question is the same to a token as this one, or else any.", 1, func(g *game) bool {
	if i, kept := g.byQuestion[g.fingerprint(g.messages[ask])]; kept {
		g.take(g.records[i])
	}
	return takeKeptAnswer.do(g)
}}

var answerWithOwnChip = move{"Make an answer with another chip of the make.", 1, func(g *game) bool {
	g.hardware.read = g.OwnChip()
	return g.forge()
}}

// answerAroundKeptDigest makes anew whatever else an answer holds, such as a checksum.
var answerAroundKeptDigest = move{"Take the nonce and the digest of the kept answer, and make the rest of an answer anew, as the token would.", 2, func(g *game) bool {
	kept := g.messages[keptAnswer]
	g.hardware.nonce, g.hardware.digest = &kept.Nonce, &kept.Digest
	return g.forge()
}}

// answerAsIf takes the token's own steps, with some value in place of the PUF's response.
func answerAsIf(response value) move {
	return move{fmt.Sprintf("Make an answer as the token would if its PUF had read %s.", response.says), response.length, func(g *game) bool {
		g.hardware.read, g.hardware.response = nil, response.get(g, make([]byte, (g.Protocol.Traits().Length+7)/8))
		return g.forge()
	}}
}

func (g *game) forge() bool {
	var err error
	g.messages[answer], err = g.Forge(g.own, g.messages[ask])
	return err == nil
}

var sendAnswer = move{"Send the answer.", 0, func(g *game) bool {
	g.messages[ask] = g.send(g.messages[answer])
	return true
}}

// These pose as the server.

var takeKeptQuestion = move{"In each attempt, take the kept question.", 0, func(g *game) bool {
	g.messages[ask] = g.messages[keptAsk]
	return true
}}

var askToken = move{"Put the question to the token, say that its answer is accepted, and get its request for proof.", 1, func(g *game) bool {
	g.token = g.CallToken()
	g.messages[answer] = g.token.Exchange(g.messages[ask])
	g.messages[request] = g.token.Exchange(protocol.Message{Step: protocol.Verdict, Accepted: true})
	g.messages[proof] = protocol.Message{Step: protocol.Proof}
	return g.messages[request].Step == protocol.ProofRequest
}}

var makeSecondQuestion = move{"Make a second question, as a copy of the first.", 0, func(g *game) bool {
	g.messages[secondAsk] = g.messages[ask]
	return true
}}

var askTokenAgain = move{"Leave that call open, put the second question to the token on another, and get the second answer.", 1, func(g *game) bool {
	g.messages[secondAnswer] = g.CallToken().Exchange(g.messages[secondAsk])
	return g.messages[secondAnswer].Step == protocol.Answer
}}

// equalBits is the response behind the token's answer, if all its bits are equal.
var equalBits = value{"all zeros or all ones, whichever gives the digest of the answer", 1, func(g *game, now []byte) []byte {
	sent := &g.messages[answer]
	if g.Hash(protocol.Bits{}, g.Protocol.NonceOf(&g.messages[ask], sent), protocol.FromToken) == sent.Digest {
		return zeros.get(g, now)
	}
	return ones.get(g, now)
}}

// proveAsIf takes the server's own step, with some value in place of the response.
func proveAsIf(response value) move {
	return move{fmt.Sprintf("Make the proof as the server would if the response were %s.", response.says), response.length, func(g *game) bool {
		h := hardware{response: response.get(g, make([]byte, protocol.MaxBits/8))}
		margins := make([]float64, g.Protocol.ResponseBits)
		h.Measure(nil, margins)
		g.messages[proof].Digest = g.Hash(protocol.Signs(margins), g.messages[request].Nonce, protocol.FromServer)
		return true
	}}
}

var sendProof = move{"Send the proof.", 0, func(g *game) bool {
	g.token.Exchange(g.messages[proof])
	return true
}}
