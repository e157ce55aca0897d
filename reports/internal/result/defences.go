package result

import (
	"treverse/internal/stats"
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
		case "rejection_limit":
			d.Retired, d.Lasts = p.retirement(r, all, p.Setup.Limit, float64(all.Rejections))
		case "lifetime":
			d.Retired, d.Lasts = p.retirement(r, all, p.Setup.Lifetime, all.Used.Rounds)
			// A token is retired once, whichever limit it reaches first, so the two are reported as one.
			if _, lasts := p.retirement(r, all, p.Setup.Limit, float64(all.Rejections)); p.Setup.Limit > 0 {
				d.Name += " and rejection_limit"
				if lasts > 0 {
					d.Lasts = min(d.Lasts, lasts)
				}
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

// retirement returns the share of the tokens that were retired, and the seconds that one would last
// at the pace at which genuine ones have used up a limit.
func (p pooled) retirement(r *Run, all *tally.Cell, limit int, used float64) (retired *stats.Rate, lasts float64) {
	var strata []stats.Stratum
	tokens := 0.0
	for i, f := range p.Setup.Fleets {
		// Each token is a cluster of one trial.
		x, n := p.Fleets[i].Retired, uint64(f.Tokens)*uint64(p.replications)
		strata = append(strata, stats.Stratum{Counter: stats.Counter{Clusters: int(n), X: x, N: n, XX: float64(x), XN: float64(x), NN: float64(n)}})
		tokens += float64(n)
	}
	if used > 0 {
		// A token that is retired has stopped adding to the count.
		active := 1 - float64(all.Causes[protocol.Retired])/float64(r.Unserved.Of)
		lasts = float64(limit) * tokens * active * (r.Settings.Duration - r.Settings.Warmup) / used
	}
	return new(stats.NewRate(strata...)), lasts
}
