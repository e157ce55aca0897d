package assess

import (
	"treverse/engine"
	"treverse/internal/autoscale"
	"treverse/internal/setting"
	"treverse/server"
)

// Survey is what a fleet's calls take throughout prices.life, by a sample of them. A run sees only its own part of that life.
type Survey struct {
	// Parts are equal parts of the life, of a quarter of a year at most.
	Parts []Call `json:"parts"`
	// Error is the standard error of the work over the whole life, as a share of it.
	Error float64 `json:"error"`
	// Hourly, unless nil, holds the work of a call in each of some equal parts of the day, as a factor on the mean.
	Hourly []float64 `json:"hourly,omitempty"`
	// EarlySteps is true if the fleet has an age, and steps of its conditions that the survey has put that much too early.
	EarlySteps bool `json:"early_steps,omitempty"`
}

// Call is what one authentication takes, on average.
type Call struct {
	// Work is the load that one such call in a second would bring.
	Work      autoscale.Load `json:"work"`
	Exchanges float64        `json:"exchanges"`
}

// Add adds so many times another call.
func (c *Call) Add(times float64, other Call) {
	c.Work.Add(times, other.Work)
	c.Exchanges += times * other.Exchanges
}

// Demand is what a fleet asks of the workers at one time, besides bursts.
type Demand struct {
	Tokens, Pace float64 // those in service, and the calls of each in a second
	// Seconds holds a worker's time for each of a sample of calls, in the order in which they began.
	Seconds []float64
	// Enrolling is the workers that re-enrolment keeps busy.
	Enrolling float64
}

// InService returns the share of a fleet's tokens that have entered service at some age of the fleet. Both times are in seconds.
func InService(age, rollout float64) float64 {
	if age >= rollout {
		return 1
	}
	return max(0, age) / rollout
}

// Enrolling returns the workers that re-enrolment keeps busy for each token that is old enough for it.
func Enrolling(c *server.Config) float64 {
	if c.Upkeep.Kind != server.ReEnroll {
		return 0
	}
	return setting.Or(c.Upkeep.Cost, engine.Second).Seconds() / c.Upkeep.Every.Seconds()
}
