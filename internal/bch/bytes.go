package bch

// Signs returns a bit for each margin, which is true if that is positive.
func Signs(margins []float64) []bool {
	bits := make([]bool, len(margins))
	for i, m := range margins {
		bits[i] = m > 0
	}
	return bits
}

// Bytes returns bits as they travel: bit i is bit i mod 8 of byte i/8.
func Bytes(bits []bool) []byte {
	bytes := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		var b byte
		if bit {
			b = 1
		}
		bytes[i/8] |= b << (i % 8)
	}
	return bytes
}

// Unpack is the inverse of Bytes, for n bits.
func Unpack(bytes string, n int) []bool {
	bits := make([]bool, n)
	for i := range bits {
		bits[i] = bytes[i/8]>>(i%8)&1 == 1
	}
	return bits
}
