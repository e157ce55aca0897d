package search

import (
	"cmp"
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

func TestMain(m *testing.M) { check.Seeded(m) }

// references returns n predictions of k bits that differ as drift would make
// them. Rounding makes ties, as counted enrolments do.
func references(seed uint64, n, k int) []Reference {
	random, refs := engine.Key(seed).Stream(), make([]Reference, n)
	for range k {
		x := random.Normal()
		for i := range refs {
			refs[i].Confidence = append(refs[i].Confidence, math.Round(200*(x+0.1*random.Normal()))/200)
			refs[i].Sigma = 0.15
		}
	}
	return refs
}

func drawReferences(t *rapid.T, k int) []Reference {
	return references(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 3).Draw(t, "references"), k)
}

func leastReliable(r Reference) []int {
	index := make([]int, len(r.Confidence))
	for i := range index {
		index[i] = i
	}
	slices.SortStableFunc(index, func(a, b int) int { return cmp.Compare(math.Abs(r.Confidence[a]), math.Abs(r.Confidence[b])) })
	return index
}

// naiveExhaustive is Algorithms 1 and 2 as printed.
func naiveExhaustive(refs []Reference, m int) (list []Match) {
	for j, r := range refs {
		index := leastReliable(r)
		for pattern := range 1 << m {
			candidate := protocol.Signs(r.Confidence)
			for i := range m {
				if pattern>>i&1 == 1 {
					candidate.Flip(index[i])
				}
			}
			list = append(list, Match{true, uint64(len(list) + 1), j, candidate})
		}
	}
	return list
}

func newRoute(o *Order) *route {
	var rt route
	rt.lay(o)
	return &rt
}

// at returns the candidate at a position, as the threads of a search reach it.
func at(rt *route, position uint64) Match {
	var first [1]batch
	block := position >> rt.order.free
	l := rt.legAt(block)
	rt.fill(first[:], l, block)
	return Match{true, position + 1, l.ref, rt.order.refs[l.ref].flipFree(first[0].base, position&(1<<rt.order.free-1))}
}

func listed(o *Order) (list []Match) {
	rt := newRoute(o)
	for position := range o.budget {
		list = append(list, at(rt, position))
	}
	return list
}

// agree checks every back end, and Locate, against a scan of the list.
func agree(t *rapid.T, o *Order, k int, list []Match) {
	config := &protocol.Config{ResponseBits: k, NonceBits: rapid.OneOf(rapid.IntRange(1, 248), rapid.Just(128)).Draw(t, "nonce bits"), DomainSeparation: rapid.Bool().Draw(t, "tag")}
	random := engine.Key(rapid.Uint64().Draw(t, "nonce")).Stream()
	somewhere := random.Below(len(list))
	for _, response := range []protocol.Bits{
		list[somewhere&^15].Response, list[min(somewhere|15, len(list)-1)].Response, list[somewhere].Response,
		list[0].Response, list[len(list)-1].Response, protocol.RandomBits(k, random),
	} {
		want := Match{Trials: uint64(len(list))}
		if i := slices.IndexFunc(list, func(m Match) bool { return m.Response == response }); i >= 0 {
			want = list[i]
		}
		target := Target{Config: config, Nonce: config.NewNonce(random)}
		target.Digest = config.Hash(response, target.Nonce, protocol.FromToken)
		for _, kernel := range kernels {
			if got, err := o.find(context.Background(), target, 3, kernel); got != want || err != nil {
				t.Fatalf("%s found %+v, %v; want %+v", kernel.name, got, err, want)
			}
		}
		if got := o.Locate(response); got != want {
			t.Fatalf("located %+v, want %+v", got, want)
		}
	}
}

func TestExhaustiveAgreesWithNaiveSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := rapid.IntRange(8, 256).Draw(t, "k")
		refs, m := drawReferences(t, k), rapid.IntRange(0, min(k, 13)).Draw(t, "m")
		var o Order
		o.Exhaustive(refs, m)
		agree(t, &o, k, naiveExhaustive(refs, m))
	})
}

func TestEveryLengthOnEveryKernel(t *testing.T) {
	for k := 8; k <= 256; k++ {
		refs, config := references(uint64(k), 1, k), &protocol.Config{ResponseBits: k, NonceBits: 128}
		var o Order
		o.Exhaustive(refs, k%9)
		list := naiveExhaustive(refs, k%9)
		want := list[len(list)-1]
		target := Target{config, protocol.Bits{1, 2}, config.Hash(want.Response, protocol.Bits{1, 2}, protocol.FromToken)}
		for _, kernel := range kernels {
			if got, _ := o.find(t.Context(), target, 1, kernel); got != want {
				t.Errorf("k = %d, %s: found %+v, want %+v", k, kernel.name, got, want)
			}
		}
	}
}

