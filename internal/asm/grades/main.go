// Command grades writes the vector loops with which package search looks a
// reference over. They must give the very bits that the Go loops do.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	grade()
	upTo()
	keys()
	below()
	build.Generate()
}

func pointer(name string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name), build.GP64())}
}

func upTo() {
	build.TEXT("upToAVX2", build.NOSPLIT, "func(grades *[256]uint8, last uint8, found *uint64)")
	build.Pragma("noescape")
	build.Doc("upToAVX2 writes 256 bits, with a 1 for each grade that is at most last.")
	grades, found, word, last := pointer("grades"), pointer("found"), build.GP64(), build.YMM()
	build.Load(build.Param("last"), word)
	build.VMOVQ(word, last.AsX())
	build.VPBROADCASTB(last.AsX(), last)
	for i := range 4 {
		var masks [2]reg.GPVirtual
		for half := range masks {
			within := build.YMM()
			masks[half] = build.GP64()
			build.VPMAXUB(grades.Offset(64*i+32*half), last, within)
			build.VPCMPEQB(within, last, within)
			build.VPMOVMSKB(within, masks[half].As32())
		}
		build.SHLQ(operand.U8(32), masks[1])
		build.ORQ(masks[1], masks[0])
		build.MOVQ(masks[0], found.Offset(8*i))
	}
	build.VZEROUPPER()
	build.RET()
}

func grade() {
	build.TEXT("gradeAVX2", build.NOSPLIT, "func(confidence *float64, groups int, scale float64, grades *uint8, signs *uint64)")
	build.Pragma("noescape")
	build.Doc("gradeAVX2 writes the grades and the signs of groups > 0 of eight confidences.")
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
}

func splat(value uint64) reg.VecVirtual {
	word, low, vector := build.GP64(), build.XMM(), build.YMM()
	build.MOVQ(operand.U64(value), word)
	build.VMOVQ(word, low)
	build.VPBROADCASTQ(low, vector)
	return vector
}
