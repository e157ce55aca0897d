package environment

import "treverse/internal/population"

// Resolved returns the values that the keys of aging have come to, or nil if there is no wear.
func (w *Wear) Resolved() *population.MakeAging {
	if w == nil {
		return nil
	}
	return &population.MakeAging{Drift: w.drift, After: w.after, Exponent: w.exponent, Activation: w.activation, VoltageExponent: w.voltages}
}