func TestWeightedOrdersAgreeWithNaiveSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := rapid.IntRange(8, 256).Draw(t, "k")
		var o Order
		refs, sigma := drawReferences(t, k), rapid.SampledFrom([]float64{0.003, 0.03, 0.15, 2}).Draw(t, "sigma")
		for i := range refs {
			refs[i].Sigma = sigma
		}
		if rapid.Bool().Draw(t, "likeliest") {
			o.Likeliest(refs, rapid.SampledFrom([]uint64{1, 100, 500, 5000, 40_000}).Draw(t, "budget")+rapid.Uint64Range(0, 20).Draw(t, "more"))
		} else {
			o.Flips(refs, rapid.IntRange(0, 5).Draw(t, "m"), 1)
		}
		agree(t, &o, k, listed(&o))
	})
}

func TestLikeliestIsByWeightCompleteAndWithoutRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := rapid.IntRange(8, 11).Draw(t, "k")
		refs := drawReferences(t, k)
		var o Order
		o.Likeliest(refs, max(512, uint64(len(refs))<<k))
		list, last := listed(&o), 0
		first, seen := map[protocol.Bits]Match{}, map[Match]bool{}
		for _, m := range list {
			r := &o.refs[m.Reference]
			level := r.offset
			for j := range r.reliable(m.Response).Ones {
				level += r.weight(j)
			}
			if level < last {
				t.Fatalf("trial %d weighs %d, after %d", m.Trials, level, last)
			}
			last, seen[Match{Reference: m.Reference, Response: m.Response}] = level, true
			if !first[m.Response].Found {
				first[m.Response] = m
			}
		}
		if len(list) != len(refs)<<k || len(seen) != len(list) {
			t.Fatalf("%d candidates, %d distinct, want %d", len(list), len(seen), len(refs)<<k)
		}
		for response, want := range first {
			if got := o.Locate(response); got != want {
				t.Fatalf("located %+v, want %+v", got, want)
			}
		}
	})
}

func TestWeightsAreLogOdds(t *testing.T) {
	refs := references(1, 1, 256)
	var o Order
	o.Likeliest(refs, 1<<16)
	for place, j := range leastReliable(refs[0]) {
		p := distuv.UnitNormal.CDF(-math.Abs(refs[0].Confidence[j]) / refs[0].Sigma)
		want := min(24, max(0.5, math.Log((1-p)/p)))
		if place < laneBits {
			check.Near(t, "a free bit", float64(o.refs[0].free[place]), float64(j), 0)
		}
		check.Near(t, "weight in nats", float64(o.refs[0].weight(j))/unitsPerNat, want, 0.37)
	}
}

func TestRankAndPatternAreInversesAtAnyDepth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		refs := references(rapid.Uint64().Draw(t, "seed"), 1, rapid.IntRange(50, 256).Draw(t, "k"))
		refs[0].Sigma = rapid.SampledFrom([]float64{0, 0.03, 0.3, 100}).Draw(t, "sigma")
		var o Order
		o.Likeliest(refs, MaxBudget)
		want := at(newRoute(&o), MaxBudget-1-rapid.Uint64Range(0, MaxBudget-1).Draw(t, "from the end"))
		if got := o.Locate(want.Response); got != want {
			t.Fatalf("located %+v, want %+v", got, want)
		}
	})
}

func TestMissesForetellsOtherBudgets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		refs := drawReferences(t, 64)
		response := protocol.Signs(refs[0].Confidence)
		for _, place := range rapid.SliceOfN(rapid.IntRange(0, 20), 0, 4).Draw(t, "errors") {
			response.Flip(leastReliable(refs[0])[place])
		}
		var o Order
		var budgets []uint64
		for m := range 23 {
			budgets = append(budgets, uint64(len(refs))<<m)
		}
		for _, define := range []func(m int){func(m int) { o.Exhaustive(refs, m) }, func(m int) { o.Likeliest(refs, budgets[m]) }} {
			define(rapid.IntRange(0, 22).Draw(t, "own m"))
			missed := o.Misses(response, budgets)
			for m := range budgets {
				if define(m); o.Locate(response).Found == (missed>>m&1 == 1) {
					t.Fatalf("missed = %b, but m = %d disagrees", missed, m)
				}
			}
		}
	})
}

func TestFlipsCoversEveryChoiceOfReliableBits(t *testing.T) {
	refs := references(3, 1, 20)
	var o Order
	o.Flips(refs, 5, 2)
	seen := map[protocol.Bits]bool{}
	for _, m := range listed(&o) {
		errors := m.Response.Xor(protocol.Signs(refs[0].Confidence))
		flipped := slices.DeleteFunc(leastReliable(refs[0])[5:], func(j int) bool { return !errors.Bit(j) })
		if seen[m.Response] = true; len(flipped) > 2 {
			t.Fatalf("%d reliable bits flipped", len(flipped))
		}
	}
	if want := (1 + 15 + combin.Binomial(15, 2)) << 5; len(seen) != want || o.Budget() != uint64(want) {
		t.Errorf("%d distinct of %d, want %d", len(seen), o.Budget(), want)
	}
}

