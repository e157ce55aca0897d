package verifier

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

// Make is a kind of token: one design of PUF, enrolled at the same corners.
type Make struct {
	Layout     protocol.Layout
	References []protocol.Conditions
	// Sample holds a few enrolled tokens, which show how far apart the references
	// lie. They are read once, when a search first needs them.
	Sample []protocol.SimPUF
	// Random picks the challenges on which those are compared. By default they
	// are always the same.
	Random rand.Source
}

// MakeOf returns the make of an enrolled chip, with that chip as its sample.
func MakeOf(r *enroll.Record) Make {
	if r == nil {
		return Make{}
	}
	return Make{Layout: r.Layout(), References: r.References(), Sample: []protocol.SimPUF{r}}
}

// checked returns a copy of the make that its caller can no longer change.
func (m Make) checked(c *protocol.Config) (Make, error) {
	if len(m.References) == 0 || len(m.Sample) == 0 || slices.Contains(m.Sample, nil) {
		return m, errors.New("the make has no references, or no sample; get one from MakeOf")
	}
	m.References, m.Sample = slices.Clone(m.References), slices.Clone(m.Sample)
	for i, at := range m.References {
		if slices.Contains(m.References[:i], at) {
			return m, fmt.Errorf("the make lists the reference %v twice", at)
		}
	}
	if err := c.Fits(m.Layout); err != nil {
		return m, err
	}
	for i, token := range m.Sample {
		if r, ok := token.(*enroll.Record); ok {
			if err := m.admits(r); err != nil {
				return m, fmt.Errorf("the make's sample: %w", err)
			}
			m.Sample[i] = new(*r)
		}
	}
	if m.Random == nil {
		m.Random = rand.NewPCG(1, 1)
	}
	return m, nil
}

// admits refuses a record of another make, whose predictions would be nonsense here.
func (m Make) admits(r *enroll.Record) error {
	// In full, as corners that differ in their eighth digit would look alike.
	exact := func(corners []protocol.Conditions) (list []string) {
		for _, at := range corners {
			list = append(list, fmt.Sprintf("(%v V, %v C)", at.Voltage, at.Temperature))
		}
		return list
	}
	switch {
	case r == nil:
		return errors.New("there is no record")
	case r.Layout() != m.Layout:
		return fmt.Errorf("the record is of a PUF %+v, and this verifier serves %+v; make another for it", r.Layout(), m.Layout)
	case !slices.Equal(r.References(), m.References):
		return fmt.Errorf("the record was enrolled at %v, and this verifier serves %v; make another for it", exact(r.References()), exact(m.References))
	}
	return nil
}
