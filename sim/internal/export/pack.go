package export

import "treverse/protocol"

// pack returns the first n bits in whole bytes, with bit i at bit i mod 8 of byte i/8.
func pack(bits protocol.Bits, n int) []byte {
	b := make([]byte, (n+7)/8)
	for i := range n {
		if bits.Bit(i) {
			b[i/8] |= 1 << (i % 8)
		}
	}
	return b
}
