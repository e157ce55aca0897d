package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/figure"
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
	// P99 is the measured time that one round in a hundred exceeds. Wrong is that of a wrong answer,
	// which is the worst case of a search. It is missing if the budget is too large to time.
	P99   float64       `json:"measured_p99_s"`
	Wrong figure.Number `json:"measured_wrong_s"`
	// HashRate is this machine's at the scenario's sizes, and MeasuredSetup the time that hashing at it leaves unexplained.
	HashRate      float64 `json:"hash_rate"`
	MeasuredSetup float64 `json:"measured_setup_s"`
	// Warnings say why the measured figures may be off.
	Warnings []string `json:"warnings"`

	lost float64 // the share of the time that went to other programs
}

// ErrNothingToTime is wrapped by the errors that are about the scenario.
var ErrNothingToTime = errors.New("cannot time this scenario")

const (
	// A sample ends at so many searches, or trials.
	mostSearches, mostTrials = 1000, 1 << 26
	// Nearly all searches of steady cells end at once, so it takes more to meet the long ones.
	mostMaskedSearches = 10_000
	// longestSearch takes some minutes without vectors.
	longestSearch = 1 << 31
	// Each short round is timed at least so often, so that its median outlasts an interruption or two.
	leastPasses = 5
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
	work := make([]timedWork, len(all.rounds))
	var probes repeated
	var probeTrials float64
	for began, pass := time.Now(), 0; pass < leastPasses || time.Since(began) < span; pass++ {
		start := time.Now()
		overtime := pass > 0 && time.Since(began) >= span
		for i := range all.rounds {
			r := &all.rounds[i]
			if overtime && r.trials > shortSearch {
				continue
			}
			seconds, err := r.judge(ctx, engine.Key(i))
			if err != nil {
				return Timing{}, err
			}
			work[i].times = append(work[i].times, seconds)
		}
		// In turn, so that a processor whose speed varies treats both alike.
		var more repeated
		probeTrials, more = timeMisses(ctx, &sizes, 1, time.Since(start)/4)
		probes = append(probes, more...)
	}
	n := float64(all.searches)
	t := Timing{
		Simulated: (all.setup + all.rest) / n,
		Setup:     all.setup / n,
		Trials:    float64(all.trials) / n,
		HashRate:  probeTrials / probes.usual(),
	}
	short, usual := []repeated{probes}, make([]float64, len(work))
	for i, r := range all.rounds {
		w := &work[i]
		w.searches, w.trials, w.rest = r.searches, r.trials, float64(r.trials)/t.HashRate
		if isRival(s) {
			w.rest = r.rest
		}
		if r.trials <= shortSearch {
			short = append(short, w.times)
		}
		usual[i] = w.times.usual()
		t.Measured += usual[i] / n
	}
	slices.Sort(usual)
	t.P99 = stat.Quantile(0.99, stat.Empirical, usual, nil)
	if t.Wrong, err = timeWrongAnswer(ctx, s, all.rounds[0]); err != nil {
		return Timing{}, err
	}
	t.lost = lostShare(short...)
	setup, sure := setupOf(work, t.lost)
	if !isRival(s) {
		t.HashRate = rateOf(work, setup, t.lost, t.HashRate)
	}
	t.MeasuredSetup, t.Warnings = setup, warningsOf(t.lost, sure)
	return t, ctx.Err()
}

// timeWrongAnswer spoils a round's digest, and returns the usual seconds that it then takes.
func timeWrongAnswer(ctx context.Context, s *scenarios.Scenario, r timedRound) (figure.Number, error) {
	const mostBudget = 1 << 24
	if t := s.Protocol.Traits(); s.Server.Effort(&s.Protocol).Budget > mostBudget || !t.ByDigest || t.Answers > 1 || t.OneWay {
		return figure.Missing, nil
	}
	r.answer.Digest[0] ^= 1
	var times repeated
	for range leastPasses {
		seconds, err := r.judge(ctx, 0)
		if err != nil {
			return figure.Missing, err
		}
		times = append(times, seconds)
	}
	return figure.Number(times.usual()), nil
}

// judge returns the seconds that the verifier takes for the round.
func (r *timedRound) judge(ctx context.Context, key engine.Key) (float64, error) {
	r.record.rewind()
	start := time.Now()
	if r.hello.Step != 0 {
		if _, _, err := r.desk.Ask(r.who, &r.hello, key.Stream()); err != nil {
			return 0, err
		}
	}
	_, err := r.desk.Judge(ctx, r.who, &r.ask, &r.answer)
	return time.Since(start).Seconds(), err
}
