package text

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

var all = []*Dimension{Number, Share, Time, Voltage, Temperature, HashRate, Frequency, BitRate}

func TestWhatPeopleType(t *testing.T) {
	for d, cases := range map[*Dimension]map[string]float64{
		Number:                   {"1e6": 1e6, "1_000_000": 1e6, "2^20": 1 << 20, "2 ** -3": 0.125, "-2^2": -4, "010": 10, ".5": 0.5},
		Share:                    {"5%": 0.05, "5\u00a0%": 0.05, "0.05": 0.05, "3 ppm": 3e-6, "1e-3": 0.001},
		Time:                     {"10m": 600, "1h30m": 5400, "2 Days": 172_800, "20ms": 0.02, "5µs": 5e-6, "5μs": 5e-6, "1Y": 31_536_000, "0": 0, "3 MIN": 180, "1e3s": 1000},
		Voltage:                  {"1200 mV": 1.2, "1080mv": 1.08, "1.2v": 1.2},
		Temperature:              {"25C": 25, "25 °C": 25, "25℃": 25, "25ºc": 25, "298 K": 24.85, "−15 C": -15, "77 F": 25},
		Temperature.Difference(): {"5 K": 5, "9 F": 5},
		HashRate:                 {"80 MH/s": 80e6, "80Mh/S": 80e6, "2^10 H/s": 1024, "1.5 gh/s": 1.5e9},
		BitRate:                  {"250 kbps": 250e3},
	} {
		for s, want := range cases {
			if got, err := d.Parse(s); got != want || err != nil {
				t.Errorf("%s %q = %v, %v; want %v", d.Name, s, got, err, want)
			}
		}
	}
}

func TestWhatIsAmbiguousOrWrong(t *testing.T) {
	for d, cases := range map[*Dimension]map[string]string{
		Number:      {"1,000": "decimals or thousands", ".nan": "not a number", "1e999": "not a finite", "2²⁰": "not a number", "": "not a number", "1 000": "not a number", "0x10": "not a number"},
		Time:        {"10": "no unit", "10M": "m and M differ", "1h30": "not a time", "5 month": "no unit of time", "1h-5m": "not a time"},
		Voltage:     {"1200 MV": "did you mean mV", "1,2 V": "comma", "25 C": "no unit of voltage"},
		Temperature: {"0": "no unit"},
		HashRate:    {"80 mH/s": "did you mean MH/s"},
	} {
		for s, want := range cases {
			if got, err := d.Parse(s); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s %q = %v, %v; want an error with %q", d.Name, s, got, err, want)
			}
		}
	}
}

func TestFormatReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, v := rapid.SampledFrom(all).Draw(t, "dimension"), rapid.Float64Range(-1e12, 1e12).Draw(t, "value")
		if got, err := d.Parse(d.Format(v)); got != v || err != nil {
			t.Fatalf("%v was written %q and read as %v, %v", v, d.Format(v), got, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"1h30m", "2^20", "298 K", "5 %", "1_0.e-3 MH/s"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for _, d := range all {
			if v, err := d.Parse(s); err == nil {
				if again, err := d.Parse(d.Format(v)); again != v || err != nil {
					t.Fatalf("%s %q = %v, written %q, read as %v, %v", d.Name, s, v, d.Format(v), again, err)
				}
			}
		}
	})
}
