// Command signs writes the vector loop of protocol.Signs.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	build.TEXT("packAVX", build.NOSPLIT, "func(values *float64, groups int, bits *[4]uint64)")
	build.Pragma("noescape")
	build.Doc("packAVX writes a byte for each of 1 to 32 groups of eight values.")
	values, bits := operand.Mem{Base: build.Load(build.Param("values"), build.GP64())}, operand.Mem{Base: build.Load(build.Param("bits"), build.GP64())}
	groups, zero := build.Load(build.Param("groups"), build.GP64()), build.YMM()
	build.VXORPD(zero, zero, zero)

	build.Label("group")
	low, high, positive := build.GP32(), build.GP32(), build.YMM()
	const less = operand.U8(0x11) // and false for a NaN
	build.VCMPPD(less, values, zero, positive)
	build.VMOVMSKPD(positive, low)
	build.VCMPPD(less, values.Offset(32), zero, positive)
	build.VMOVMSKPD(positive, high)
	build.SHLL(operand.U8(4), high)
	build.ORL(high, low)
	build.MOVB(low.As8(), bits)
	build.ADDQ(operand.U8(64), values.Base)
	build.INCQ(bits.Base)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}
