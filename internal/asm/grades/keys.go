package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// eachGroup repeats body for each group of four words, and moves the pointers on.
func eachGroup(body func(), pointers ...operand.Mem) {
	groups := build.Load(build.Param("groups"), build.GP64())
	build.Label("group")
	body()
	for _, p := range pointers {
		build.ADDQ(operand.U8(32), p.Base)
	}
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
}

func keys() {
	build.TEXT("keysAVX2", build.NOSPLIT, "func(confidence *float64, groups int, keys *uint64)")
	build.Pragma("noescape")
	build.Doc("keysAVX2 writes keyOf for groups > 0 of four confidences.")
	confidence, keys := pointer("confidence"), pointer("keys")
	magnitude, four, positions := splat(math.MaxInt64&^0xff), splat(4), build.YMM()
	build.VPMOVZXBQ(splat(0x03020100).AsX(), positions)
	eachGroup(func() {
		key := build.YMM()
		build.VPAND(confidence, magnitude, key)
		build.VPOR(positions, key, key)
		build.VMOVDQU(key, keys)
		build.VPADDQ(four, positions, positions)
	}, confidence, keys)
	build.VZEROUPPER()
	build.RET()
}

func below() {
	build.TEXT("belowAVX2", build.NOSPLIT, "func(keys *uint64, groups int, key uint64) int")
	build.Pragma("noescape")
	build.Doc("belowAVX2 counts the keys that are less than one, among groups > 0 of four.")
	keys, word, key, counts := pointer("keys"), build.GP64(), build.YMM(), build.YMM()
	build.Load(build.Param("key"), word)
	build.VMOVQ(word, key.AsX())
	build.VPBROADCASTQ(key.AsX(), key)
	build.VPXOR(key, key, counts)
	eachGroup(func() {
		less := build.YMM()
		build.VPCMPGTQ(keys, key, less)
		build.VPSUBQ(less, counts, counts)
	}, keys)
	upper := build.XMM()
	build.VEXTRACTI128(operand.U8(1), counts, upper)
	build.VPADDQ(upper, counts.AsX(), counts.AsX())
	build.VPSRLDQ(operand.U8(8), counts.AsX(), upper)
	build.VPADDQ(upper, counts.AsX(), counts.AsX())
	build.VMOVQ(counts.AsX(), word)
	build.Store(word, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}
