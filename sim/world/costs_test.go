package world_test

import (
	"slices"
	"testing"

	"treverse/internal/check"
)

func TestCostsAddUpByHand(t *testing.T) {
	t.Parallel()
	r := run(t, threeReferences, "f.puf={kind: sram, cells: 4000, enroll_readouts: 30}; f.mcu={preset: avr, clock: 8 MHz, power: 10 mW}; channel.energy=0.2 mJ",
		"estimate=false; server.workers=2; server.search.unreliable_bits=0; server.setup=1ms; server.overhead=2ms",
		"prices={worker_hour: 0.04, reference: 0.02, gigabyte_month: 1000, megabyte: 0, visit: 0, life: 10y}")
	c := r.Costs
	// Four headers of 10 bytes, the verdict's byte, a challenge, a nonce and a digest.
	const bytes, seconds = 4*10 + 1 + 16 + 16 + 32, 21_400 / 8e6
	check.Near(t, "stored bytes", float64(c.EnrolmentBytes), 3*4000, 0)
	check.Near(t, "readouts", float64(c.EnrolmentReadouts), 3*30, 0)
	check.Near(t, "radio bytes", float64(c.RadioBytes), bytes, 1e-9)
	check.Near(t, "joules", float64(c.TokenJoules), 0.01*seconds+0.2e-3*bytes, 1e-9)
	check.Near(t, "worker", float64(c.WorkerTime), 3e-3, 1e-6)
	check.Near(t, "total", float64(c.Total), 2*0.04*24*3650+200*3*0.02+200*12000/1e9*1000*120, 1e-6)
	if len(c.LeftOut) > 0 {
		t.Error(c.LeftOut)
	}
}

func TestWhatHasNoPriceIsLeftOutAndNamed(t *testing.T) {
	t.Parallel()
	c := run(t, "f.count=10; prices={worker_hour: 1, reference: 0.5}").Costs
	if c.TokenJoules.Known() || c.Total != 5 || !slices.Equal(c.LeftOut, []string{"channel.energy", "mcu.power", "prices.gigabyte_month",
		"prices.life", "prices.megabyte", "prices.visit"}) {
		t.Errorf("%+v", c)
	}
	if c := run(t, "f.count=10").Costs; c.Total.Known() {
		t.Error(c.Total)
	}
}

func TestMessagesThatAreSentAgainCostRadioBytes(t *testing.T) {
	t.Parallel()
	if clean, lossy := run(t).Costs.RadioBytes, run(t, "channel.loss=10%").Costs.RadioBytes; lossy < 1.05*clean || lossy > 1.25*clean {
		t.Errorf("%v bytes, and %v with loss", clean, lossy)
	}
}
