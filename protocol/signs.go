package protocol

// packSigns sets bit i, which must be clear, if value i is above zero. Beyond 256 values the bits wrap around.
func packSigns(values []float64, bits *[4]uint64) {
	for i := packVectors(values, bits); i < len(values); i++ {
		var one uint64
		if values[i] > 0 {
			one = 1
		}
		bits[i>>6&3] |= one << (i & 63)
	}
}
