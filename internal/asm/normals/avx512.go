package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func avx512() (draw, add func(group)) {
	key, weight := build.ZMM(), build.ZMM()
	build.VPBROADCASTQ(build.Load(build.Param("key"), build.GP64()), key)
	build.VBROADCASTSD(build.Load(build.Param("weight"), build.XMM()), weight)
	step, first, second := splat(golden), splat(firstFactor), splat(secondFactor)
	edge, body, fraction := splat(exactCells), splat(1<<quantileBits-2*exactCells), splat(0xffffff)
	build.VPADDQ(step, key, key)
	evenThenOdd := build.ZMM()
	build.VPMOVZXBD(constant("halves", 0x0e0c0a0806040200, 0x0f0d0b0907050301), evenThenOdd)

	draw = func(g group) {
		z, shifted := build.ZMM(), build.ZMM()
		fold := func(by uint8) {
			build.VPSRLQ(operand.U8(by), z, shifted)
			build.VPXORQ(shifted, z, z)
		}
		build.VPMOVSXDQ(g.indices, z)
		build.VPMULLQ(step, z, z)
		build.VPADDQ(key, z, z)
		fold(30)
		build.VPMULLQ(first, z, z)
		fold(27)
		build.VPMULLQ(second, z, z)
		fold(31)
		build.VMOVDQA64(z, g.words)
	}
	return draw, func(g group) {
		z, shifted, pairs, inBody := build.ZMM(), build.ZMM(), build.ZMM(), build.K()
		build.VMOVDQA64(g.words, z)
		build.VPSRLQ(operand.U8(64-quantileBits), z, shifted)
		build.VPSUBQ(edge, shifted, shifted)
		build.VPCMPUQ(operand.U8(1), body, shifted, inBody) // less than

		slope, within := build.YMM(), build.YMM()
		build.VPERMD(g.entries(), evenThenOdd, pairs)
		build.VEXTRACTI64X4(operand.U8(1), pairs, slope)
		build.VPSRLQ(operand.U8(40-quantileBits), z, z)
		build.VPANDQ(fraction, z, z)
		build.VCVTQQ2PS(z, within)
		build.VMULPS(slope, within, within)
		build.VADDPS(pairs.AsY(), within, within)
		build.VCVTPS2PD(within, z)
		build.VMULPD(weight, z, z)
		build.VMOVUPD(g.values, shifted)
		build.VADDPD(z, shifted, inBody, shifted)
		build.VMOVUPD(shifted, g.values)
		build.KNOTB(inBody, inBody)
		build.KMOVB(inBody, g.tails)
	}
}

func splat(value uint64) reg.VecVirtual {
	word, vector := build.GP64(), build.ZMM()
	build.MOVQ(operand.U64(value), word)
	build.VPBROADCASTQ(word, vector)
	return vector
}
