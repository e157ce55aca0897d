// Command blake2s writes the vector kernels of package search. The generators are
// a module of their own, so that avo is no dependency of the product. Run
// `make generate`.
//
// A kernel runs one BLAKE2s compression (RFC 7693) in each lane. The message of
// a lane is a base response, broadcast, XORed with that lane's column of a
// table, which holds its flipped bits and the nonce.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	initial := build.GLOBL("initial", build.RODATA|build.NOPTR)
	for i, word := range initialState() {
		build.DATA(4*i, operand.U32(word))
	}
	rotations := byteRotations()
	avx512(begin("scanAVX512", initial))
	avx2(begin("scanAVX2", initial), rotations)
	build.Generate()
}

// kernel holds the arguments of the function being written.
type kernel struct {
	job, base      operand.Mem
	initial        operand.Mem
	index, batches reg.Register
}

// The layout of search.job, and the words of a protocol.Bits.
const (
	laneRow       = 64
	lengthOffset  = 16 * laneRow
	wantOffset    = lengthOffset + 4
	responseWords = 8
)

// begin opens a function and its loop over the bases.
func begin(name string, initial operand.Mem) kernel {
	build.TEXT(name, 0, "func(job *[258]uint32, bases *[4]uint64, n int) int")
	build.Pragma("noescape")
	build.Doc(name + " returns the first of n > 0 bases at which a lane's digest starts with the wanted word, or n.")
	k := kernel{
		initial: initial,
		job:     operand.Mem{Base: build.Load(build.Param("job"), build.GP64())},
		base:    operand.Mem{Base: build.Load(build.Param("bases"), build.GP64())},
		batches: build.Load(build.Param("n"), build.GP64()),
		index:   build.GP64(),
	}
	build.XORQ(k.index, k.index)
	return k
}

// alignedStack reserves n vectors of a size, at a multiple of that size.
func alignedStack(size, n int) operand.Mem {
	stack := operand.Mem{Base: build.GP64()}
	build.LEAQ(build.AllocLocal(size*(n+1)).Offset(size-1), stack.Base)
	build.ANDQ(operand.I8(-size), stack.Base)
	return stack
}

// advance moves to the next base, and leaves the loop after the last.
func (k kernel) advance() {
	build.ADDQ(operand.U8(4*responseWords), k.base.Base)
	build.INCQ(k.index)
	build.CMPQ(k.index, k.batches)
	build.JAE(operand.LabelRef("done"))
}

// end closes the loop, which starts at the label "base" and leaves by "done".
func (k kernel) end() {
	build.JMP(operand.LabelRef("base"))
	build.Label("done")
	build.VZEROUPPER()
	build.Store(k.index, build.ReturnIndex(0))
	build.RET()
}
