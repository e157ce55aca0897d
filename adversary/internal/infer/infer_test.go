package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
	"treverse/protocol"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestTranspose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows := [64]uint64(rapid.SliceOfN(rapid.Uint64(), 64, 64).Draw(t, "rows"))
		columns := rows
		transpose(&columns)
		for i := range 64 * 64 {
			if rows[i/64]>>(i%64)&1 != columns[i%64]>>(i/64)&1 {
				t.Fatalf("row %d, column %d", i/64, i%64)
			}
		}
	})
}

func TestEqualTimesTellNothing(t *testing.T) {
	grades := []Grade{0, 0, Rejected, 0}
	if GradeByTime(grades, []float64{1, 1, 1, 1}); !slices.Equal(grades, []Grade{0, 0, Rejected, 0}) {
		t.Error(grades)
	}
}

// chip is a PUF that rejects a round of 32 bits if noise flips any but its 5 least margins.
type chip struct {
	*Model
	layout protocol.Layout
	random *rand.Rand
}

const bitsInRound = 32

func newChip(layout protocol.Layout, seed uint64) chip {
	random := rand.New(rand.NewPCG(seed, 0))
	c := chip{Prior(layout, 0, nil, random), layout, random}
	for i := range c.values {
		c.values[i] = math.Sqrt(c.spread()) * random.NormFloat64()
	}
	return c
}

func (c chip) subs(n int) (subs []protocol.Challenge) {
	for range n {
		sub := protocol.Challenge{c.random.Uint64() >> (64 - c.layout.Stages)}
		if c.layout.Stages == 0 {
			sub[0] = uint64(c.random.IntN(c.layout.Size()))
		}
		subs = append(subs, sub)
	}
	return subs
}

func (c chip) play(rounds int) (subs []protocol.Challenge, grades []Grade) {
	subs, grades = c.subs(rounds*bitsInRound), make([]Grade, rounds)
	margins := c.Margins(subs)
	for r := range grades {
		own := margins[r*bitsInRound:][:bitsInRound]
		for i := range own {
			own[i] = math.Abs(own[i])
		}
		if slices.Sort(own); slices.ContainsFunc(own[5:], func(m float64) bool { return m < 0.15*c.random.NormFloat64() }) {
			grades[r] = Rejected
		}
	}
	return subs, grades
}

// learn returns a fitted model's accuracy, with whichever sign is better.
func (c chip) learn(t *testing.T, subs []protocol.Challenge, grades []Grade) float64 {
	evidence := Gather(c.layout, grades, bitsInRound, func(to []protocol.Challenge, r int) []protocol.Challenge {
		return append(to, subs[r*bitsInRound:][:bitsInRound]...)
	})
	model, test, right := Prior(c.layout, 0, nil, c.random).Fit(t.Context(), evidence, c.random), c.subs(4000), 0.0
	truth := c.Margins(test)
	for i, margin := range model.Margins(test) {
		if margin*truth[i] > 0 {
			right += 1 / float64(len(test))
		}
	}
	return max(right, 1-right)
}

func TestVerdictsTeachAModelUnlessTheyAreShuffled(t *testing.T) {
	check.Long(t)
	for _, layout := range []protocol.Layout{{Stages: 32, Chains: 1}, {Stages: 32, Chains: 1, Arbiter: true}, {Oscillators: 64}} {
		c := newChip(layout, 1)
		subs, grades := c.play(6000)
		// No verdict shows a bit, so a perfect model would mean that one had leaked.
		if got := c.learn(t, subs, grades); got < 0.9 || got > 0.995 {
			t.Errorf("%+v: accuracy %.3f", layout, got)
		}
		c.random.Shuffle(len(grades), func(i, j int) { grades[i], grades[j] = grades[j], grades[i] })
		check.Near(t, "accuracy from shuffled verdicts", c.learn(t, subs, grades), 0.5, 4/math.Pi/math.Sqrt(float64(c.Size())))
	}
}
