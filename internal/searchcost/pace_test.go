package searchcost

import (
	"testing"

	"treverse/internal/check"
)

func TestTrialsUndoesSeconds(t *testing.T) {
	s := Pace{Setup: 10, Hash: 1, List: 3, Listed: 100}
	for trials, seconds := range map[float64]float64{0: 10, 50: 210, 100: 410, 1000: 1310} {
		check.Near(t, "seconds", s.Seconds(trials), seconds, 1e-9)
		check.Near(t, "trials", s.Trials(seconds), trials, 1e-9)
	}
	check.Near(t, "trials before the setup is done", s.Trials(5), 0, 0)
}
