package bch

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/engine"
	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestThePapersNineCodes(t *testing.T) {
	for _, c := range [][3]int{{255, 123, 19}, {255, 63, 30}, {255, 47, 42}, {255, 37, 45}, {255, 29, 47}, {255, 21, 55}, {255, 9, 63}, {511, 28, 111}, {511, 19, 119}} {
		n, k, errors := c[0], c[1], c[2]
		if got := Of(n, errors).K; got != k || Dimension(n, errors+1) >= k {
			t.Errorf("%v has dimension %d, and %d for one error more", c, got, Dimension(n, errors+1))
		}
		for step, model := range modelled(n, errors) {
			if cycles, measured := Cycles(n, errors, step == 1); measured {
				check.Near(t, "the model's cycles", float64(model), float64(cycles), 0.1*float64(cycles))
			} else if step == 0 || n <= LongestDecoded {
				t.Errorf("%v is not in the table", c)
			}
		}
	}
	for _, none := range [][2]int{{255, 0}, {255, 128}, {256, 1}, {3, 1}, {2047, 1}, {0, 1}, {-1, 1}} {
		if Dimension(none[0], none[1]) != 0 {
			t.Errorf("%v is no code", none)
		}
	}
}

// The generator of the (15, 7) code is x^8 + x^7 + x^6 + x^4 + 1, as any textbook has it.
func TestASyndromeIsARemainder(t *testing.T) {
	for word := range 1 << 15 {
		bits, remainder := make([]bool, 15), word
		for i := 14; i >= 0; i-- {
			if bits[i] = word>>i&1 == 1; i >= 8 && remainder>>i&1 == 1 {
				remainder ^= 0b111010001 << (i - 8)
			}
		}
		if got := Of(15, 2).AppendSyndrome(nil, bits); !slices.Equal(got, []byte{byte(remainder)}) {
			t.Fatalf("%015b leaves %08b, not %08b", word, remainder, got)
		}
	}
}

// checkDecoding holds the decoder to its promise: up to T errors it finds, and beyond it never claims what does not fit.
func checkDecoding(t interface{ Fatalf(string, ...any) }, c *Code, word []bool, wrong []int) {
	noisy := slices.Clone(word)
	for _, i := range wrong {
		noisy[i] = !noisy[i]
	}
	helper := c.AppendSyndrome(nil, word)
	got, _, errors := Sketch{c, 1}.Recover(noisy, helper)
	if len(wrong) <= c.T && (!slices.Equal(got, word) || errors != len(wrong)) ||
		len(wrong) > c.T && got != nil && (errors > c.T || !slices.Equal(c.AppendSyndrome(nil, got), helper)) {
		t.Fatalf("(%d, %d, %d) with errors at %v finds %d", c.N, c.K, c.T, wrong, errors)
	}
}

func TestEveryPatternOfAShortCode(t *testing.T) {
	for _, n := range []int{7, 15} {
		for errors := 1; errors <= n/2; errors++ {
			for pattern := range 1 << n {
				var wrong []int
				for i := range n {
					if pattern>>i&1 == 1 {
						wrong = append(wrong, i)
					}
				}
				checkDecoding(t, Of(n, errors), make([]bool, n), wrong)
			}
		}
	}
}

func TestUpToTErrorsAreCorrected(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, random := rapid.SampledFrom(Lengths()).Draw(t, "n"), engine.Key(rapid.Uint64().Draw(t, "seed")).Stream()
		c := Of(n, 1+random.Below(n/2))
		for _, errors := range []int{0, 1, c.T - 1, c.T, c.T, c.T + 1, random.Below(c.T), random.Below(c.T), random.Below(n)} {
			word, places := make([]bool, n), make([]int, n)
			for i := range word {
				j := random.Below(i + 1)
				word[i], places[i], places[j] = random.Below(2) == 1, places[j], i
			}
			checkDecoding(t, c, word, places[:errors])
		}
	})
}
