// Command dense writes the vector loops of package learn. They must give the very
// bits that the Go loops do, so none fuses a product with a sum.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	product("AVX2", build.YMM, 32)
	product("AVX512", build.ZMM, 64)
	tanh()
	throughTanh()
	build.Generate()
}

func word(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}

// product keeps a tile of 4 rows and 16 columns in registers.
func product(unit string, vector func() reg.VecVirtual, bytes int) {
	const rows = 4
	build.TEXT("product"+unit, build.NOSPLIT, "func(c, start, a, b *float32, tiles, depth, width, aRow, aColumn int)")
	build.Pragma("noescape")
	build.Doc("product" + unit + " writes 16 columns of tiles > 0 of four rows. The last three are strides, in bytes.")
	c, start, a, width, aRow, aColumn, three := word("c"), word("start"), word("a"), word("width"), word("aRow"), word("aColumn"), build.GP64()
	build.LEAQ(operand.Mem{Base: aRow, Index: aRow, Scale: 2}, three)
	repeat("tile", word("tiles"), func() {
		var sums [rows][]reg.VecVirtual
		for r := range sums {
			for at := 0; at < 64; at += bytes {
				sums[r] = append(sums[r], vector())
				build.VMOVUPS(operand.Mem{Base: start, Disp: at}, sums[r][at/bytes])
			}
		}
		from, b := build.GP64(), word("b")
		build.MOVQ(a, from)
		repeat("term", word("depth"), func() {
			var row []reg.VecVirtual
			for at := 0; at < 64; at += bytes {
				row = append(row, vector())
				build.VMOVUPS(operand.Mem{Base: b, Disp: at}, row[at/bytes])
			}
			for r, place := range [rows]operand.Mem{{Base: from}, {Base: from, Index: aRow, Scale: 1}, {Base: from, Index: aRow, Scale: 2}, {Base: from, Index: three, Scale: 1}} {
				factor := vector()
				build.VBROADCASTSS(place, factor)
				for i, sum := range sums[r] {
					term := vector()
					build.VMULPS(row[i], factor, term)
					build.VADDPS(term, sum, sum)
				}
			}
			build.ADDQ(aColumn, from)
			build.ADDQ(width, b)
		})
		for _, row := range sums {
			for i, sum := range row {
				build.VMOVUPS(sum, operand.Mem{Base: c, Disp: i * bytes})
			}
			build.ADDQ(width, c)
		}
		build.LEAQ(operand.Mem{Base: a, Index: aRow, Scale: 4}, a)
	})
	build.VZEROUPPER()
	build.RET()
}

func tanh() {
	build.TEXT("tanhAVX2", build.NOSPLIT, "func(x *float32, groups int, constants *[9]float32)")
	build.Pragma("noescape")
	build.Doc("tanhAVX2 replaces groups > 0 of eight values.")
	at, table := operand.Mem{Base: word("x")}, operand.Mem{Base: word("constants")}
	var k [9]reg.VecVirtual
	for i := range k {
		k[i] = build.YMM()
		build.VBROADCASTSS(table.Offset(4*i), k[i])
	}
	repeat("group", word("groups"), func() {
		x, square, above, below := build.YMM(), build.YMM(), build.YMM(), build.YMM()
		build.VMAXPS(at, k[0], x)
		build.VMINPS(x, k[1], x)
		build.VMULPS(x, x, square)
		build.VADDPS(k[2], square, above)
		build.VMULPS(k[5], square, below)
		build.VADDPS(k[6], below, below)
		for i := range 2 {
			build.VMULPS(square, above, above)
			build.VADDPS(k[3+i], above, above)
			build.VMULPS(square, below, below)
			build.VADDPS(k[7+i], below, below)
		}
		build.VMULPS(x, above, above)
		build.VDIVPS(below, above, above)
		build.VMOVUPS(above, at)
		build.ADDQ(operand.U8(32), at.Base)
	})
	build.VZEROUPPER()
	build.RET()
}

func throughTanh() {
	build.TEXT("throughTanhAVX2", build.NOSPLIT, "func(slopes, outputs *float32, groups int, one float32)")
	build.Pragma("noescape")
	build.Doc("throughTanhAVX2 replaces groups > 0 of eight slopes.")
	slopes, outputs, one := operand.Mem{Base: word("slopes")}, operand.Mem{Base: word("outputs")}, build.YMM()
	build.VBROADCASTSS(build.Load(build.Param("one"), build.XMM()), one)
	repeat("group", word("groups"), func() {
		v := build.YMM()
		build.VMOVUPS(outputs, v)
		build.VMULPS(v, v, v)
		build.VSUBPS(v, one, v)
		build.VMULPS(slopes, v, v)
		build.VMOVUPS(v, slopes)
		build.ADDQ(operand.U8(32), slopes.Base)
		build.ADDQ(operand.U8(32), outputs.Base)
	})
	build.VZEROUPPER()
	build.RET()
}
