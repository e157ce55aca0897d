package protocol

import "math/bits"

// A one-way token's challenges follow from its counter, so whoever may pick the counter picks the challenge. A server
// therefore looks only a window ahead. So that no outage shuts a token out for good, it looks twice as far
// for an even counter, four times as far for a multiple of four, and so on. Those are the checkpoints.

// Refuses says why a server that last accepted some counter of a token must not search a message with another: it is Stale,
// or TooFarAhead. It returns "" for a counter within the Window, and for a checkpoint. last is 0 for a new token.
func (c *Config) Refuses(last, counter uint32) Cause {
	switch {
	case counter <= last:
		return Stale
	case uint64(counter-last) > uint64(c.Window)<<bits.TrailingZeros32(counter):
		return TooFarAhead
	}
	return ""
}

// openCounters returns the most that a server would search at any one time.
func (c *Config) openCounters() int {
	open := 0
	// Of the counters that end in just so many zeros, every second multiple is one.
	for zeros := range 8 * counterBytes {
		open += int(min(int64(c.Window+1)/2, 1<<(8*counterBytes-1-zeros)))
	}
	return open
}
