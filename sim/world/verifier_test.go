package world_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"treverse/engine"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func powerUps(folder string, n int) (dumps [][]byte) {
	for i := range n {
		dumps = append(dumps, must(os.ReadFile(filepath.Join(folder, fmt.Sprintf("TEST_%d.bin", i)))))
	}
	return dumps
}

// rejectedAlone plays rounds on one real chip with nothing of the simulator. Most
// searches are counted, for speed; Verify really hashes every hundredth.
func rejectedAlone(t *testing.T, chip, strategy string, rounds int) (rejected int) {
	record := must(enroll.Load(must(must(enroll.FromPowerUps(
		enroll.PowerUps{At: protocol.Conditions{Voltage: 1.2, Temperature: -15}, Dumps: powerUps(filepath.Join(chip, "N15"), 51)},
		enroll.PowerUps{At: protocol.Conditions{Voltage: 1.2, Temperature: 80}, Dumps: powerUps(filepath.Join(chip, "80C"), 51)})).MarshalBinary())))
	config := protocol.Config{Kind: protocol.B, ResponseBits: 128, NonceBits: 128}
	v := must(verifier.New(config, verifier.Options{Strategy: must(search.Named(strategy)), Budget: 2 << 19}, verifier.MakeOf(record)))
	var response protocol.Bits
	desk := v.NewDesk(func(order *search.Order, _ search.Target) search.Match { return order.Locate(response) })
	who, random, tests := verifier.Claimant{PUF: record}, engine.Key(1).Named(filepath.Base(chip)).Stream(), powerUps(filepath.Join(chip, "25C"), 100)
	expander := protocol.NewExpander(&config, record.Layout())
	for round := range rounds {
		ask, dump := protocol.Message{Step: protocol.Ask, Challenge: protocol.RandomChallenge(random)}, tests[round%len(tests)]
		read := func(cell protocol.Challenge) bool { return dump[cell[0]/8]>>(cell[0]%8)&1 == 1 }
		response = protocol.Bits{}
		for i, cell := range expander.Expand(ask.Challenge, protocol.Bits{}) {
			if read(cell) {
				response.Flip(i)
			}
		}
		answer := must(must(protocol.NewToken(config, record.Layout(), read)).Handle(ask))
		counted := must(desk.Judge(t.Context(), who, &ask, &answer))
		if round%100 == 0 {
			if hashed := must(v.Verify(t.Context(), record, ask, answer)); hashed != counted {
				t.Fatalf("hashed %+v, counted %+v", hashed, counted)
			}
		}
		if !counted.Accepted {
			rejected++
		}
	}
	return rejected
}

func TestTheVerifierAloneGivesTheSimulatorsFRR(t *testing.T) {
	check.Long(t)
	t.Parallel()
	chips, _ := filepath.Glob(filepath.Join(check.Measurements(t), "nrf52-sram", "*", "25C"))
	for _, r := range runs(t, measured(t, "nrf52"), "server.references=[{temperature: -15 C}, {temperature: 80 C}]; server.search.unreliable_bits=19",
		"f.traffic.pattern=periodic; sweep.server.search.strategy=[exhaustive, ordered, interpolated]") {
		const each = 2000
		rejected, n := 0, float64(each*len(chips))
		for _, chip := range chips {
			rejected += rejectedAlone(t, filepath.Dir(chip), r.Settings.Strategy, each)
		}
		want := float64(r.FRR.Rate)
		t.Logf("%s: alone %.4f, simulated %.4f", r.Settings.Strategy, float64(rejected)/n, want)
		check.Near(t, r.Settings.Strategy, float64(rejected)/n, want, 4*math.Sqrt(want*(1-want)*(1/n+1/float64(r.FRR.Of))))
	}
}
