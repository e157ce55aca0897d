package protocol

import (
	"encoding/hex"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

// The digests come from Python's hashlib.blake2s.
func TestHashVectors(t *testing.T) {
	response, nonce := Bits{0x0123456789abcdef, 0x3edcba987654}, Bits{0x0706050403020100, 0x0f0e0d0c0b0a0908}
	for _, v := range []struct {
		tagged bool
		from   Direction
		want   string
	}{
		{false, FromToken, "33f150094711a60f8917af1cfcab5b2fb0e974dfb31c7aee2e7ffaa73d416f1e"},
		{false, FromServer, "33f150094711a60f8917af1cfcab5b2fb0e974dfb31c7aee2e7ffaa73d416f1e"},
		{true, FromToken, "caaa98b38dec67f9c2a89c627edeecee72b45ae3b67a80034f131c39a81c800e"},
		{true, FromServer, "c0c0ec5206dc8ceae7ccea052cd2668b790d4b640e561900e42d49ec4d67d54d"},
	} {
		c := Config{ResponseBits: 110, NonceBits: 128, DomainSeparation: v.tagged}
		if got := c.Hash(response, nonce, v.from); hex.EncodeToString(got[:]) != v.want {
			t.Errorf("%+v: got %x", v, got)
		}
	}
}

func TestLFSRMatchesABitwiseRegister(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stages := rapid.IntRange(1, 128).Draw(t, "stages")
		seed := Challenge{rapid.Uint64().Draw(t, "low"), rapid.Uint64().Draw(t, "high")}
		var s []uint64
		for i := range 128 {
			s = append(s, seed[i/64]>>(i%64)&1)
		}
		for i := range 8 * stages {
			s = append(s, s[i]^s[i+1]^s[i+2]^s[i+7])
		}
		config := Config{Kind: B, ResponseBits: 8, Expansion: LFSR}
		for i, got := range NewExpander(&config, Layout{Stages: stages}).Expand(seed, Bits{}) {
			var want Challenge
			for j := range stages {
				want[j/64] |= s[i*stages+j] << (j % 64)
			}
			if got != want {
				t.Fatalf("sub-challenge %d = %x, want %x", i, got, want)
			}
		}
	})
}

// The register has full period if x has order 2^128 - 1 modulo its polynomial.
func TestLFSRHasFullPeriod(t *testing.T) {
	times := func(a, b Challenge) (product Challenge) {
		for i := range 128 {
			if b[i/64]>>(i%64)&1 == 1 {
				product = Challenge{product[0] ^ a[0], product[1] ^ a[1]}
			}
			a = Challenge{a[0]<<1 ^ a[1]>>63*0x87, a[1]<<1 | a[0]>>63}
		}
		return product
	}
	period := new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 128), big.NewInt(1))
	for _, factor := range []int64{1, 3, 5, 17, 257, 641, 65537, 274177, 6700417, 67280421310721} {
		exponent, power := new(big.Int).Div(period, big.NewInt(factor)), Challenge{1}
		for i := 127; i >= 0; i-- {
			if power = times(power, power); exponent.Bit(i) == 1 {
				power = times(power, Challenge{2})
			}
		}
		if (power == Challenge{1}) != (factor == 1) {
			t.Errorf("x^(period/%d) = %x", factor, power)
		}
	}
}

func TestCellsAreDistinct(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := rapid.IntRange(8, 256).Draw(t, "k")
		config := Config{Kind: B, ResponseBits: k, NonceBits: 64, Expansion: rapid.SampledFrom([]Expansion{LFSR, Counter, Hashed}).Draw(t, "expansion")}
		cells := k + rapid.IntRange(0, 1000).Draw(t, "spare")
		e := NewExpander(&config, Layout{Cells: cells})
		for range 2 {
			seen := map[Challenge]bool{}
			for _, sub := range e.Expand(Challenge{rapid.Uint64().Draw(t, "low"), rapid.Uint64().Draw(t, "high")}, Bits{}) {
				if seen[sub] || sub[0] >= uint64(cells) {
					t.Fatalf("cell %d of %d, seen: %v", sub[0], cells, seen[sub])
				}
				seen[sub] = true
			}
		}
	})
}

// A reading of all the cells passes the longest runs of taken ones, and wraps around.
func TestATakenCellGivesWayToTheNextFreeOne(t *testing.T) {
	const cells = 1000
	long := &Config{Custom: &Scheme{Length: func(*Config) int { return cells }}}
	e, seed := NewExpander(long, Layout{Cells: cells}), Challenge{0x243f6a8885a308d3, 0x13198a2e03707344}
	taken := map[uint64]bool{}
	for i, sub := range e.Expand(seed, Bits{}) {
		want := uint64(uint32(seed[0])) * cells >> 32
		for taken[want] {
			want = (want + 1) % cells
		}
		if sub[0] != want {
			t.Fatalf("bit %d is of cell %d, want %d", i, sub[0], want)
		}
		taken[want], seed = true, e.Advance(seed)
	}
}

func TestEveryPairHasOneIndex(t *testing.T) {
	for _, n := range []int{2, 7, 8, 512} {
		layout, seen := Layout{Oscillators: n}, map[[2]int]bool{}
		for index := range layout.Size() {
			if i, j := layout.Pair(index); 0 <= i && i < j && j < n {
				seen[[2]int{i, j}] = true
			}
		}
		if len(seen) != n*(n-1)/2 {
			t.Errorf("%d oscillators give %d pairs", n, len(seen))
		}
	}
}

func TestCounterLowBit(t *testing.T) {
	for _, c := range []struct {
		lowBit string
		stages int
		want   Challenge
	}{{"far", 64, Challenge{6}}, {"near", 64, Challenge{3 << 61}}, {"near", 66, Challenge{1 << 63, 1}}, {"near", 128, Challenge{0, 3 << 61}}} {
		config := Config{Kind: B, ResponseBits: 8, Expansion: Counter, CounterLowBit: c.lowBit}
		if got := NewExpander(&config, Layout{Stages: c.stages}).Expand(Challenge{5}, Bits{})[1]; got != c.want {
			t.Errorf("%+v: got %x", c, got)
		}
	}
}

func TestOnlyAFreshHashedChallengeDependsOnTheNonce(t *testing.T) {
	seed := RandomChallenge(engine.Key(1).Stream())
	for _, expansion := range []Expansion{LFSR, Counter, Hashed} {
		for _, challenge := range []string{"fresh", "fixed"} {
			config := Config{Kind: B, ResponseBits: 8, NonceBits: 8, Expansion: expansion, Challenge: challenge}
			e := NewExpander(&config, Layout{Stages: 64})
			differs := !slices.Equal(slices.Clone(e.Expand(seed, Bits{1})), e.Expand(seed, Bits{2}))
			if differs != (expansion == Hashed && challenge == "fresh") {
				t.Errorf("%s, %s: depends on the nonce: %v", expansion, challenge, differs)
			}
		}
	}
}
