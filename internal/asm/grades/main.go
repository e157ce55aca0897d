// Command grades writes the vector loop with which package search looks a
// reference over. It must give the very bits that the Go loop does.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	build.TEXT("gradeAVX2", build.NOSPLIT, "func(confidence *float64, groups int, scale float64, grades *uint8, signs *uint64)")
	build.Pragma("noescape")
	build.Doc("gradeAVX2 writes the grades and the signs of groups > 0 of eight confidences.")
	pointer := func(name string) operand.Mem { return operand.Mem{Base: build.Load(build.Param(name), build.GP64())} }
	confidence, grades, signs := pointer("confidence"), pointer("grades"), pointer("signs")
	groups := build.Load(build.Param("groups"), build.GP64())
	scale, zero := build.YMM(), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("scale"), build.XMM()), scale)
	build.VXORPD(zero, zero, zero)
	magnitude, highest := splat(math.MaxInt64), splat(math.Float64bits(255))

	build.Label("group")
	var words [2]reg.VecVirtual
	var ones [2]reg.GPVirtual
	for half := range 2 {
		c, positive := build.YMM(), build.YMM()
		words[half], ones[half] = build.XMM(), build.GP32()
		build.VMOVUPD(confidence.Offset(32*half), c)
		build.VCMPPD(operand.U8(0x1e), zero, c, positive) // greater than
		build.VMOVMSKPD(positive, ones[half])
		build.VANDPD(magnitude, c, c)
		build.VMULPD(scale, c, c)
		build.VMINPD(highest, c, c) // in this order a NaN gives the highest
		build.VCVTTPD2DQY(c, words[half])
	}
	build.VPACKUSDW(words[1], words[0], words[0])
	build.VPACKUSWB(words[0], words[0], words[0])
	build.VMOVQ(words[0], grades)
	build.SHLL(operand.U8(4), ones[1])
	build.ORL(ones[1], ones[0])
	build.MOVB(ones[0].As8(), signs)

	build.ADDQ(operand.U8(64), confidence.Base)
	build.ADDQ(operand.U8(8), grades.Base)
	build.INCQ(signs.Base)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}

func splat(value uint64) reg.VecVirtual {
	word, low, vector := build.GP64(), build.XMM(), build.YMM()
	build.MOVQ(operand.U64(value), word)
	build.VMOVQ(word, low)
	build.VPBROADCASTQ(low, vector)
	return vector
}
