package plugin

import (
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/internal/bch"
	"treverse/internal/setting"
	"treverse/protocol"
)

// Service is what one fleet exposes its chips to.
type Service struct {
	References []protocol.Conditions
	Low, High  protocol.Conditions // the least and the greatest that tokens meet
	Ages       bool
	Wear       float64 // of a token at the end of the run
}

// InService returns the traits that hold for one fleet, and warnings with keys within that fleet.
func (e *Examined) InService(ctx context.Context, s Service) (puf.Traits, []error, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	warnings, err := e.ignored(ctx, s)
	if err != nil {
		return e.Traits, nil, err
	}
	closer, where, err := e.closest(ctx, s)
	if err != nil || closer == 0 {
		return e.Traits, warnings, err
	}
	traits := e.Traits
	traits.Kinship.Likeness = silicon.LikenessOf(max(0, math.Acos(traits.Kinship.Likeness)/math.Pi-closer))
	return traits, append(warnings, setting.Errorf("puf.kind", "%s has a likeness of %.3f, against %.3f between new chips at nominal conditions; "+
		"far_estimate and security_bits take the greater for all tokens", where, traits.Kinship.Likeness, e.Traits.Kinship.Likeness)), nil
}

// readFew returns the margins of the first chips, for the first sub-challenges.
func (e *Examined) readFew(ctx context.Context, at exposure) ([][]float64, error) {
	if known := e.readings[at]; known != nil {
		return known, nil
	}
	chips := make([][]float64, fewChips)
	for index := range chips {
		var err error
		if chips[index], err = e.sample.sense(ctx, index, e.sample.few(), at); err != nil {
			return nil, err
		}
	}
	e.readings[at] = chips
	return chips, nil
}

// enrollFew returns the bits that the records of those chips predict, at each reference.
func (e *Examined) enrollFew(ctx context.Context, references []protocol.Conditions) ([][][]bool, error) {
	name := fmt.Sprintf("%#v", references)
	if known := e.records[name]; known != nil {
		return known, nil
	}
	byReference := make([][][]bool, len(references))
	for index := range fewChips {
		confidences, err := e.sample.enroll(ctx, index, references)
		if err != nil {
			return nil, err
		}
		for i, confidence := range confidences {
			byReference[i] = append(byReference[i], bch.Signs(confidence))
		}
	}
	e.records[name] = byReference
	return byReference, nil
}

// corners returns the four that the bounds make, which may be the same.
func corners(low, high protocol.Conditions) []puf.State {
	return []puf.State{
		{Conditions: low},
		{Conditions: high},
		{Conditions: protocol.Conditions{Voltage: low.Voltage, Temperature: high.Temperature}},
		{Conditions: protocol.Conditions{Voltage: high.Voltage, Temperature: low.Temperature}},
	}
}

// closest compares what a verifier does: one chip's record with another chip's reading. It returns the most by which
// their distance falls short of that between nominal readings, and where, or 0 if it never clearly does.
func (e *Examined) closest(ctx context.Context, s Service) (closer float64, where string, _ error) {
	const slight = 0.01 // of the bits
	records, err := e.enrollFew(ctx, s.References)
	if err != nil {
		return 0, "", err
	}
	states := corners(s.Low, s.High)
	if s.Ages {
		states = append(states, puf.State{Conditions: s.High, Wear: s.Wear})
	}
	n := len(e.sample.few())
	usual := distancesOf(e.nominal[:fewChips], e.nominal[:fewChips], 0, n)
	for i, state := range states {
		if slices.Contains(states[:i], state) {
			continue
		}
		readings, err := e.readFew(ctx, exposure{State: state})
		if err != nil {
			return 0, "", err
		}
		var impostors [][]bool
		for _, margins := range readings {
			impostors = append(impostors, bch.Signs(margins))
		}
		for reference, victims := range records {
			gain := usual.minus(distancesOf(victims, impostors, 0, n)).mean(e.sample.unseen(n))
			if gain.value > max(closer, slight, gain.within) {
				closer = gain.value
				where = fmt.Sprintf("a chip's record from %v, beside another chip at %v and a wear of %.2g,", s.References[reference], state.Conditions, state.Wear)
			}
		}
	}
	return closer, where, nil
}

// ignored warns of each thing that the fleet varies, and that makes no difference to the chips.
func (e *Examined) ignored(ctx context.Context, s Service) (warnings []error, _ error) {
	low, high, nominal := s.Low, s.High, e.Traits.Nominal
	for _, r := range s.References {
		low.Voltage, high.Voltage = min(low.Voltage, r.Voltage), max(high.Voltage, r.Voltage)
		low.Temperature, high.Temperature = min(low.Temperature, r.Temperature), max(high.Temperature, r.Temperature)
	}
	// Even a PUF that gives only its bits shows this much wear.
	const plainWear = 0.3
	for _, quantity := range []struct {
		key, name string
		varies    bool
		undo      func(*puf.State)
	}{
		{"environment.voltage", "voltage", low.Voltage != high.Voltage, func(at *puf.State) { at.Voltage = nominal.Voltage }},
		{"environment.temperature", "temperature", low.Temperature != high.Temperature, func(at *puf.State) { at.Temperature = nominal.Temperature }},
		{"aging", "wear", s.Ages, func(at *puf.State) { at.Wear = 0 }},
	} {
		if !quantity.varies {
			continue
		}
		states := corners(low, high)
		if s.Ages {
			states = append(states, puf.State{Conditions: high, Wear: plainWear})
		}
		matters, err := e.matters(ctx, states, quantity.undo)
		if err != nil {
			return nil, err
		}
		if !matters {
			warnings = append(warnings, setting.Errorf(quantity.key, "the plug-in's chips read the same at any %s that was tried, "+
				"so this fleet's figures show nothing of its effect; make the model use it, or keep it fixed", quantity.name))
		}
	}
	return warnings, nil
}

// matters reports whether a change to any of some states changes a reading, or only its noise.
func (e *Examined) matters(ctx context.Context, states []puf.State, change func(*puf.State)) (bool, error) {
	for _, noisy := range []bool{true, false} {
		for _, state := range states {
			at := exposure{state, noisy}
			before, err := e.readFew(ctx, at)
			if err != nil {
				return false, err
			}
			change(&at.State)
			after, err := e.readFew(ctx, at)
			if err != nil || !slices.EqualFunc(before, after, sameMargins) {
				return true, err
			}
		}
	}
	return false, nil
}
