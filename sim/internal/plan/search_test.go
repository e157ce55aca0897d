package plan

import (
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func TestFewestFindsTheLeastThatIsEnough(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		low := rapid.IntRange(1, 300).Draw(t, "low")
		most, needed := rapid.IntRange(low, spareWorkers).Draw(t, "most"), rapid.IntRange(1, 5000).Draw(t, "needed")
		tries := 0
		n, _ := fewest(low, rapid.IntRange(0, 9000).Draw(t, "guess"), most, func(n int) (bool, error) {
			if tries++; n < low || n > most || tries > 40 {
				t.Fatalf("try %d is %d", tries, n)
			}
			return n >= needed, nil
		})
		if want := max(low, needed); needed > most && n != 0 || needed <= most && (n < want || n-want >= max(1, n/coarseness)) {
			t.Fatalf("found %d", n)
		}
	})
}
