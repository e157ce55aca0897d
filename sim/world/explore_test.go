package world_test

import (
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/reports"
)

// explored returns the result of a run's first adversary, and what its search came to.
func explored(r *reports.Run) (reports.Attack, *adversary.Finding) {
	return r.Attacks[0], r.Attacks[0].Fleets[0].Finding
}

func TestExploreFindsEachPlantedFault(t *testing.T) {
	for _, fault := range plantedFaults {
		t.Run(fault.name, func(t *testing.T) {
			t.Parallel()
			a, found := explored(runPlanted(t, fault.scheme, fault.yaml, "[explore]", nil))
			t.Logf("%d of %d, after %d programs:\n%s", a.Count, a.Of, found.Searched, strings.Join(found.Steps, "\n"))
			if !*a.Succeeded {
				t.Error("it did not get in")
			}
			if a, found := explored(runPlanted(t, fault.mended, fault.yaml, "[explore]", nil)); a.Count > 0 || len(found.Steps) > 0 {
				t.Errorf("it broke the mended protocol:\n%s", strings.Join(found.Steps, "\n"))
			}
		})
	}
}
