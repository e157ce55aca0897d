package result

import (
	"treverse/protocol"
	"treverse/reports/internal/tally"
)

func (p pooled) defences(r *Run, all *tally.Cell) []Defence {
	defences, served := []Defence{}, float64(max(1, Served(&r.Figures)))
	for _, name := range p.Setup.Defences {
		d := Defence{Name: name}
		switch name {
		case "nonce_memory":
			d.MemoryBytes, d.GenuineRefused = float64(p.Nonces*p.Setup.NonceBytes), all.NoncesRefused
		case "domain_separation":
			d.InputBytes = 1
		case "hashed_expansion":
			d.TokenCycles = all.Sums.RoundCycles / served
		case "bind":
			for i, f := range p.Fleets {
				rounds := f.Whole.Sums.Rounds * float64(p.Setup.Answers) / served
				d.TokenCycles += rounds * float64(p.Setup.BindBlocks*p.Setup.Fleets[i].HashCycles)
				d.MessageBytes += rounds * float64(p.Setup.BindBytes)
			}
		case "batch":
			d.TokenCycles, d.MessageBytes = all.Sums.BatchCycles/served, all.Sums.SpareAnswers*float64(p.Setup.RoundBytes)/served
		case "seal":
			d.TokenCycles, d.MessageBytes = all.Sums.SealCycles/served, float64(p.Setup.SealBytes)
		case "constant_time":
			d.WorkerTime = all.Sums.Padding / served
		case "rejection_limit", "lifetime":
			p.retirement(&d)
			if name == "lifetime" && p.Setup.Limit > 0 {
				d.Name += " and rejection_limit"
			}
		}
		if cause, ok := refusals[name]; ok {
			d.GenuineRefused = all.Causes[cause]
			for _, a := range p.Adversaries {
				d.AttemptsBlocked += a.Causes[cause]
			}
		}
		defences = append(defences, d)
	}
	return defences
}

var refusals = map[string]protocol.Cause{
	"rate_limit":      protocol.RateLimited,
	"lockout":         protocol.LockedOut,
	"rejection_limit": protocol.Retired,
	"lifetime":        protocol.Retired,
}
