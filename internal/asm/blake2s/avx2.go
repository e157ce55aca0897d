package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// byteRotations holds the shuffles that rotate each word right by 8, then by 16.
func byteRotations() operand.Mem {
	table := build.GLOBL("rotations", build.RODATA|build.NOPTR)
	for i := range 64 {
		build.DATA(i, operand.U8(i&12|(i+1+i/32)&3))
	}
	return table
}

// avx2 hashes the 16 lanes as two halves of 8. The state takes every register,
// so the message lives on the stack, and word 0 steps aside while a rotation
// that needs a spare register is under way.
func avx2(k kernel, rotations operand.Mem) {
	var v [16]reg.VecVirtual
	for i := range v {
		v[i] = build.YMM()
	}
	stack := alignedStack(32, k.varying+1)
	aside := stack.Offset(32 * k.varying)
	half := build.GP64()

	build.Label("batch")
	lanes := k.tableOf(k.batch).Idx(half, 1)
	build.XORQ(half, half)
	build.Label("half")
	for i := range k.varying {
		build.VPBROADCASTD(k.batch.Offset(4*i), v[i])
		build.VPXOR(lanes.Offset(laneRow*i), v[i], v[i])
		build.VMOVDQA(v[i], stack.Offset(32*i))
	}
	for i := range v {
		build.VPBROADCASTD(k.job.Offset(stateOffset+4*i), v[i])
	}

	spare := false
	needSpare := func(need bool) {
		if need && !spare {
			build.VMOVDQA(v[0], aside)
		} else if spare && !need {
			build.VMOVDQA(aside, v[0])
		}
		spare = need
	}
	for _, s := range k.compression() {
		needSpare(s.by%8 != 0)
		switch to := v[s.to]; {
		case s.action == addMessage && s.from < k.varying:
			build.VPADDD(stack.Offset(32*s.from), to, to)
		case s.action == addMessage:
			build.VPADDD(k.job.Offset(laneRow*s.from), to, to)
		case s.action == addState:
			build.VPADDD(v[s.from], to, to)
		case spare:
			build.VPXOR(v[s.from], to, to)
			build.VPSRLD(operand.U8(s.by), to, v[0])
			build.VPSLLD(operand.U8(32-s.by), to, to)
			build.VPOR(v[0], to, to)
		default:
			build.VPXOR(v[s.from], to, to)
			build.VPSHUFB(rotations.Offset(4*s.by-32), to, to)
		}
	}
	needSpare(false)
	build.VPXOR(v[8], v[0], v[0])
	build.VPBROADCASTD(k.job.Offset(wantOffset), v[1])
	build.VPCMPEQD(v[1], v[0], v[0])
	build.VPTEST(v[0], v[0])
	build.JNZ(operand.LabelRef("done"))
	build.XORQ(operand.U8(32), half)
	build.JNZ(operand.LabelRef("half"))
	k.advance()
	k.end()
}
