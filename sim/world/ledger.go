package world

import "treverse/protocol"

// ledger holds the response behind each of some digests, for count mode.
type ledger map[protocol.Digest]protocol.Bits

func (l *ledger) note(digest protocol.Digest, response protocol.Bits) {
	if *l == nil {
		*l = ledger{}
	}
	(*l)[digest] = response
}
