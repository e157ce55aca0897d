package number

import "testing"

func TestFormats(t *testing.T) {
	for got, want := range map[string]string{
		Share(0.123456): "12.3%", Share(0.99996): "99.996%", Share(1): "100%", Share(2e-5): "2e-5", Share(3.14e-12): "3.1e-12", Share(Missing): "n/a",
		Amount(1234567): "1,234,567", Amount(1.5): "1.5", Seconds(0.0004): "400 µs", Seconds(5400): "1.5 h", Seconds(1e20): "3.2e12 y",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
