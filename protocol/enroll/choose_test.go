package enroll_test

import (
	"slices"
	"testing"

	"treverse/protocol/enroll"
)

func TestTheSteadiestBitsAreThoseOnWhichAllReferencesAgree(t *testing.T) {
	got := enroll.ChooseCells([][]float64{{3, -2, 1, -1, 1, 0.5}, {-3, -2, 1, -4, 1, 9}}, 3)
	if want := []bool{false, true, true, true, false, false}; !slices.Equal(got, want) {
		t.Error(got)
	}
}
