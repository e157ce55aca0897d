package figure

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

func TestAResultIsWrittenAsItsLimitWas(t *testing.T) {
	for _, c := range []struct {
		format Format
		value  Number
		want   string
	}{
		{ShareLike("1e-3"), 0.000334, "3.3e-4"}, {ShareLike("1e-6"), 0.879, "0.879"}, {ShareLike("0.001"), 0.000334, "0.000334"}, {ShareLike("0.5%"), 3.34e-5, "0.00334%"},
		{ShareLike("1%"), 2e-12, "2e-10%"}, {ShareLike("2^-64"), 0x1.8p-70, "2^-69.4"}, {ShareLike("2^-64"), 0, "0"},
		{SecondsLike("700ms"), 33.7, "33,700 ms"}, {SecondsLike("10 s"), 0.205, "0.205 s"}, {SecondsLike("1m"), 90, "1.5 min"}, {SecondsLike("1m30s"), 2, "2 s"},
	} {
		if got := c.format(c.value); got != c.want {
			t.Errorf("%v is %q, want %q", c.value, got, c.want)
		}
	}
}
