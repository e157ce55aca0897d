package plan

import (
	"context"
	"fmt"
	"math"
	"sync"

	"treverse/internal/figure"
	"treverse/scenarios"
	"treverse/sim/internal/round"
	"treverse/sim/world"
)

// Forecast is the work that a plan is expected to take on this machine. It is timed, and so has no bearing on the result.
type Forecast struct {
	choices, simulations, estimates, cases float64
	screen, simulation, estimate           float64 // the seconds of each
}

// Foretell returns the Forecast for a study, from a few authentications of a few of its choices.
func Foretell(ctx context.Context, s *scenarios.Study, jobs int) Forecast {
	const samples, eachReplayed, replays, outlook = 5, 2e-6, 25, 12_000
	n, cores := len(s.Points), float64(jobs)
	f := Forecast{choices: float64(n), simulations: 12 + 2*float64(min(n-1, 3))}
	taken := float64(min(n, samples))
	for i := range min(n, samples) {
		c := newChoice(s.Points[(2*i+1)*n/(2*int(taken))])
		point := *c.scenario
		// A plan's rounds seldom miss.
		point.Server.Search.Mode, point.Protocol.Rounds = "count", 1
		f.simulations += 40 * float64(len(c.networks)) / taken
		if point.Protocol.Traits().Tunes {
			f.simulations += 8 / taken
		}
		w, expected := world.Estimate(ctx, &point), round.ExpectedCalls(&point)
		each := w.Playing / max(1, expected)
		f.simulation += float64(point.Replications) * (0.05 + w.Playing/min(cores, 1.7) + w.Enrolling/cores + w.Attacking + w.OfflineTrials*1e-8/cores) / taken
		if c.recordable {
			f.screen += (each*(outlook+2*min(expected, float64(sampleSize(n)))) + replays*eachReplayed*min(expected, 1e5)) / taken / min(cores, float64(n))
		}
		if c.expects(c.needsEstimate) {
			point.Estimate = new(true)
			f.estimates = 9 + 2*float64(min(n-1, 3))
			f.estimate += min(world.Estimate(ctx, &point).Estimating, 5) / cores / taken
		}
	}
	// Under doubt there are two searches, and two designs are tried in cases.
	if point := s.Points[0]; point.Uncertain != nil {
		f.choices, f.simulations, f.estimates = 2*f.choices, 1.7*f.simulations, 1.7*f.estimates
		f.cases = math.Round(1.4 * float64(newChoice(point).casesFor()))
	}
	return f
}

// gauge returns the seconds of one uncertain case.
func (f Forecast) gauge() float64 { return f.simulation + f.estimate/4 }

// Seconds returns the whole time.
func (f Forecast) Seconds() float64 {
	return f.choices*f.screen + f.simulations*f.simulation + f.estimates*f.estimate + f.cases*f.gauge()
}

func (f Forecast) String() string {
	return fmt.Sprintf("estimated work: choices to screen %.0f, simulations about %.0f, estimates of FRR about %.0f; roughly %v on this machine",
		f.choices, f.simulations+f.cases, f.estimates, figure.Seconds(figure.Number(f.Seconds())))
}

// meter counts the work that has been done, for the search's allowances and for progress.
type meter struct {
	*Options
	// work is reckoned in estimates of FRR, and never timed, so that the host cannot change a plan. The screen adds none.
	work float64

	mutex   sync.Mutex
	steps   map[string]bool
	seconds float64 // by the Forecast
}

func (m *meter) screened() { m.advance(m.Forecast.screen) }

func (m *meter) gauged() { m.advance(m.Forecast.gauge()) }

func (m *meter) estimated(step string) {
	if m.isNew(step) {
		m.work++
		m.advance(m.Forecast.estimate)
	}
}

func (m *meter) simulated(step string, c *choice) {
	// However large the scenario, a few challengers get their chance.
	const usual, least, most = 80_000, 0.2, 6
	if m.isNew(step) {
		m.work += max(least, min(most, c.authentications()/usual))
		m.advance(m.Forecast.simulation)
	}
}

func (m *meter) isNew(step string) bool {
	if m.steps == nil {
		m.steps = map[string]bool{}
	}
	seen := m.steps[step]
	m.steps[step] = true
	return !seen
}

func (m *meter) advance(seconds float64) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.seconds += seconds
	if m.Progress == nil || m.seconds == 0 {
		return
	}
	// A search may take many more steps than foretold. The longer it has overrun, the longer it is then said to have left.
	const most = 0.85
	m.Progress(min(most, m.seconds/m.Forecast.Seconds()))
}
