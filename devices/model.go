package devices

import "treverse/devices/internal/puf"

// These are what a PUF of your own implements. The built-in ones need them too, so they are defined further down.
// go doc does not follow an alias, so each comment ends with the definition, and a test keeps the two alike.

// Maker builds the Model of one `puf.kind` from a scenario's `puf.params`. WithParams declares their names.
//
//	type Maker func(params map[string]float64) (Model, error)
type Maker = puf.Maker

// Model is a make of PUF. Runs share it, so it must not change once built.
//
// A Model of stages whose chains each get their own transform of a sub-challenge should also
// have the method Features, which adversary.Design describes.
//
//	type Model interface {
//		Traits() Traits
//		// Chip returns the index-th chip of the production lot that key names. It
//		// is called for each authentication, and must give the same chip each time.
//		Chip(lot engine.Key, index int) Chip
//	}
type Model = puf.Model

// Traits describes a Model: its layout, its nominal corner, and how alike two chips are.
//
//	type Traits struct {
//		Layout  protocol.Layout
//		Nominal protocol.Conditions
//		// Bias is the share of ones, less one half. A plug-in may leave it out, and Kinship too, as they are measured.
//		Bias float64
//		// Kinship is how alike two chips are. The FAR estimate rests on it.
//		Kinship theory.Kinship
//		// Normal is true if margins and their changes are about normal, and enrolment measures the margins, as
//		// the paper's formula for FRR assumes. A count of ones does not: it cannot rank the cells that never flipped.
//		Normal bool
//	}
type Traits = puf.Traits

// Chip is one PUF, which can be read and enrolled.
//
//	type Chip interface {
//		// Sense writes the analogue margin of each sub-challenge, positive for a 1.
//		// With nil noise it gives the margins without the noise of a readout.
//		Sense(subs []protocol.Challenge, at State, noise *engine.Stream, margins []float64)
//		// Enroll measures the chip at each reference. The result may rest on noisy
//		// readouts only, whose noise derives from key.
//		Enroll(references []State, key engine.Key) protocol.SimPUF
//	}
type Chip = puf.Chip

// State is what a chip is exposed to: its conditions and its wear.
//
//	type State struct {
//		protocol.Conditions
//		// Wear is the standard deviation by which aging has moved a margin.
//		Wear float64
//	}
type State = puf.State
