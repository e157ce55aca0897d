package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"treverse/engine"
	"treverse/protocol"
	"treverse/scenarios"
)

// Timing holds means for one search of a genuine token, or for one round of a rival of TREVERSE.
type Timing struct {
	// Measured is what the real verifier took on one core. Simulated is what the
	// scenario charges, of which Setup is a part. Neither has the server's overhead.
	Measured  float64 `json:"measured_s"`
	Simulated float64 `json:"simulated_s"`
	Setup     float64 `json:"setup_s"`
	Trials    float64 `json:"trials"`
	// HashRate is this machine's at the scenario's sizes, and MeasuredSetup the time that hashing at it leaves unexplained.
	HashRate      float64 `json:"hash_rate"`
	MeasuredSetup float64 `json:"measured_setup_s"`
}

// ErrNothingToTime is wrapped by the errors that are about the scenario.
var ErrNothingToTime = errors.New("cannot time this scenario")

const (
	// A sample ends at so many searches, or trials.
	mostSearches, mostTrials = 1000, 1 << 26
	// longestSearch takes some minutes without vectors.
	longestSearch = 1 << 31
)

// isRival reports whether the protocol's own steps are charged by measurement, as a search is.
func isRival(s *scenarios.Scenario) bool { return s.Protocol.Traits().TimedSteps }

// Searches plays some of a scenario's authentications, and then has the verifier
// judge their rounds again and again for about a span, really hashing.
func Searches(ctx context.Context, s *scenarios.Scenario, span time.Duration) (Timing, error) {
	if s.Protocol.Traits().Searches == 0 && !isRival(s) {
		return Timing{}, fmt.Errorf("%w: protocol %s makes no search", ErrNothingToTime, s.Protocol.Kind)
	}
	all, err := draw(ctx, s)
	if err != nil {
		return Timing{}, err
	}
	sizes := s.Protocol
	if isRival(s) {
		sizes = protocol.Config{ResponseBits: 128, NonceBits: 128} // it has no search of its own to time
	}
	var times, rates []float64
	for began := time.Now(); len(times) == 0 || time.Since(began) < span; {
		start := time.Now()
		for i := range all.rounds {
			r := &all.rounds[i]
			r.record.rewind()
			if r.hello.Step != 0 {
				if _, _, err := r.desk.Ask(r.who, &r.hello, engine.Key(i).Stream()); err != nil {
					return Timing{}, err
				}
			}
			if _, err := r.desk.Judge(ctx, r.who, &r.ask, &r.answer); err != nil {
				return Timing{}, err
			}
		}
		// In turn, so that a busy machine slows both.
		times, rates = append(times, time.Since(start).Seconds()), append(rates, hashRate(ctx, &sizes, 1, time.Since(start)/4))
	}
	n := float64(all.searches)
	t := Timing{
		Measured:  median(times) / n,
		Simulated: (all.setup + all.rest) / n,
		Setup:     all.setup / n,
		Trials:    float64(all.trials) / n,
		HashRate:  median(rates),
	}
	t.MeasuredSetup = max(0, t.Measured-t.Trials/t.HashRate)
	if isRival(s) {
		t.MeasuredSetup = max(0, t.Measured-all.rest/n)
	}
	return t, ctx.Err()
}
