// Command normals writes the vector loops of engine.Key.AddNormals. They must give
// the very bits that the Go loop does, so they fuse no multiply with an add.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// As in package engine.
const (
	quantileBits, exactCells          = 11, 8
	golden, firstFactor, secondFactor = 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	function("addBodiesAVX512", avx512)
	function("addBodiesAVX2", avx2)
	build.Generate()
}

// mostGroups is as in package engine.
const mostGroups = 64

// A group is where eight values, their indices, their random words and their byte of tails are.
type group struct{ values, indices, words, tails operand.Mem }

// entries is where the group's entries of the table wait.
func (g group) entries() operand.Mem { return g.words.Offset(64 * mostGroups) }

// function writes three loops over the groups, which draw their words, look those up, and add the result.
// As one, its chain of steps would be too long for the processor to overlap with the next.
func function(name string, unit func() (draw, add func(group))) {
	build.TEXT(name, 0, "func(values *float64, indices *int32, groups int, key uint64, weight float64, table *float32, tails *uint8)")
	build.Pragma("noescape")
	build.Doc(name + " does 1 to 64 groups of eight values, but for those in the tails, for which it sets a bit in each group's byte.")
	pointer := func(name string) operand.Mem { return operand.Mem{Base: build.Load(build.Param(name), build.GP64())} }
	g := group{pointer("values"), pointer("indices"), operand.Mem{Base: build.GP64()}, pointer("tails")}
	words := build.AllocLocal(64 * (2*mostGroups + 1))
	loop := func(label string, body func()) {
		left := build.Load(build.Param("groups"), build.GP64())
		build.LEAQ(words.Offset(63), g.words.Base)
		build.ANDQ(operand.I8(-64), g.words.Base)
		build.Label(label)
		body()
		build.ADDQ(operand.U8(64), g.words.Base)
		build.DECQ(left)
		build.JNZ(operand.LabelRef(label))
	}
	table := pointer("table")
	draw, add := unit()
	loop("draw", func() {
		draw(g)
		build.ADDQ(operand.U8(32), g.indices.Base)
	})
	loop("look", func() {
		// A gather is slower than these, on an Ice Lake by a quarter of the whole function.
		for i := range 8 {
			cell := build.GP64()
			build.MOVWQZX(g.words.Offset(8*i+6), cell)
			build.SHRL(operand.U8(16-quantileBits), cell.As32())
			build.MOVQ(table.Idx(cell, 8), cell)
			build.MOVQ(cell, g.entries().Offset(8*i))
		}
	})
	loop("add", func() {
		add(g)
		build.INCQ(g.tails.Base)
		build.ADDQ(operand.U8(64), g.values.Base)
	})
	build.VZEROUPPER()
	build.RET()
}
