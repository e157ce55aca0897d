package result

import (
	"slices"
	"testing"

	"treverse/adversary"
	"treverse/internal/warning"
)

func TestAStoredRunGetsBackWhatItHoldsOnlyInWords(t *testing.T) {
	stored := &Run{
		Warnings: []string{
			"fleets.0.puf: rounds leak this PUF: a listener learns a usual token from about 800 rounds by timing",
			"adversaries.1.attack: fake-server leaves fleet tags alone: the server proves nothing under protocol B",
			"protocol.threshold: has no effect with protocol B",
		},
		Attacks: []Attack{{Attack: "impostor", Name: "other chips"}, {Attack: "replay", Name: "impostor"}, {Attack: "own", Role: adversary.Flood}},
	}
	r := Restored(stored)
	got := warning.In(r)
	if len(got) != 3 || got[0].Kind != warning.Leak || got[1].Kind != warning.IdleAttack || got[1].Subject != "fake-server" || got[2].Kind != "" {
		t.Errorf("the warnings are %#v", got)
	}
	if lines := warning.Lines(got); !slices.Equal(lines, stored.Warnings) {
		t.Errorf("they read %q", lines)
	}
	for i, want := range []adversary.Role{adversary.Impostor, "", adversary.Flood} {
		if r.Attacks[i].Role != want {
			t.Errorf("%s has the role %q", r.Attacks[i].Attack, r.Attacks[i].Role)
		}
	}
	if stored.Attacks[0].Role != "" {
		t.Error("the stored run was changed")
	}
}
