// Command normals writes the vector loop of engine.Key.AddNormals. It must give
// the very bits that the Go loop does, so it fuses no multiply with an add.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// As in package engine.
const quantileBits, exactCells = 11, 8

func main() {
	build.ConstraintExpr("amd64,!purego")
	build.TEXT("addBodies", build.NOSPLIT, "func(values *float64, indices *int32, groups int, key uint64, weight float64, table *float32, tails *uint8)")
	build.Pragma("noescape")
	build.Doc("addBodies does groups > 0 of eight values, but for those in the tails, for which it sets a bit in each group's byte.")
	pointer := func(name string) operand.Mem { return operand.Mem{Base: build.Load(build.Param(name), build.GP64())} }
	values, indices, table, tails := pointer("values"), pointer("indices"), pointer("table"), pointer("tails")
	groups := build.Load(build.Param("groups"), build.GP64())
	key, weight := build.ZMM(), build.ZMM()
	build.VPBROADCASTQ(build.Load(build.Param("key"), build.GP64()), key)
	build.VBROADCASTSD(build.Load(build.Param("weight"), build.XMM()), weight)
	golden, first, second := splat(0x9e3779b97f4a7c15), splat(0xbf58476d1ce4e5b9), splat(0x94d049bb133111eb)
	edge, body, fraction := splat(exactCells), splat(1<<quantileBits-2*exactCells), splat(0xffffff)
	build.VPADDQ(golden, key, key)

	build.Label("group")
	z, shifted := build.ZMM(), build.ZMM()
	fold := func(by uint8) {
		build.VPSRLQ(operand.U8(by), z, shifted)
		build.VPXORQ(shifted, z, z)
	}
	build.VPMOVSXDQ(indices, z)
	build.VPMULLQ(golden, z, z)
	build.VPADDQ(key, z, z)
	fold(30)
	build.VPMULLQ(first, z, z)
	fold(27)
	build.VPMULLQ(second, z, z)
	fold(31)

	cell, pairs, all, inBody := build.ZMM(), build.ZMM(), build.K(), build.K()
	build.VPSRLQ(operand.U8(64-quantileBits), z, cell)
	build.VPSUBQ(edge, cell, shifted)
	build.VPCMPUQ(operand.U8(1), body, shifted, inBody) // less than
	build.KXNORB(inBody, inBody, all)
	build.VPXORQ(pairs, pairs, pairs)
	build.VPGATHERQQ(table.Idx(cell, 8), all, pairs)

	start, slope, within := build.YMM(), build.YMM(), build.YMM()
	build.VPMOVQD(pairs, start)
	build.VPSRLQ(operand.U8(32), pairs, pairs)
	build.VPMOVQD(pairs, slope)
	build.VPSRLQ(operand.U8(40-quantileBits), z, z)
	build.VPANDQ(fraction, z, z)
	build.VCVTQQ2PS(z, within)
	build.VMULPS(slope, within, within)
	build.VADDPS(start, within, within)
	build.VCVTPS2PD(within, z)
	build.VMULPD(weight, z, z)
	build.VMOVUPD(values, shifted)
	build.VADDPD(z, shifted, inBody, shifted)
	build.VMOVUPD(shifted, values)
	build.KNOTB(inBody, inBody)
	build.KMOVB(inBody, tails)

	build.ADDQ(operand.U8(64), values.Base)
	build.ADDQ(operand.U8(32), indices.Base)
	build.INCQ(tails.Base)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}

func splat(value uint64) reg.VecVirtual {
	word, vector := build.GP64(), build.ZMM()
	build.MOVQ(operand.U64(value), word)
	build.VPBROADCASTQ(word, vector)
	return vector
}
