package summary

import (
	"fmt"

	"treverse/internal/document"
	"treverse/internal/population"
)

// models has a table of the model's values for each simulated fleet.
func (r *point) models() (tables []document.Table) {
	for i, f := range r.Fleets {
		t := population.MakeTable(f.Model)
		t.Title, t.File = "Model of fleet "+f.Name, fmt.Sprintf("model-%d", i+1)
		t.Note = "The values after the preset, the scenario's keys and its scale. Noise and drift are standard deviations, " +
			"where a cell's own variation is 1. A BER is that of one chain and of ordinary power-ups, against a nominal enrolment."
		tables = append(tables, t)
	}
	return document.NonEmpty(tables...)
}
