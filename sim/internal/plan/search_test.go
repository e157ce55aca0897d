package plan

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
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

func TestTurnedAwayIsErlangs(t *testing.T) {
	study, err := scenarios.Parse(t.Context(), "x.yaml", []byte("fleets: [{count: 9999}]\nserver: {workers: 10, overhead_varies: true, overhead: 1s}\nchannel: {retries: 0}"), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := study.Points[0]
	run := trial{Run: &reports.Run{Server: reports.Server{Offered: 0.7, Throughput: 7}}, scenario: s}
	// The chance of each length of the queue, summed term by term.
	for _, room := range []int{0, 1, 12} {
		term, sum := 1.0, 1.0
		for n := 1; n <= 10+room; n++ {
			term *= 7 / float64(min(n, 10))
			sum += term
		}
		s.Server.QueueLimit = room
		check.Near(t, "refused", run.turnedAway(), term/sum, 1e-12)
	}
	// Erlang's C for 7 erlangs on 10 servers is 0.2217, and a wait falls off by 3 each second.
	s.Server.QueueLimit, s.Server.Deadline = 1e6, new(s.Server.Overhead*3)
	check.Near(t, "late", run.turnedAway(), 0.2217*math.Exp(-3*2), 1e-6)
}
