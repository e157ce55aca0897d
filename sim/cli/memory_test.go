package cli

import (
	"strings"
	"testing"

	"treverse/scenarios"
)

func TestAStudyThatCannotFitIsRefusedWithItsRemedy(t *testing.T) {
	for text, remedy := range map[string]string{
		"{fleets: [{count: 1e6, traffic: 12h}]}":                                                                               "",
		"{duration: 1h, fleets: [{count: 1000, puf: {kind: sram, cells: 2^19}}], server: {upkeep: learn}}":                     "lower puf.cells",
		"{duration: 1h, fleets: [{count: 500, puf: {kind: sram, cells: 2^19}}], server: {upkeep: learn}}":                      "",
		"{duration: 1h, fleets: [{count: 500, puf: {kind: sram, cells: 2^19}}], server: {upkeep: learn}, replications: 2}":     "lower -jobs",
		"{duration: 1us, fleets: [{count: 1e7, traffic: 1us}]}":                                                                "thin the traffic",
		"{duration: 10s, fleets: [{count: 9}], adversaries: [{attack: flood, attempts: 1e6, connections: 1e6}]}":               "connections",
		"{duration: 1d, fleets: [{count: 9}], adversaries: [{attack: flood, attempts: 1e6, connections: 1e6}]}":                "",
		"{duration: 1m, fleets: [{count: 1e6, traffic: 1m}], server: {setup: 20ms, queue_limit: 1e7}, channel: {timeout: 1d}}": "thin the traffic",
		"{duration: 1m, fleets: [{count: 1e6, traffic: 1m}], server: {setup: 20ms}, channel: {timeout: 1d}}":                   "",
		"{duration: 1y, fleets: [{count: 10000}], server: {nonce_memory: true}}":                                               "shorten the duration",
	} {
		s, err := scenarios.Parse(t.Context(), "test.yaml", []byte(text), scenarios.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := checkMemory(s, 2, 3e9); (err == nil) != (remedy == "") || err != nil && !strings.Contains(err.Error(), remedy) {
			t.Errorf("%s: %v", text, err)
		}
	}
}
