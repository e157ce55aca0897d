package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// avx512 hashes two batches at once: the four mixes of one leave the vector units
// waiting on one another's results. Their states take all 32 registers, so the
// messages live on the stack.
func avx512(k kernel) {
	var states [2][16]reg.VecVirtual
	for i := range 16 {
		states[0][i], states[1][i] = build.ZMM(), build.ZMM()
	}
	stack := alignedStack(64, 2*k.varying)
	message := func(batch, word int) operand.Mem {
		if word >= k.varying {
			return k.job.Offset(laneRow * word)
		}
		return stack.Offset(64 * (batch*k.varying + word))
	}

	build.Label("batch")
	// The last of an odd number of batches is paired with itself.
	second := operand.Mem{Base: build.GP64()}
	build.LEAQ(k.batch.Offset(batchSize), second.Base)
	next := build.GP64()
	build.LEAQ(operand.Mem{Base: k.index, Disp: 1}, next)
	build.CMPQ(next, k.batches)
	build.CMOVQEQ(k.batch.Base, second.Base)
	for b, batch := range []operand.Mem{k.batch, second} {
		v, lanes := states[b], k.tableOf(batch)
		for i := range k.varying {
			build.VPBROADCASTD(batch.Offset(4*i), v[i])
			build.VPXORD(lanes.Offset(laneRow*i), v[i], v[i])
			build.VMOVDQA32(v[i], message(b, i))
		}
		for i := range v {
			build.VPBROADCASTD(k.job.Offset(stateOffset+4*i), v[i])
		}
	}
	for _, s := range k.compression() {
		for b, v := range states {
			switch to := v[s.to]; s.action {
			case addMessage:
				build.VPADDD(message(b, s.from), to, to)
			case addState:
				build.VPADDD(v[s.from], to, to)
			case xorRotate:
				build.VPXORD(v[s.from], to, to)
				build.VPRORD(operand.U8(s.by), to, to)
			}
		}
	}
	for _, v := range states {
		build.VPXORD(v[8], v[0], v[0])
		hits := build.K()
		build.VPCMPEQD_BCST(k.job.Offset(wantOffset), v[0], hits)
		build.KORTESTW(hits, hits)
		build.JNZ(operand.LabelRef("done"))
		k.advance()
	}
	k.end()
}
