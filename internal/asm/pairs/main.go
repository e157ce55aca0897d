// Command pairs writes the vector loops with which package silicon compares pairs
// of oscillators. They must give the very bits that the Go loops do.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	pairs()
	differences()
	within()
	build.Generate()
}

func pointer(name string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name), build.GP64())}
}

func broadcast(name string) reg.VecVirtual {
	vector := build.YMM()
	build.VBROADCASTSD(build.Load(build.Param(name), build.XMM()), vector)
	return vector
}

// loop repeats body for each group, and moves each pointer on by its stride.
func loop(body func(), pointers []operand.Mem, strides ...uint8) {
	groups := build.Load(build.Param("groups"), build.GP64())
	build.Label("group")
	body()
	for i, p := range pointers {
		build.ADDQ(operand.U8(strides[i]), p.Base)
	}
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
}

// pairs divides in floating point. With half added, an index of up to 31 bits is never near enough to a multiple to round across it.
func pairs() {
	build.TEXT("pairsAVX2", build.NOSPLIT, "func(subs *uint64, groups int, cells *int32, oscillators int32, reciprocal, half float64)")
	build.Pragma("noescape")
	build.Doc("pairsAVX2 writes the two cells of each of groups > 0 of four sub-challenges.")
	subs, cells := pointer("subs"), pointer("cells")
	reciprocal, half, n, minusOne := broadcast("reciprocal"), broadcast("half"), build.XMM(), build.XMM()
	build.VMOVD(build.Load(build.Param("oscillators"), build.GP32()), n)
	build.VPBROADCASTD(n, n)
	build.VPCMPEQD(n, n, minusOne)
	loop(func() {
		a, b, other, wide := build.XMM(), build.XMM(), build.XMM(), build.YMM()
		for i, to := range []reg.VecVirtual{a, b} {
			build.VMOVDQU(subs.Offset(32*i), to)
			build.VPUNPCKLDQ(subs.Offset(32*i+16), to, to)
		}
		build.VPUNPCKLQDQ(b, a, a)
		build.VCVTDQ2PD(a, wide)
		build.VADDPD(half, wide, wide)
		build.VMULPD(reciprocal, wide, wide)
		build.VCVTTPD2DQY(wide, b)
		build.VPMULLD(n, b, other)
		build.VPSUBD(other, a, a)
		build.VPADDD(a, b, b)
		build.VPSUBD(minusOne, b, b)
		build.VPSUBD(n, b, other)
		build.VPMINUD(other, b, b)
		build.VPMAXUD(a, b, other)
		build.VPMINUD(a, b, a)
		build.VPUNPCKLDQ(other, a, b)
		build.VMOVDQU(b, cells)
		build.VPUNPCKHDQ(other, a, b)
		build.VMOVDQU(b, cells.Offset(16))
	}, []operand.Mem{subs, cells}, 64, 32)
}

func differences() {
	build.TEXT("differencesAVX2", build.NOSPLIT, "func(values *float64, cells *int32, groups int, margins *float64, scale, offset, gradient float64)")
	build.Pragma("noescape")
	build.Doc("differencesAVX2 writes the margins of groups > 0 of four pairs.")
	values, cells, margins := pointer("values"), pointer("cells"), pointer("margins")
	scale, offset, gradient := broadcast("scale"), broadcast("offset"), broadcast("gradient")
	loop(func() {
		margin, slope, places := build.YMM(), build.YMM(), build.XMM()
		build.VMOVUPD(values, margin)
		build.VHSUBPD(values.Offset(32), margin, margin)
		build.VPERMPD(operand.U8(0b11_01_10_00), margin, margin)
		build.VMULPD(scale, margin, margin)
		build.VADDPD(offset, margin, margin)
		// These are the first cells less the second, so the slope is taken away.
		build.VMOVDQU(cells, places)
		build.VPHSUBD(cells.Offset(16), places, places)
		build.VCVTDQ2PD(places, slope)
		build.VMULPD(gradient, slope, slope)
		build.VSUBPD(slope, margin, margin)
		build.VMOVUPD(margin, margins)
	}, []operand.Mem{values, cells, margins}, 64, 32, 32)
}

func within() {
	build.TEXT("withinAVX2", build.NOSPLIT, "func(margins *float64, groups int, reach float64, marks *[4]uint64)")
	build.Pragma("noescape")
	build.Doc("withinAVX2 writes a byte of marks for each of groups > 0 of eight margins.")
	margins, marks, reach, allButSign := pointer("margins"), pointer("marks"), broadcast("reach"), build.YMM()
	build.VPCMPEQD(reach, reach, allButSign)
	build.VPSRLQ(operand.U8(1), allButSign, allButSign)
	loop(func() {
		halves := [2]reg.GPVirtual{build.GP32(), build.GP32()}
		for i, half := range halves {
			excess := build.YMM()
			build.VANDPD(margins.Offset(32*i), allButSign, excess)
			build.VSUBPD(reach, excess, excess)
			build.VMOVMSKPD(excess, half)
		}
		build.SHLL(operand.U8(4), halves[1])
		build.ORL(halves[1], halves[0])
		build.MOVB(halves[0].As8(), marks)
	}, []operand.Mem{margins, marks}, 64, 1)
}
