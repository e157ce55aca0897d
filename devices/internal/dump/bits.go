package dump

// Bits is a string of cells. Cell i is bit i%8 of byte i/8.
type Bits struct {
	Bytes []byte
	Len   int
}

// FromBytes returns the cells of some memory.
func FromBytes(memory []byte) Bits { return Bits{memory, 8 * len(memory)} }

// At returns a cell, as 0 or 1.
func (b *Bits) At(cell int) byte { return b.Bytes[cell/8] >> (cell % 8) & 1 }

// AppendBit adds a cell.
func (b *Bits) AppendBit(bit byte) {
	if b.Len%8 == 0 {
		b.Bytes = append(b.Bytes, 0)
	}
	b.Bytes[b.Len/8] |= bit << (b.Len % 8)
	b.Len++
}

// Append adds the cells of more.
func (b *Bits) Append(more Bits) {
	if b.Len%8 == 0 {
		b.Bytes, b.Len = append(b.Bytes, more.Bytes...), b.Len+more.Len
		return
	}
	for i := range more.Len {
		b.AppendBit(more.At(i))
	}
}

// slice returns a copy of the cells from one up to another.
func (b *Bits) slice(from, to int) (part Bits) {
	part.Bytes = make([]byte, 0, (to-from+7)/8)
	if from%8 == 0 && to%8 == 0 {
		return FromBytes(append(part.Bytes, b.Bytes[from/8:to/8]...))
	}
	for i := from; i < to; i++ {
		part.AppendBit(b.At(i))
	}
	return part
}
