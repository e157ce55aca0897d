package assess

import (
	"math"

	"treverse/devices"
	"treverse/protocol"
)

// UnluckyChallenge is how many times as bad as the mean over all challenges a
// hardwired one may be. By Markov's inequality, no more than one in twenty is worse.
const UnluckyChallenge = 20

// FARRange returns how far a fleet's estimate of FAR may be off. The estimate errs a
// little on each bit, so its error is a share of its logarithm. The shares are
// set from counts at rates down to 1e-5; see docs/validation.md.
func FARRange(far float64, f *devices.Fleet, p *protocol.Config) Interval {
	low, high := 1.2, 0.9
	if f.Traits.Layout.Cells > 0 {
		low = 1.7 // counts of power-ups hide which cells two chips are surest to share
	}
	if f.Measured > 0 {
		high = 0.75 // a few chips show only roughly how alike the make is
	}
	out := Interval{Rate: far, Low: math.Pow(far, low) / 2, High: 2 * math.Pow(far, high)}
	if p.Traits().Hardwired && f.Traits.Kinship.Likeness > 0.1 {
		// All tokens read the same part of the pattern that their make has in common.
		out.Low, out.High = 0, out.High*UnluckyChallenge
	}
	out.High = min(1, out.High)
	return out
}

// RowsUnknown reports whether a counter reads measured cells in a row. Real neighbours are alike, or
// even the same in every chip, and no formula allows for that.
func RowsUnknown(f *devices.Fleet, p *protocol.Config) bool {
	return f.Measured > 0 && p.Expansion == protocol.Counter
}
