package world_test

import (
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/reports"
)

// explored returns the result of a run's first adversary, and what its search came to.
func explored(r *reports.Run) (reports.Attack, *adversary.Finding) {
	return r.Attacks[0], r.Attacks[0].Fleets[0].Finding
}

func TestExploreFindsEachPlantedFault(t *testing.T) {
	check.Long(t)
	for _, fault := range plantedFaults {
		t.Run(fault.name, func(t *testing.T) {
			t.Parallel()
			a, found := explored(runPlanted(t, fault.scheme, fault.yaml, "[explore]", nil))
			if !*a.Succeeded || 2*a.Count < a.Of {
				t.Errorf("it got in %d times of %d, after %d programs:\n%s", a.Count, a.Of, found.Searched, strings.Join(found.Steps, "\n"))
			}
			if a, found := explored(runPlanted(t, fault.mended, fault.yaml, "[explore]", nil)); a.Count > 0 || len(found.Steps) > 0 {
				t.Errorf("it broke the mended protocol:\n%s", strings.Join(found.Steps, "\n"))
			}
		})
	}
}

func TestExploreFindsTheKnownAttacksUnaided(t *testing.T) {
	const cells = "duration=2h; f.count=4; f.traffic=1m; f.puf=sram; protocol.rounds=10; adversaries=[explore]"
	for _, c := range []struct{ name, design, step, mended string }{
		{"replay", "protocol.challenge=fixed", "Overhear", "protocol.challenge=fresh"},
		{"reflection", "protocol.kind=mutual; protocol.challenge=fixed; server.nonce_memory=true; f.puf.power_up=round", "the digest of the kept proof", "protocol.bind=true"},
		{"skim", "protocol.challenge=fixed; server.nonce_memory=true", "Put the kept question to the token", "protocol.bind=true"},
		{"the same cells", "protocol.expansion=counter", "tells only about 8,200 questions apart", "protocol.bind=true"},
		{"a false server", "protocol.kind=mutual; f.puf={kind: ksum, enrollment: stand-in}", "challenge of the question to zeros", "protocol.expansion=hashed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			a, found := explored(run(t, cells, c.design))
			if steps := strings.Join(found.Steps, "\n"); a.Rate.Rate < 0.9 || !strings.Contains(steps, c.step) {
				t.Errorf("%v by:\n%s", a.Rate, steps)
			}
			if a, found := explored(run(t, cells, c.design, c.mended)); a.Count > 0 || a.Of == 0 || len(found.Steps) > 0 {
				t.Errorf("with %s: %v by %q", c.mended, a.Rate, found.Steps)
			}
		})
	}
}

func TestExploreFindsNothingOnSoundDesigns(t *testing.T) {
	check.Long(t)
	for _, design := range []string{
		"protocol.kind=A",
		"protocol.kind=B",
		"protocol={kind: mutual, challenge: fixed, bind: true, expansion: counter}",
		"protocol={kind: mutual, rounds: 4, expansion: hashed, batch: true, seal: true}; f.puf={kind: arbiter, enrollment: stand-in}",
		"protocol={kind: fuzzy, challenge: fixed, select: 70%}",
		"protocol={kind: reverse-fuzzy, challenge: fixed}",
		"protocol={kind: lockdown, exchange_bits: 200}",
	} {
		t.Run(design, func(t *testing.T) {
			t.Parallel()
			a, found := explored(run(t, "estimate=false; duration=1h; f.count=4; f.puf=sram; adversaries=[explore]", design))
			if a.Count > 0 || a.Of != 100 || len(found.Steps) > 0 || found.Searched < 50 {
				t.Errorf("%v after %d programs, by %q", a.Rate, found.Searched, found.Steps)
			}
		})
	}
}

func TestExploreKeepsToItsBudget(t *testing.T) {
	if _, found := explored(run(t, "f.count=2; adversaries=[{attack: explore, budget: 50}]")); found.Searched != 50 {
		t.Errorf("it searched %d programs", found.Searched)
	}
}

func TestAnAttackThatWorksInTheLabLeavesNoSecurity(t *testing.T) {
	r := run(t, "f.count=2; f.puf=sram; adversaries=[{attack: explore, attempts: 0}]; protocol.challenge=fixed")
	if _, found := explored(r); found.Accepted != found.Tries || r.Security.Weakest != "explore" || r.Security.Bits != 0 {
		t.Errorf("%+v leaves %+v", found, r.Security)
	}
}
