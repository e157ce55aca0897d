package plan

import (
	"math"
	"testing"

	"treverse/internal/check"
)

func TestAQueueOfExponentialCalls(t *testing.T) {
	// The chance of each length of the queue, summed term by term.
	for _, room := range []int{0, 1, 12} {
		term, sum := 1.0, 1.0
		for n := 1; n <= 10+room; n++ {
			term *= 7 / float64(min(n, 10))
			sum += term
		}
		check.Near(t, "refused", erlangQueue{10, room, 7, true}.Full(), term/sum, 1e-12)
	}
	// Erlang's C for 7 erlangs on 10 workers is 0.2217, and a wait falls off by 3 for each length of a call.
	check.Near(t, "late", erlangQueue{10, 1e6, 7, true}.Late(2), 0.2217*math.Exp(-3*2), 1e-6)
}
