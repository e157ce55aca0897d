// Command blake2s writes the vector kernels of package search. The generators are
// a module of their own, so that avo is no dependency of the product. Run
// `make generate`.
//
// A kernel runs one BLAKE2s compression (RFC 7693) in each lane. The message of
// a lane is a base response, broadcast, XORed with that lane's column of a
// table, which holds its flipped bits and the nonce.
package main

import (
	"flag"
	"log"
	"os"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var arm64 = flag.String("arm64", "", "the `file` for the NEON kernels")

func main() {
	build.ConstraintExpr("amd64,!purego")
	rotations := byteRotations()
	for _, s := range shapes {
		avx512(begin("AVX512", s))
		avx2(begin("AVX2", s), rotations)
	}
	build.Generate()
	if err := os.WriteFile(*arm64, neon(), 0o666); err != nil {
		log.Fatal(err)
	}
}

// The layouts of search.job, search.batch and search.laneTable, in bytes.
const (
	laneRow     = 64
	stateOffset = 16 * laneRow
	wantOffset  = stateOffset + 16*4
	tableOffset = 32
	batchSize   = 40
	tableShift  = 9
)

// kernel holds the arguments of the function being written.
type kernel struct {
	shape
	job, batch             operand.Mem
	tables, index, batches reg.Register
}

// begin opens a function and its loop over the batches.
func begin(unit string, s shape) kernel {
	name := "scan" + s.name + unit
	build.TEXT(name, 0, "func(job, tables *uint32, batches *uint64, n int) int")
	build.Pragma("noescape")
	build.Doc(name + " returns the first of n > 0 batches in which a lane's digest starts with the wanted word, or n.")
	k := kernel{
		shape:   s,
		job:     operand.Mem{Base: build.Load(build.Param("job"), build.GP64())},
		tables:  build.Load(build.Param("tables"), build.GP64()),
		batch:   operand.Mem{Base: build.Load(build.Param("batches"), build.GP64())},
		batches: build.Load(build.Param("n"), build.GP64()),
		index:   build.GP64(),
	}
	build.XORQ(k.index, k.index)
	return k
}

// tableOf returns where a batch's lanes are.
func (k kernel) tableOf(batch operand.Mem) operand.Mem {
	table := build.GP64()
	build.MOVQ(batch.Offset(tableOffset), table)
	build.SHLQ(operand.U8(tableShift), table)
	build.ADDQ(k.tables, table)
	return operand.Mem{Base: table}
}

// alignedStack reserves n vectors of a size, at a multiple of that size.
func alignedStack(size, n int) operand.Mem {
	stack := operand.Mem{Base: build.GP64()}
	build.LEAQ(build.AllocLocal(size*(n+1)).Offset(size-1), stack.Base)
	build.ANDQ(operand.I8(-size), stack.Base)
	return stack
}

// advance moves to the next batch, and leaves the loop after the last.
func (k kernel) advance() {
	build.ADDQ(operand.U8(batchSize), k.batch.Base)
	build.INCQ(k.index)
	build.CMPQ(k.index, k.batches)
	build.JAE(operand.LabelRef("done"))
}

// end closes the loop, which starts at the label "batch" and leaves by "done".
func (k kernel) end() {
	build.JMP(operand.LabelRef("batch"))
	build.Label("done")
	build.VZEROUPPER()
	build.Store(k.index, build.ReturnIndex(0))
	build.RET()
}
