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

// function writes a loop over groups of eight values. body sets the label "group", and does one.
func function(name string, body func(values, indices, table, tails operand.Mem)) {
	build.TEXT(name, build.NOSPLIT, "func(values *float64, indices *int32, groups int, key uint64, weight float64, table *float32, tails *uint8)")
	build.Pragma("noescape")
	build.Doc(name + " does groups > 0 of eight values, but for those in the tails, for which it sets a bit in each group's byte.")
	pointer := func(name string) operand.Mem { return operand.Mem{Base: build.Load(build.Param(name), build.GP64())} }
	values, indices, table, tails := pointer("values"), pointer("indices"), pointer("table"), pointer("tails")
	groups := build.Load(build.Param("groups"), build.GP64())
	body(values, indices, table, tails)
	build.ADDQ(operand.U8(64), values.Base)
	build.ADDQ(operand.U8(32), indices.Base)
	build.INCQ(tails.Base)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
}