func TestThreadsReturnTheEarliestMatch(t *testing.T) {
	refs, config := references(5, 1, 110), &protocol.Config{ResponseBits: 110, NonceBits: 128}
	refs = append(refs, refs[0], refs[0], refs[0]) // every candidate stands four times
	var o Order
	o.Exhaustive(refs, 16)
	for _, position := range []uint64{chunk*lanes - 1, chunk * lanes, 1<<16 - 1} {
		want := at(newRoute(&o), position)
		got, _ := o.Find(t.Context(), Target{Config: config, Digest: config.Hash(want.Response, protocol.Bits{}, protocol.FromToken)}, 8)
		if got != want {
			t.Errorf("found %+v, want %+v", got, want)
		}
	}
}

func TestAMatchOfTheFirstWordAloneIsNoMatch(t *testing.T) {
	refs, config := references(5, 1, 64), &protocol.Config{ResponseBits: 64, NonceBits: 128}
	var o Order
	o.Exhaustive(refs, 10)
	target := Target{Config: config, Digest: config.Hash(at(newRoute(&o), 77).Response, protocol.Bits{}, protocol.FromToken)}
	target.Digest[31] ^= 1
	if got, _ := o.Find(t.Context(), target, 1); got != (Match{Trials: 1024}) {
		t.Errorf("found %+v", got)
	}
}

func TestAHugeSearchStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var o Order
	o.Likeliest(references(5, 1, 110), MaxBudget)
	if _, err := o.Find(ctx, Target{Config: &protocol.Config{ResponseBits: 110, NonceBits: 128}}, 2); err != context.Canceled {
		t.Errorf("err = %v", err)
	}
}

func TestASecondSearchAllocatesNothing(t *testing.T) {
	refs, target := references(5, 16, 110), Target{Config: &protocol.Config{ResponseBits: 110, NonceBits: 128}}
	var o Order
	for _, define := range []func(){func() { o.Likeliest(refs, 1<<8) }, func() { o.Likeliest(refs, 1<<17) }, func() { o.Exhaustive(refs, 8) }} {
		// The mean is rounded down, so a stray allocation of the runtime's own does not count.
		if n := testing.AllocsPerRun(4, func() {
			define()
			_, _ = o.Find(context.Background(), target, 1)
			o.Misses(protocol.Signs(refs[3].Confidence), []uint64{16, 1 << 20})
		}); n > 0 {
			t.Errorf("%v allocations", n)
		}
	}
}

func TestASketchIsWhatAPlainLoopGives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s sketch // is reused, as in an Order
		for _, k := range rapid.SliceOfN(rapid.IntRange(4, 256), 20, 20).Draw(t, "k") {
			from := references(rapid.Uint64().Draw(t, "seed"), 1, k)[0]
			from.Sigma, from.Penalty = math.Exp(rapid.Float64Range(-7, 2).Draw(t, "sigma")), rapid.Float64Range(-4, 4).Draw(t, "penalty")
			from.Confidence[k/2] = rapid.SampledFrom([]float64{0, math.Copysign(0, -1), math.Inf(-1), 1e300}).Draw(t, "odd value")
			s.draw(&from)
			var cost float32
			last := rapid.Uint8().Draw(t, "last grade")
			var low protocol.Bits
			s.gradedUpTo(last, &low)
			if low.Count()+low.Xor(s.all).Count() != k {
				t.Fatalf("%x goes beyond %d bits", low, k)
			}
			for j, c := range from.Confidence {
				grade := uint8(min(255, math.Abs(c)*(stepsPerSigma/from.Sigma)))
				if cost += odds[grade].right; s.grades[j] != grade || low.Bit(j) != (grade <= last) {
					t.Fatalf("bit %d has grade %d, want %d", j, s.grades[j], grade)
				}
			}
			for place, j := range leastReliable(from)[:laneBits] {
				if cost -= odds[s.grades[j]].right; int(s.least[place]) != j {
					t.Fatalf("the least reliable are %v, want %v", s.least, leastReliable(from)[:laneBits])
				}
			}
			if want := math.Round(unitsPerNat * (float64(cost) + from.Penalty)); s.firstLevel(s.least[:]) != int(want) || s.base != protocol.Signs(from.Confidence) {
				t.Fatalf("level %d, want %v; base %x", s.firstLevel(s.least[:]), want, s.base)
			}
		}
	})
}
