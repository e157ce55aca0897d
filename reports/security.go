package reports

import (
	"maps"
	"math"
	"slices"

	"treverse/protocol"
)

func (p pooled) attacks() []Attack {
	attacks := []Attack{}
	for i, t := range p.Adversaries {
		setup := p.Setup.Adversaries[i]
		a := Attack{Attack: setup.Attack, Name: setup.Name, WorkerTime: t.WorkerTime, ModelAccuracy: missing}
		var strata []stratum
		for fleet, wins := range t.Wins {
			s := stratum{counter: wins}
			if s.close(); setup.Lasting {
				s.chips, s.lasting = float64(s.Clusters), true
			} else if setup.Attack == "impostor" {
				s = p.imposture(fleet, wins)
			}
			strata, a.Fleets = append(strata, s), append(a.Fleets, OnFleet{p.Setup.Fleets[fleet].Name, newRate(s)})
		}
		a.Rate = newRate(strata...)
		for cause, n := range t.Causes {
			if blocked(cause) {
				a.Blocked += n
			} else {
				a.Unanswered += n
			}
		}
		for _, observations := range slices.Sorted(maps.Keys(t.Accuracy)) {
			m := t.Accuracy[observations]
			low, high := m.interval()
			a.Learning, a.ModelAccuracy = append(a.Learning, AtObservation{observations, m.mean(), max(0, low), min(1, high)}), m.mean()
		}
		if bits := t.Bits.mean(); bits.Known() {
			recovered := p.rate(p.everyFleet(), false, func(fleet int) counter { return t.Recovered[fleet] })
			a.Offline = &Offline{recovered, bits, setup.GPU, Number(math.Exp2(float64(bits)) / setup.GPURate)}
		}
		attacks = append(attacks, a)
	}
	return attacks
}

func (p pooled) defences(r *Run, all *cell) []Defence {
	defences := []Defence{}
	for _, name := range p.Setup.Defences {
		d := Defence{Name: name}
		switch name {
		case "nonce_memory":
			d.MemoryBytes, d.GenuineRefused = float64(p.Nonces*p.Setup.NonceBytes), all.NoncesRefused
		case "domain_separation":
			d.InputBytes = 1
		case "hashed_expansion":
			d.TokenCycles = all.Sums.RoundCycles / float64(max(1, r.FRR.Of))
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
