package puf

import (
	"treverse/engine"
	"treverse/protocol"
)

// PowerUp says how long SRAM keeps the state that it took when power came. It is one of
// the constants below, or else the time from one power-up to the next.
type PowerUp engine.Time

const (
	// EachAuthentication has one power-up serve all the rounds of an authentication.
	EachAuthentication PowerUp = 0
	// EachRound has the token cut the power of its SRAM before every reading.
	EachRound = PowerUp(-engine.Second)
)

// BadPowerUps are those that are noisier than the rest, in all cells at once.
type BadPowerUps struct {
	Share float64 `key:"share,required" unit:"share" range:"0%..50%" doc:"Of all power-ups, those of enrolment too."`
	Noise float64 `key:"noise,required" range:"1..100" doc:"The factor on the noise of such a power-up."`
}

// Start is one power-up of one chip.
type Start struct {
	Key engine.Key // from which its noise derives
	Bad bool
}

// Memory is a Chip whose cells take their state at power-up. Its Sense gives a new power-up each time.
type Memory interface {
	// SenseAfter is Sense within one power-up, so it gives a cell the same margin each time.
	// The state is the one in which the power came.
	SenseAfter(start Start, subs []protocol.Challenge, at State, margins []float64)
}
