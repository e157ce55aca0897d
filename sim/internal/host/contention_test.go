package host

import (
	"testing"

	"treverse/engine"
	"treverse/internal/check"
)

// sharedCore is a made-up core that goes to another program for a turn after each turn of ours.
type sharedCore struct{ turn, othersTurn, used float64 }

// run returns the seconds that pass until some work is done.
func (c *sharedCore) run(work float64) (seconds float64) {
	seconds = work
	for c.used += work; c.used >= c.turn; c.used -= c.turn {
		seconds += c.othersTurn
	}
	return seconds
}

const trueSetup, trueRate = 30e-6, 1e8

// timeOn times searches of up to some trials, of which every tenth is long.
func timeOn(core *sharedCore, usual, long uint64) (rounds []timedWork, lost float64) {
	random := engine.Key(1).Stream()
	for i := range 200 {
		trials := usual + uint64(random.Below(1000))
		if i%10 == 0 {
			trials = long
		}
		rounds = append(rounds, timedWork{searches: 1, trials: trials, rest: float64(trials) / trueRate})
	}
	var probes repeated
	for range leastPasses {
		for i := range rounds {
			rounds[i].times = append(rounds[i].times, core.run(trueSetup+rounds[i].rest))
		}
		for range 50 {
			probes = append(probes, core.run(shortSearch/trueRate))
		}
	}
	return rounds, lostShare(probes)
}

func TestTheTimeOfOtherProgramsIsNotBookedAsSetup(t *testing.T) {
	for _, othersTurn := range []float64{0, 0.1e-3, 3e-3} {
		const turn = 3e-3
		rounds, lost := timeOn(&sharedCore{turn: turn, othersTurn: othersTurn}, 1, 1<<20)
		check.Near(t, "the lost share", lost, othersTurn/(turn+othersTurn), 0.02)
		setup, sure := setupOf(rounds, lost)
		check.Near(t, "setup", setup, trueSetup, 0.1*trueSetup)
		if warnings := warningsOf(lost, sure); (len(warnings) == 1) != (othersTurn == turn) {
			t.Errorf("with %v s for others: %q", othersTurn, warnings)
		}
	}
}

func TestSetupIsNotSureIfEverySearchIsInterrupted(t *testing.T) {
	if _, sure := setupOf(timeOn(&sharedCore{turn: 3e-3, othersTurn: 3e-3}, 1<<20, 1<<20)); sure {
		t.Error("the time of other programs passed for setup")
	}
}

func TestTheRateAndTheSetupGiveBackTheTimeOfLongSearches(t *testing.T) {
	const turn = 3e-3
	for othersTurn, want := range map[float64]float64{0: trueRate, 0.15e-3: trueRate / 1.05, turn: trueRate} {
		rounds, lost := timeOn(&sharedCore{turn: turn, othersTurn: othersTurn}, 1, 1<<22)
		setup, _ := setupOf(rounds, lost)
		check.Near(t, "the rate", rateOf(rounds, setup, lost, trueRate)/want, 1, 0.005)
	}
}
