package document

import "testing"

func TestNamesAreNotTakenForFormulas(t *testing.T) {
	for got, want := range map[string]string{
		AsText("=1+1"): "'=1+1", AsText("-15"): "-15", AsText("@a"): "'@a",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
