package protocol

// packSigns sets bit i, which must be clear, if value i is above zero. Beyond 256 values the bits wrap around.
func packSigns(values []float64, bits *[4]uint64) {
	for i := packVectors(values, bits); i < len(values); {
		// A word is gathered first, as changing it in memory bit by bit is slow.
		place, word := i>>6, uint64(0)
		for ; i < len(values) && i>>6 == place; i++ {
			var one uint64
			if values[i] > 0 {
				one = 1
			}
			word |= one << (i & 63)
		}
		bits[place&3] |= word
	}
}
