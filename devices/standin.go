package devices

import (
	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
)

// StandIn returns a record that stands for what a server has learned of a token by the start
// of the run. It is that of the first enrolment, but for the wear at which amend puts it.
// If amend moves the token's conditions, the references move the other way instead.
//
// Deprecated: Only the simulator needs it. To see a fleet at some time of its life, set a scenario's moment.
func (l *Lot) StandIn(token int, amend func(c *population.Case, age engine.Time)) protocol.SimPUF {
	place, born := l.places.At(token), l.Roster.BirthOf(token)
	age, met := max(0, l.ageAt(0)-born), l.climate.At(0, born, place, 0)
	luck := population.Luck{Quality: silicon.Quality(l.Model, l.silicon, l.serial(token))}
	c := population.Case{Luck: luck, Conditions: met, Wear: l.wear.Of(place, born, age)}
	amend(&c, age)
	references := make([]State, len(l.References))
	for i, at := range l.References {
		at.Voltage, at.Temperature = at.Voltage+(met.Voltage-c.Voltage), at.Temperature+(met.Temperature-c.Temperature)
		references[i] = State{Conditions: at, Wear: c.EnrolledWear}
	}
	return l.chip(token).Enroll(references, l.enrolmentOf(token, 0))
}

// RunLength returns the duration of the run that the fleet was built for.
//
// Deprecated: Only the simulator needs it. A scenario has its Duration.
func (f *Fleet) RunLength() engine.Time { return f.duration }
