package search

import (
	"strings"
	"testing"

	"treverse/protocol"
)

func TestASearchRefusesAConfigThatWouldDropInput(t *testing.T) {
	var o Order
	o.Exhaustive(references(1, 1, 110), 4)
	for want, c := range map[string]*protocol.Config{
		"needs a Config":      nil,
		"NonceBits is 0":      {ResponseBits: 110},
		"NonceBits is 300":    {ResponseBits: 110, NonceBits: 300},
		"ResponseBits is 64":  {ResponseBits: 64, NonceBits: 128},
		"ResponseBits is 257": {ResponseBits: 257, NonceBits: 128},
		"take 65 bytes":       {ResponseBits: 256, NonceBits: 256, DomainSeparation: true},
	} {
		if _, err := o.Find(t.Context(), Target{Config: c, Nonce: protocol.Bits{1}}, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
