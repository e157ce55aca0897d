package plugin

import (
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// The sample has so many chips and sub-challenges. Away from nominal conditions only the first few of each are read.
const (
	sampleChips, sampleSubs = 64, 1024
	fewChips, fewSubs       = 16, protocol.MaxBits
)

// sample is some chips of one lot, and the sub-challenges that they are asked.
type sample struct {
	model  puf.Model
	layout protocol.Layout
	key    engine.Key
	subs   []protocol.Challenge
}

// newSample takes no cell or pair twice, so that bits agree only through what they really share.
func newSample(model puf.Model) sample {
	s := sample{model: model, layout: model.Traits().Layout, key: engine.Key(0).Named("plug-in")}
	random := s.key.Named("sub-challenges").Stream()
	for s.layout.Stages > 0 && len(s.subs) < sampleSubs {
		s.subs = append(s.subs, pufmodel.RandomSubChallenge(s.layout.Stages, random))
	}
	taken := map[int]bool{}
	for len(s.subs) < min(sampleSubs, s.layout.Size()) {
		if index := random.Below(s.layout.Size()); !taken[index] {
			taken[index] = true
			s.subs = append(s.subs, protocol.Challenge{uint64(index)})
		}
	}
	return s
}

func (s *sample) few() []protocol.Challenge { return s.subs[:min(len(s.subs), fewSubs)] }

// unseen returns the share of the PUF's sub-challenges that are not among so many.
func (s *sample) unseen(subs int) float64 {
	if s.layout.Stages > 0 {
		return 1
	}
	return 1 - float64(subs)/float64(s.layout.Size())
}

func (s *sample) chip(index int) puf.Chip { return s.model.Chip(s.key.Named("lot"), index) }

// exposure is how a chip is read.
type exposure struct {
	puf.State
	noisy bool // each chip then has the same stream of noise every time
}

// sense makes a chip anew, and returns its margins.
func (s *sample) sense(ctx context.Context, index int, subs []protocol.Challenge, at exposure) ([]float64, error) {
	var noise *engine.Stream
	if at.noisy {
		noise = s.key.Named("noise").At(index).Stream()
	}
	margins := unwritten(len(subs))
	s.chip(index).Sense(subs, at.State, noise, margins)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if slices.ContainsFunc(margins, math.IsNaN) {
		return nil, fmt.Errorf("at %v and a wear of %.3g, a chip gives a margin that is NaN, or leaves one unwritten; "+
			"Sense must write a number for each sub-challenge", at.Conditions, at.Wear)
	}
	return margins, nil
}

// enroll returns what a chip's record predicts for the first few sub-challenges, at each reference.
func (s *sample) enroll(ctx context.Context, index int, references []protocol.Conditions) (confidences [][]float64, _ error) {
	states := make([]puf.State, len(references))
	for i, at := range references {
		states[i].Conditions = at
	}
	record := s.chip(index).Enroll(states, s.key.Named("enrolment").At(index))
	for i, at := range references {
		confidence := unwritten(len(s.few()))
		if record != nil {
			record.Predict(i, s.few(), confidence)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if slices.ContainsFunc(confidence, math.IsNaN) {
			return nil, fmt.Errorf("a chip that is enrolled at %v has a confidence that is NaN, or none; "+
				"Enroll must return a record whose Predict writes a number for each sub-challenge", at)
		}
		confidences = append(confidences, confidence)
	}
	return confidences, nil
}

func unwritten(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// sameMargins allows for rounding, which may depend on how a plug-in's library divides a batch.
func sameMargins(a, b []float64) bool {
	largest := 0.0
	for _, margin := range a {
		if !math.IsInf(margin, 0) {
			largest = max(largest, math.Abs(margin))
		}
	}
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.Abs(x-y) <= 1e-5*largest })
}
