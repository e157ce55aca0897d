package result

import (
	"maps"
	"math"
	"slices"

	"treverse/protocol"
	"treverse/reports/internal/number"
	"treverse/reports/internal/stats"
	"treverse/reports/internal/tally"
)

func (p pooled) attacks() []Attack {
	attacks := []Attack{}
	for i, t := range p.Adversaries {
		setup := p.Setup.Adversaries[i]
		a := Attack{Attack: setup.Attack, Name: setup.Name, WorkerTime: t.WorkerTime, ModelAccuracy: number.Missing}
		var strata []stats.Stratum
		for fleet, wins := range t.Wins {
			s := stats.Stratum{Counter: wins}
			if s.Close(); setup.Lasting {
				s.Chips = stats.Chips{Count: float64(s.Clusters), Lasting: true}
			} else if setup.Attack == "impostor" {
				s = p.imposture(fleet, wins)
			}
			strata, a.Fleets = append(strata, s), append(a.Fleets, OnFleet{p.Setup.Fleets[fleet].Name, stats.NewRate(s)})
		}
		a.Rate = p.curtailed(stats.NewRate(strata...), t.Unplayed)
		for cause, n := range t.Causes {
			if tally.Blocked(cause) {
				a.Blocked += n
			} else {
				a.Unanswered += n
			}
		}
		for _, observations := range slices.Sorted(maps.Keys(t.Accuracy)) {
			m := t.Accuracy[observations]
			low, high := m.Interval()
			a.Learning, a.ModelAccuracy = append(a.Learning, AtObservation{observations, m.Mean(), max(0, low), min(1, high)}), m.Mean()
		}
		if bits := t.Bits.Mean(); bits.Known() {
			recovered := p.rate(p.everyFleet(), 0, func(fleet int) stats.Counter { return t.Recovered[fleet] })
			a.Offline = &Offline{recovered, bits, setup.GPU, Number(math.Exp2(float64(bits)) / setup.GPURate)}
		}
		attacks = append(attacks, a)
	}
	return attacks
}

func (p pooled) defences(r *Run, all *tally.Cell) []Defence {
	defences := []Defence{}
	for _, name := range p.Setup.Defences {
		d := Defence{Name: name}
		switch name {
		case "nonce_memory":
			d.MemoryBytes, d.GenuineRefused = float64(p.Nonces*p.Setup.NonceBytes), all.NoncesRefused
		case "domain_separation":
			d.InputBytes = 1
		case "hashed_expansion":
			d.TokenCycles = all.Sums.RoundCycles / float64(max(1, Served(&r.Figures)))
		default:
			cause := map[string]protocol.Cause{"rate_limit": protocol.RateLimited, "lockout": protocol.LockedOut}[name]
			d.GenuineRefused = all.Causes[cause]
			for _, a := range p.Adversaries {
				d.AttemptsBlocked += a.Causes[cause]
			}
		}
		defences = append(defences, d)
	}
	return defences
}
