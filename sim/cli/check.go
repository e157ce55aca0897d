package cli

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"treverse/devices"
	"treverse/internal/population"
	"treverse/scenarios"
)

// checked is what -check prints with -json.
type checked struct {
	Scenario string         `json:"scenario"`
	Points   []checkedPoint `json:"points"`
	Work     string         `json:"work"`
	Memory   float64        `json:"memory_bytes"`
}

type checkedPoint struct {
	Params map[string]json.RawMessage `json:"params"`
	Fleets []checkedFleet             `json:"fleets"`
}

type checkedFleet struct {
	Name  string           `json:"name"`
	Read  []string         `json:"read,omitempty"`
	Model *population.Make `json:"model,omitempty"`
}

func checkPoints(s *scenarios.Study) (points []checkedPoint) {
	for _, p := range s.Points {
		point := checkedPoint{Params: p.Params}
		for _, f := range p.Built {
			point.Fleets = append(point.Fleets, checkedFleet{Name: f.Config.Name, Read: f.Read, Model: f.Make()})
		}
		points = append(points, point)
	}
	return points
}

// describeModels gives the values of each simulated fleet's model as comments. Of a sweep it gives the first point's.
func describeModels(s *scenarios.Study) string {
	var b strings.Builder
	for i, f := range s.Points[0].Built {
		model := f.Make()
		if model == nil {
			continue
		}
		heading := "fleet " + f.Config.Name + " has this model"
		if slices.ContainsFunc(s.Points, func(p *scenarios.Scenario) bool { return !isAlike(p.Built, i, f.Config) }) {
			heading += " at the first point of the sweep; -json gives every point's"
		}
		comment(&b, "", []string{heading + ":"})
		table := population.MakeTable(model)
		fmt.Fprint(&b, table.Lines("#   "))
	}
	return b.String()
}

// isAlike reports whether the fleet with some index has the PUF and the aging of a Config.
func isAlike(fleets []*devices.Fleet, index int, to *devices.Config) bool {
	if index >= len(fleets) {
		return false
	}
	c := fleets[index].Config
	return reflect.DeepEqual(c.PUF, to.PUF) && reflect.DeepEqual(c.Aging, to.Aging)
}
