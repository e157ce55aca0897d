package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// constant returns a vector in memory, as there are too few registers for them all.
func constant(name string, words ...uint64) operand.Mem {
	at := build.GLOBL(name, build.RODATA|build.NOPTR)
	for i := range 4 {
		build.DATA(8*i, operand.U64(words[i%len(words)]))
	}
	return at
}

// avx2 does a group as two halves. It has no product of 64 bits, and makes each from three of 32.
func avx2() (draw, add func(group)) {
	var low, high [3]operand.Mem
	for i, factor := range []uint64{golden, firstFactor, secondFactor} {
		low[i], high[i] = constant(fmt.Sprint("low", i), factor&0xffffffff), constant(fmt.Sprint("high", i), factor>>32)
	}
	// An index is raised by 2^31, to make it unsigned, and the key lowered to match.
	step := uint64(golden)
	raise, lowered := constant("raise", 1<<31), constant("lowered", step-step<<31)
	firstCell, lastCell := constant("firstCell", exactCells), constant("lastCell", 1<<quantileBits-1-exactCells)
	fraction, order := constant("fraction", 0xffffff), constant("order", 2<<32, 6<<32|4, 3<<32|1, 7<<32|5)

	key, weight, evenThenOdd, first, word := build.YMM(), build.YMM(), build.YMM(), build.YMM(), build.XMM()
	build.VMOVQ(build.Load(build.Param("key"), build.GP64()), word)
	build.VPBROADCASTQ(word, key)
	build.VPADDQ(lowered, key, key)
	build.VBROADCASTSD(build.Load(build.Param("weight"), build.XMM()), weight)
	build.VMOVDQU(order, evenThenOdd)
	build.VMOVDQU(firstCell, first)

	draw = func(g group) {
		for half := range 2 {
			z, cross, other := build.YMM(), build.YMM(), build.YMM()
			fold := func(by uint8) {
				build.VPSRLQ(operand.U8(by), z, cross)
				build.VPXOR(cross, z, z)
			}
			multiply := func(factor int, wide bool) {
				build.VPMULUDQ(high[factor], z, cross)
				if wide {
					build.VPSRLQ(operand.U8(32), z, other)
					build.VPMULUDQ(low[factor], other, other)
					build.VPADDQ(other, cross, cross)
				}
				build.VPSLLQ(operand.U8(32), cross, cross)
				build.VPMULUDQ(low[factor], z, z)
				build.VPADDQ(cross, z, z)
			}
			build.VPMOVZXDQ(g.indices.Offset(16*half), z)
			build.VPXOR(raise, z, z)
			multiply(0, false)
			build.VPADDQ(key, z, z)
			fold(30)
			multiply(1, true)
			fold(27)
			multiply(2, true)
			fold(31)
			build.VMOVDQA(z, g.words.Offset(32*half))
		}
	}
	return draw, func(g group) {
		var inTail [2]reg.GPVirtual
		for half := range 2 {
			z, other := build.YMM(), build.YMM()
			build.VMOVDQA(g.words.Offset(32*half), z)
			cell, pairs, outside := build.YMM(), build.YMM(), build.YMM()
			build.VPSRLQ(operand.U8(64-quantileBits), z, cell)
			build.VPCMPGTQ(cell, first, outside)
			build.VPCMPGTQ(lastCell, cell, other)
			build.VPOR(other, outside, outside)

			slope := build.XMM()
			build.VPERMD(g.entries().Offset(32*half), evenThenOdd, pairs)
			build.VEXTRACTI128(operand.U8(1), pairs, slope)
			build.VPSRLQ(operand.U8(40-quantileBits), z, z)
			build.VPAND(fraction, z, z)
			build.VPERMD(z, evenThenOdd, z)
			build.VCVTDQ2PS(z.AsX(), z.AsX())
			build.VMULPS(slope, z.AsX(), z.AsX())
			build.VADDPS(pairs.AsX(), z.AsX(), z.AsX())
			build.VCVTPS2PD(z.AsX(), z)
			build.VMULPD(weight, z, z)
			build.VADDPD(g.values.Offset(32*half), z, z)
			build.VBLENDVPD(outside, g.values.Offset(32*half), z, z)
			build.VMOVUPD(z, g.values.Offset(32*half))
			inTail[half] = build.GP32()
			build.VMOVMSKPD(outside, inTail[half])
		}
		build.SHLL(operand.U8(4), inTail[1])
		build.ORL(inTail[1], inTail[0])
		build.MOVB(inTail[0].As8(), g.tails)
	}
}
