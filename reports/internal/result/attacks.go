package result

import (
	"maps"
	"math"
	"slices"

	"treverse/adversary"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/tally"
	"treverse/server"
)

func (p pooled) attacks() []Attack {
	attacks := []Attack{}
	for i, t := range p.Adversaries {
		setup := p.Setup.Adversaries[i]
		a := Attack{
			Attack:        setup.Attack,
			Name:          setup.Name,
			Role:          setup.Role,
			Learns:        setup.Learns,
			WorkerTime:    t.WorkerTime,
			ModelAccuracy: figure.Missing,
			Succeeded:     new(false),
			Untested:      setup.Untested,
		}
		var strata []stats.Stratum
		for fleet := range t.Wins {
			s := p.wins(i, fleet)
			strata = append(strata, s)
			a.Fleets = append(a.Fleets, OnFleet{p.Setup.Fleets[fleet].Name, stats.NewRate(s), p.control(i, fleet), t.Fleets[fleet].Finding})
			a.Tokens, a.TokensForged = a.Tokens+t.Fleets[fleet].Tokens, a.TokensForged+t.Fleets[fleet].Forged
			*a.Succeeded = *a.Succeeded || p.succeeded(i, fleet)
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
			at := AtObservation{Observations: observations, Accuracy: m.Mean(), Low: max(0, low), High: min(1, high)}
			if crps, known := t.CRPs[observations]; known {
				at.CRPs = new(crps / float64(m.N))
			}
			a.Learning, a.ModelAccuracy = append(a.Learning, at), m.Mean()
		}
		if n := len(a.Learning); n > 0 && setup.Wanted > 0 && a.Learning[n-1].Observations == setup.Wanted {
			// The last model rests on what was overheard, which may be less than was wanted.
			last := a.Learning[n-1]
			last.Observations = int(math.Round(float64(t.Overheard.Mean())))
			a.Learning = append(slices.DeleteFunc(a.Learning, func(at AtObservation) bool { return at.Observations >= last.Observations }), last)
		}
		if bits := t.Bits.Mean(); bits.Known() {
			recovered := p.rate(p.everyFleet(), 0, func(fleet int) stats.Counter { return t.Recovered[fleet] })
			a.Offline = &Offline{recovered, bits, setup.GPU, Number(math.Exp2(float64(bits)) / setup.GPURate)}
		}
		if p.Setup.OneWay {
			a.OneWay = p.oneWayAttack(i)
		}
		attacks = append(attacks, a)
	}
	return attacks
}

// OneWayAttack is what an adversary's messages came to under a one-way protocol.
type OneWayAttack struct {
	// Delayed counts those of its accepted attempts that were genuine messages, which it had held back.
	Delayed uint64 `json:"delayed"`
	// Forgeries counts its messages that were searched and rejected. Each cost the server
	// WorkerTime and Trials on average, which are missing if there was none.
	Forgeries  uint64 `json:"forgeries_searched"`
	WorkerTime Number `json:"worker_s_each"`
	Trials     Number `json:"trials_each"`
}

func (p pooled) oneWayAttack(adversary int) *OneWayAttack {
	t := p.Adversaries[adversary]
	a := &OneWayAttack{Forgeries: t.InVain.Messages, WorkerTime: figure.Missing, Trials: figure.Missing}
	if n := float64(a.Forgeries); n > 0 {
		a.WorkerTime, a.Trials = Number(t.InVain.WorkerTime/n), Number(t.InVain.Trials/n)
	}
	for _, f := range t.Fleets {
		a.Delayed += f.Delayed
	}
	return a
}

func (p pooled) wins(index, fleet int) stats.Stratum {
	setup, wins := p.Setup.Adversaries[index], p.Adversaries[index].Wins[fleet]
	s := stats.Stratum{Counter: wins}
	s.Close()
	if setup.Lasting {
		s.Chips = stats.Chips{Count: float64(s.Clusters), Lasting: true}
	} else if setup.Role == adversary.Impostor {
		s = p.imposture(fleet, wins)
	}
	return s
}

// judged returns an adversary's rate on a fleet among the attempts that the verifier saw.
func (p pooled) judged(adversary, fleet int) Estimate {
	r := stats.NewRate(p.wins(adversary, fleet))
	if r.Count == 0 {
		return Estimate{High: 1}
	}
	factor := float64(r.Of) / float64(r.Of-p.Adversaries[adversary].Fleets[fleet].Unjudged)
	return Estimate{Rate: factor * float64(r.Rate), Low: factor * r.Low, High: min(1, factor*r.High)}
}

// control returns how impostors fared in an adversary's place, or nil.
func (p pooled) control(adversary, fleet int) *stats.Rate {
	if r := stats.NewRate(p.imposture(fleet, p.Adversaries[adversary].Fleets[fleet].Impostors)); r.Of > 0 {
		return &r
	}
	return nil
}

// succeeded reports whether an adversary's whole interval lies above an impostor's.
func (p pooled) succeeded(index, fleet int) bool {
	own := p.judged(index, fleet)
	switch {
	case own.Rate == 0 || p.Setup.Adversaries[index].Role == adversary.Impostor:
		return false
	case p.Adversaries[index].Fleets[fleet].Deceived > 0:
		return true // no impostor deceives a token
	}
	counted := p.control(index, fleet)
	if far := stats.NewRate(p.imposture(fleet, p.Fleets[fleet].Whole.FAR)); counted == nil && far.Of > 0 {
		counted = &far
	}
	// The estimate is a closer bound on a rate that is too rare to count, unless the count belies it.
	bar, estimate := math.Inf(1), Estimate{High: math.Inf(1)}
	if f := p.Fleets[fleet].Formulas; f != nil && f.FARRange != nil {
		estimate = *f.FARRange
	} else if f != nil && f.FAREstimate.Known() {
		estimate = Estimate{Rate: float64(f.FAREstimate), High: 2 * float64(f.FAREstimate)}
	}
	if counted != nil {
		bar = counted.High
	}
	if counted == nil || counted.Low <= estimate.High {
		bar = min(bar, estimate.High)
	}
	if p.Upkeep.Kind == string(server.DetectUpdate) {
		bar = max(bar, estimate.Rate) // the control gets no second search
	}
	if p.Setup.Adversaries[index].Lasting {
		// Its own interval allows for tokens that it did not try. Here only luck is in question.
		wins := p.wins(index, fleet).Counter
		own.Low = max(own.Low, stats.LowAmong(own.Rate, wins, p.Adversaries[index].Fleets[fleet].Impostors))
	}
	return own.Low > bar || math.IsInf(bar, 1)
}
