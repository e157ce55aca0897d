package paper

import (
	"fmt"
	"io"

	"treverse/devices"
	"treverse/internal/document"
	"treverse/protocol/theory"
)

func costs(l *lab) func(io.Writer) {
	// A token that cannot match runs all ten rounds.
	worst := l.order("protocol.rounds=10", "protocol.response_bits=256", "server.search.unreliable_bits=0", five[0].set(), "fleets.0.mcu.hash=blake2s-128", "duration=1m")
	return func(w io.Writer) {
		fmt.Fprintf(w, "\nA token's cost on an MSP430, in cycles, at a BER of %.2f%% (published / ours)\n", worstKSumBER)
		out := document.Table{Header: document.Texts("BCH code", "blocks", "failure rate", "reverse fuzzy extractor", "fuzzy extractor")}
		mcu := devices.MCU{Hash: "blake2s-128"}
		for _, c := range codes {
			blocks := c.Blocks(110)
			fe, rfe := c.Cycles(blocks, mcu.HashCycles())
			decoding := "too heavy to run"
			if fe > 0 {
				decoding = fmt.Sprintf("%d / %d", c.fe, fe)
			}
			out.Add(fmt.Sprintf("(%d, %d, %d)", c.N, c.K, c.T), fmt.Sprint(blocks),
				fmt.Sprintf("%.2e / %.2e", c.failure, c.Failure(blocks, worstKSumBER/100)), fmt.Sprintf("%d / %d", c.rfe, rfe), decoding)
		}
		fmt.Fprint(w, out.Lines("  "))
		fmt.Fprintf(w, "  TREVERSE, all ten rounds: %d / %.0f (counted)\n", tenHashes, worst.TokenCycles)
		fmt.Fprintf(w, "\nThe paper's formula for the server's time, 2^31 trials: 28 ms / %.1f ms on one CPU core, 7 ms / %.1f ms on four\n",
			1e3*theory.ServerSeconds(1<<31, 128, 648e6, 1920, 1), 1e3*theory.ServerSeconds(1<<31, 128, 648e6, 1920, 4))
	}
}
