package text

import "testing"

func TestNamesAreNotTakenForFormulas(t *testing.T) {
	for got, want := range map[string]string{
		ForSpreadsheet("=1+1"): "'=1+1", ForSpreadsheet("-15"): "-15", ForSpreadsheet("@a"): "'@a",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
