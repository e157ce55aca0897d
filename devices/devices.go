// Package devices is the token's side of the world: fleets of chips, the
// conditions that they meet, and their traffic.
//
// The work is done in packages under internal, a job each. This file gives their
// public names; the definitions that it points to document each field. A PUF of
// your own starts from [Maker].
package devices

import (
	"treverse/devices/internal/environment"
	"treverse/devices/internal/measured"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/traffic"
)

// The sections of a fleet's Config.
type (
	// PUF is a fleet's `puf`.
	PUF = puf.PUF
	// Loop is one of a feed-forward PUF's.
	Loop = puf.Loop
	// Path is a file's name, relative to the scenario file.
	Path = puf.Path
	// Point is a corner. What it leaves out is nominal.
	Point = puf.Point
	// Corner states how far a chip has drifted at some conditions.
	Corner = puf.Corner
	// PowerUp is how long SRAM keeps its state: one of the constants below, or else a time.
	PowerUp = puf.PowerUp
	// BadPowerUps are those of SRAM that are noisier than the rest.
	BadPowerUps = puf.BadPowerUps
	// Scale is a PUF's `scale`.
	Scale = puf.Scale

	// Environment is a fleet's `environment`.
	Environment = environment.Environment
	// Brownouts are regular dips of a token's supply.
	Brownouts = environment.Brownouts
	// Quantity is what a Signal varies.
	Quantity = environment.Quantity
	// Signal is a fleet's voltage or temperature, in one of the forms below.
	Signal[T Quantity] = environment.Signal[T]
	// Uniform is a range.
	Uniform[T ~float64] = environment.Uniform[T]
	// Normal is a normal distribution.
	Normal[T ~float64] = environment.Normal[T]
	// Daily is a cycle.
	Daily[T ~float64] = environment.Daily[T]
	// Yearly is the cycle of the seasons.
	Yearly[T ~float64] = environment.Yearly[T]
	// Term is one of the terms of a Signal's sum.
	Term[T ~float64] = environment.Term[T]
	// Addend is a Quantity in a Term.
	Addend[T Quantity] = environment.Addend[T]
	// Step is a change of value.
	Step[T ~float64] = environment.Step[T]
	// Battery is a discharge curve.
	Battery[T ~float64] = environment.Battery[T]
	// Aging is a fleet's `aging`.
	Aging = environment.Aging

	// Traffic is a fleet's `traffic`.
	Traffic = traffic.Traffic
	// Burst makes many tokens authenticate once, at about the same time.
	Burst = traffic.Burst
)

// The values of a PowerUp that are no time.
const (
	// PowerUpEachAuthentication has one power-up serve all the rounds of an authentication.
	PowerUpEachAuthentication = puf.EachAuthentication
	// PowerUpEachRound gives every reading a power-up of its own.
	PowerUpEachRound = puf.EachRound
)

// What Fleet.Fit returns.
type (
	// Fit describes a measured fleet.
	Fit = measured.Fit
	// CornerFit describes readouts at some conditions, against the first reference.
	CornerFit = measured.CornerFit
	// CRPFit says what the BER of a fleet of CRPs rests on.
	CRPFit = measured.CRPFit
	// PowerUpFit counts the bad power-ups of measured SRAM.
	PowerUpFit = measured.PowerUpFit
	// FitRange is where the true value of one key of the fitted PUF may lie.
	FitRange = measured.Range
)
