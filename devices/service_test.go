package devices

import (
	"fmt"
	"math"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
)

// The last token enters service as the summer begins, and the others have met whole years or less than one.
func TestABatteryFollowsATokensAgeAndASeasonTheCalendar(t *testing.T) {
	const year, nominal = engine.Year, 1.2
	c := Config{Count: new(4), Rollout: 2 * year, Traffic: Traffic{Pattern: "none", Every: 1}}
	c.PUF.Kind, c.Aging = "ro", Aging{Preset: "typical", Exponent: new(0.5)}
	c.Environment.Voltage.Battery = &Battery[protocol.Volts]{Full: 1.3, Empty: 1.1, Life: 8 * year, Shape: 1}
	c.Environment.Temperature.Yearly = &Yearly[protocol.Celsius]{Mean: 25, Amplitude: 20, Peak: 3 * year / 4}
	volts := func(age float64) float64 { return 1.3 - 0.2*age/8 }
	degrees := func(at float64) float64 { return 25 + 20*math.Cos(2*math.Pi*(at-0.75)) }
	stress := func(born, age float64) (sum float64) {
		const steps = 10_000
		for i := range steps {
			own := age * (float64(i) + 0.5) / steps
			sum += math.Pow(volts(own)/nominal, 10) * math.Exp(0.49/8.617333e-5*(1/298.15-1/(273.15+degrees(born+own)))) * age / steps
		}
		return sum
	}
	for _, held := range []bool{false, true} {
		where, now := site(""), 2*year
		if where.Duration = 2*year + 1; held {
			where.Duration, where.Moment, now = engine.Hour, new(2*year), engine.Minute
		}
		f, err := Build(&c, where)
		if err != nil {
			t.Fatal(err)
		}
		lot := f.Manufacture(long, 1)
		first := lot.Wake(0, now, 0).State
		for token := range 4 {
			what, born, got := fmt.Sprint("token ", token, ", held ", held), float64(token)/2, lot.Wake(token, now, 0).State
			check.Near(t, what+": voltage", float64(got.Voltage), volts(2-born), 1e-9)
			check.Near(t, what+": temperature", float64(got.Temperature), degrees(2), 1e-9)
			want := math.Sqrt(stress(born, 2-born) / stress(0, 2))
			check.Near(t, what+": wear beside the first token's", got.Wear/first.Wear, want, 0.015*want)
		}
	}
}

func TestAPowerUpNeverComesBeforeItsToken(t *testing.T) {
	c := Config{Count: new(100), Age: 10 * engine.Day, Rollout: 10 * engine.Day, Traffic: Traffic{Pattern: "none", Every: 1}}
	c.PUF = PUF{Kind: "sram", PowerUp: new(PowerUp(100 * engine.Year))}
	c.Environment.Temperature.Yearly = &Yearly[protocol.Celsius]{Mean: 25, Amplitude: 20, Peak: engine.Year / 4}
	lot := manufacture(t, c)
	for _, token := range []int{10, 50, 99} {
		daysAgo := 10 - float64(token)/10
		check.Near(t, "temperature", float64(lot.Wake(token, 0, 0).State.Temperature), 25-20*math.Sin(2*math.Pi*daysAgo/365), 1e-6)
	}
}
