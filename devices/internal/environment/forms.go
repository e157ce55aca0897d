package environment

import (
	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/protocol"
)

// Quantity is what a Signal varies.
type Quantity interface {
	protocol.Volts | protocol.Celsius
}

// Addend is a Quantity in a term of a sum. Unlike a voltage, it may be zero or negative.
type Addend[T Quantity] float64

// Signal is a fleet's voltage or temperature. At most one of its forms is set;
// with none it is nominal.
type Signal[T Quantity] struct {
	Value   *T           `key:"value,short" doc:"A constant."`
	Uniform *Uniform[T]  `key:"uniform" doc:"Drawn evenly from a range."`
	Normal  *Normal[T]   `key:"normal" doc:"Drawn from a normal distribution."`
	Choice  []T          `key:"choice" doc:"Drawn from a list."`
	Weights []float64    `key:"weights" range:"0.." doc:"choice: how likely each value is. Default: equally."`
	Per     string       `key:"per" oneof:"authentication token" doc:"Draw for each authentication (the default), or once for each token."`
	Daily   *Daily[T]    `key:"daily" doc:"A cosine with a period of 24 hours."`
	Yearly  *Yearly[T]   `key:"yearly" doc:"A cosine with a period of 365 days."`
	Steps   []Step[T]    `key:"steps" doc:"Values that each hold from a time on. Before the first it is nominal."`
	Battery *Battery[T]  `key:"battery" doc:"A fall with the token's age."`
	Trace   puf.Path     `key:"trace" doc:"A table with the columns time and voltage or temperature, read as steps."`
	Repeat  *engine.Time `key:"repeat" range:"1ms.." doc:"steps and trace: start again after this long."`

	Sum []Term[Addend[T]] `key:"sum" most:"6" doc:"The sum of up to six terms, such as a site, a season and a day. Each takes any of the other forms, and is 0 before its first step."`
}

// Term is one of a sum's. It has the forms of a Signal, but is no sum itself.
type Term[T ~float64] struct {
	Value   *T           `key:"value,short" doc:"A constant."`
	Uniform *Uniform[T]  `key:"uniform" doc:"Drawn evenly from a range."`
	Normal  *Normal[T]   `key:"normal" doc:"Drawn from a normal distribution."`
	Choice  []T          `key:"choice" doc:"Drawn from a list."`
	Weights []float64    `key:"weights" range:"0.." doc:"choice: how likely each value is. Default: equally."`
	Per     string       `key:"per" oneof:"authentication token" doc:"Draw for each authentication (the default), or once for each token."`
	Daily   *Daily[T]    `key:"daily" doc:"A cosine with a period of 24 hours."`
	Yearly  *Yearly[T]   `key:"yearly" doc:"A cosine with a period of 365 days."`
	Steps   []Step[T]    `key:"steps" doc:"Values that each hold from a time on. Before the first it is 0."`
	Battery *Battery[T]  `key:"battery" doc:"A fall with the token's age."`
	Trace   puf.Path     `key:"trace" doc:"A table with the columns time and voltage or temperature, read as steps."`
	Repeat  *engine.Time `key:"repeat" range:"1ms.." doc:"steps and trace: start again after this long."`
}

// alone returns a signal that is no sum as its only term.
func (c *Signal[T]) alone() *Term[T] {
	return &Term[T]{c.Value, c.Uniform, c.Normal, c.Choice, c.Weights, c.Per, c.Daily, c.Yearly, c.Steps, c.Battery, c.Trace, c.Repeat}
}

// forms counts those that are set.
func (c *Term[T]) forms() (n int) {
	for _, set := range []bool{c.Value != nil, c.Uniform != nil, c.Normal != nil, c.Choice != nil,
		c.Daily != nil, c.Yearly != nil, c.Steps != nil, c.Battery != nil, c.Trace != ""} {
		if set {
			n++
		}
	}
	return n
}

// Uniform is a range.
type Uniform[T ~float64] struct {
	Min T `key:"min,required,pair" doc:"The least."`
	Max T `key:"max,required" doc:"The greatest."`
}

// Normal is a normal distribution.
type Normal[T ~float64] struct {
	Mean T `key:"mean,required" doc:"The mean."`
	SD   T `key:"sd,required" unit:"difference" range:"0.." doc:"The standard deviation."`
}

// Daily is a cycle. The run starts at midnight.
type Daily[T ~float64] struct {
	Mean      T           `key:"mean,required" doc:"The mean."`
	Amplitude T           `key:"amplitude,required" unit:"difference" range:"0.." doc:"From the mean to the peak."`
	Peak      engine.Time `key:"peak" default:"14h" range:"0s..24h" doc:"The time of day of the peak. A run starts at midnight."`
}

// Yearly is the cycle of the seasons. The run starts on the first of January.
type Yearly[T ~float64] struct {
	Mean      T           `key:"mean,required" doc:"The mean."`
	Amplitude T           `key:"amplitude,required" unit:"difference" range:"0.." doc:"From the mean to the peak."`
	Peak      engine.Time `key:"peak" default:"200d" range:"0s..365d" doc:"The time of year of the peak. A run starts on the first of January."`
}

// Step is a change of value.
type Step[T ~float64] struct {
	At    engine.Time `key:"at,required" doc:"From this time."`
	Value T           `key:"value,required" doc:"The value."`
}

// Battery is a discharge curve.
type Battery[T ~float64] struct {
	Full  T           `key:"full,required" doc:"At age 0."`
	Empty T           `key:"empty,required" doc:"From the end of its life on."`
	Life  engine.Time `key:"life,required" range:"1s.." doc:"The age at which it is empty."`
	Shape float64     `key:"shape" default:"1" range:"0.1..100" doc:"The fall goes as (age/life) to this power; above 1 it holds, then drops."`
}
