package adversary

import (
	"math"

	"treverse/protocol"
)

// LastAccepted returns the last counter that the server has accepted from a one-way token, and 0 under any
// other protocol. Counters travel in clear, so an adversary is taken to know it.
func LastAccepted(t Target) uint32 {
	if lab, isLab := t.(Lab); isLab {
		t = lab.Target
	}
	if known, ok := t.(interface{ LastAccepted() uint32 }); ok {
		return known.LastAccepted()
	}
	return 0
}

// forge has a false token answer a question. A one-way token is asked nothing, so it then states a random payload
// under some counter of the window. One that the server would refuse unseen would put nothing to the test.
func forge(t Target, token *protocol.Token, ask protocol.Message) (protocol.Message, error) {
	return forgeAt(t, token, ask, 0)
}

// forgeAt is forge under a given counter, unless that is 0.
func forgeAt(t Target, token *protocol.Token, ask protocol.Message, counter uint32) (protocol.Message, error) {
	b := t.Brief()
	if !b.Protocol.Uses("window") {
		return token.Forge(ask)
	}
	payload := make([]byte, b.Protocol.PayloadBytes)
	for i := range payload {
		payload[i] = byte(b.Random.Below(256))
	}
	if counter == 0 {
		counter = uint32(min(math.MaxUint32, uint64(LastAccepted(t))+1+uint64(b.Random.Below(b.Protocol.Window))))
	}
	return token.Send(b.Identity, counter-1, func(uint32) error { return nil }, payload)
}

// holdBack is skim on a one-way token. Each attempt jams a message, and delivers it only
// after it has jammed another, by when the first is out of date.
func holdBack(t Target) (attempt func()) {
	return func() {
		line := t.CallToken()
		older := line.Exchange(protocol.Message{Step: protocol.Ask})
		line.Exchange(protocol.Message{Step: protocol.Ask})
		t.CallServer().Exchange(older)
	}
}
