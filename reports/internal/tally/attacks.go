package tally

import (
	"math/big"

	"treverse/adversary"
	"treverse/internal/assess"
	"treverse/internal/stats"
	"treverse/internal/warning"
	"treverse/protocol"
)

type adversaryTally struct {
	Wins       []stats.Counter           `json:"wins"` // for each fleet
	Causes     map[protocol.Cause]uint64 `json:"causes"`
	WorkerTime float64                   `json:"worker_s"`
	Accuracy   map[int]*stats.Moments    `json:"accuracy"`       // by observations
	CRPs       map[int]float64           `json:"crps,omitempty"` // likewise, summed over the models
	Recovered  []stats.Counter           `json:"recovered"`
	Bits       stats.Moments             `json:"bits"`
	Unplayed   uint64                    `json:"unplayed_rounds"` // see Cell
	Overheard  stats.Moments             `json:"overheard"`       // rounds of a token
	Fleets     []FleetAttempts           `json:"fleets"`
	InVain     InVain                    `json:"in_vain,omitzero"`
}

// InVain sums up an adversary's one-way messages that were searched to the end, and rejected.
type InVain struct {
	Messages   uint64  `json:"messages"`
	WorkerTime float64 `json:"worker_s"`
	Trials     float64 `json:"trials"`
}

func (v *InVain) merge(w InVain) {
	*v = InVain{v.Messages + w.Messages, v.WorkerTime + w.WorkerTime, v.Trials + w.Trials}
}

// FleetAttempts is what an adversary did to one fleet, besides its wins.
type FleetAttempts struct {
	Unjudged uint64 `json:"unjudged"`          // attempts that count, but were blocked before any round
	Deceived uint64 `json:"deceived"`          // wins over the token
	Delayed  uint64 `json:"delayed,omitempty"` // wins with a genuine one-way message
	// Tokens counts those that it made attempts on, and Forged those for which one was accepted. Each replication counts its own.
	Tokens int `json:"tokens,omitempty"`
	Forged int `json:"forged,omitempty"`
	// Impostors is the control: attempts on the same tokens by other chips.
	Impostors stats.Counter `json:"impostors"`
	Trials    float64       `json:"offline_trials"`
	// Model is the level that its best model leaves, if that is better than luck.
	Model *assess.Level `json:"model,omitempty"`
	// Finding is what its search for an attack came to, in the first replication that found one.
	Finding *adversary.Finding `json:"finding,omitempty"`
}

func newAdversaryTally(fleets int) adversaryTally {
	return adversaryTally{Wins: make([]stats.Counter, fleets), Recovered: make([]stats.Counter, fleets), Fleets: make([]FleetAttempts, fleets),
		Causes: map[protocol.Cause]uint64{}, Accuracy: map[int]*stats.Moments{}}
}

func (a *adversaryTally) merge(b *adversaryTally) {
	mergeCounters(a.Wins, b.Wins)
	mergeCounters(a.Recovered, b.Recovered)
	for cause, n := range b.Causes {
		a.Causes[cause] += n
	}
	for observations, m := range b.Accuracy {
		a.accuracyAt(observations).Merge(*m)
	}
	for observations, crps := range b.CRPs {
		a.addCRPs(observations, crps)
	}
	a.WorkerTime, a.Unplayed = a.WorkerTime+b.WorkerTime, a.Unplayed+b.Unplayed
	a.Bits.Merge(b.Bits)
	a.InVain.merge(b.InVain)
	a.Overheard.Merge(b.Overheard)
	for i := range b.Fleets {
		f, g := &a.Fleets[i], &b.Fleets[i]
		f.Unjudged, f.Deceived, f.Trials = f.Unjudged+g.Unjudged, f.Deceived+g.Deceived, f.Trials+g.Trials
		f.Tokens, f.Forged, f.Delayed = f.Tokens+g.Tokens, f.Forged+g.Forged, f.Delayed+g.Delayed
		f.Impostors.Merge(&g.Impostors)
		if f.Model == nil || g.Model != nil && g.Model.Bits < f.Model.Bits {
			f.Model = g.Model
		}
		if f.Finding == nil || f.Finding.Accepted == 0 && g.Finding != nil {
			f.Finding = g.Finding
		}
	}
}

func (a *adversaryTally) accuracyAt(observations int) *stats.Moments {
	if a.Accuracy[observations] == nil {
		a.Accuracy[observations] = &stats.Moments{}
	}
	return a.Accuracy[observations]
}

func (a *adversaryTally) addCRPs(observations int, crps float64) {
	if a.CRPs == nil {
		a.CRPs = map[int]float64{}
	}
	a.CRPs[observations] += crps
}

// Attempt counts one of an adversary's. An attempt that was never judged tells
// nothing of the verifier, and must not lower the attack's rate. One that broke
// off after a round has failed: leaving it out would raise the rate, as failures
// take the most rounds. FAR is the verifier's own, so it leaves out what a
// defence blocked at the start.
func (r *Recorder) Attempt(index int, s *Session) {
	c, a, name := r.cellOf(s.Identity, s.Begin), &r.Adversaries[index], r.Setup.Adversaries[index]
	if c == nil {
		return
	}
	r.trace.write(s, r.Setup.Fleets[s.Identity.Fleet].Name, name.Name)
	cutOff := s.Cause == protocol.Deadline || s.Cause == protocol.Stale // whatever its search would have found
	judged := s.Cause == "" || s.CutShort || s.Rounds > 0 && !cutOff || s.Rounds > 1
	if !judged || Blocked(s.Cause) {
		a.Causes[s.Cause]++
		if !Blocked(s.Cause) {
			return
		}
	}
	if judged && name.Role == adversary.Impostor {
		c.FAR.AddTrial(s.Identity.Token, s.Accepted)
		// The deadline is the verifier's own, and would end any impostor's attempt.
		if s.Cause != "" && !(s.CutShort && s.Cause == protocol.Deadline) {
			unplayed := uint64(max(0, r.Setup.Exchanges-max(1, s.Rounds)))
			c.Unplayed, a.Unplayed = c.Unplayed+unplayed, a.Unplayed+unplayed
		}
	}
	if f := &a.Fleets[s.Identity.Fleet]; !judged {
		f.Unjudged++
	} else if s.Deceived {
		f.Deceived++
	} else if s.Delayed {
		f.Delayed++
	}
	a.Wins[s.Identity.Fleet].AddTrial(s.Identity.Token, s.Accepted)
	r.noteVictim(index, s)
}

// victims holds a bit for each of one fleet's tokens that one adversary has tried, and has forged.
type victims struct{ tried, forged big.Int }

func (r *Recorder) noteVictim(adversary int, s *Session) {
	if r.victims == nil {
		r.victims = make([]victims, len(r.Adversaries)*len(r.Fleets))
	}
	v, f := &r.victims[adversary*len(r.Fleets)+s.Identity.Fleet], &r.Adversaries[adversary].Fleets[s.Identity.Fleet]
	mark := func(set *big.Int, count *int) {
		if set.Bit(s.Identity.Token) == 0 {
			set.SetBit(set, s.Identity.Token, 1)
			*count++
		}
	}
	mark(&v.tried, &f.Tokens)
	if s.Accepted {
		mark(&v.forged, &f.Forged)
	}
}

// Blocked reports whether a cause is a defence's doing.
func Blocked(cause protocol.Cause) bool {
	return cause == protocol.RateLimited || cause == protocol.LockedOut || cause == protocol.Retired
}

// Wins returns an adversary's on a fleet so far, and its attempts.
func (r *Recorder) Wins(adversary, fleet int) (wins, attempts uint64) {
	c := r.Adversaries[adversary].Wins[fleet]
	c.Close()
	return c.X, c.N
}

// Control counts an attempt that an adversary is to be compared with, by one of some pairs of a chip and a victim.
func (r *Recorder) Control(adversary, fleet, pair int, accepted bool) {
	r.Adversaries[adversary].Fleets[fleet].Impostors.AddTrial(pair, accepted)
}

// Overheard counts the rounds that an adversary got from waiting for one token.
func (r *Recorder) Overheard(adversary, rounds int) {
	r.Adversaries[adversary].Overheard.Add(float64(rounds))
}

// Accuracy counts how well one token's model predicts it.
func (r *Recorder) Accuracy(adversary, observations int, accuracy float64) {
	r.Adversaries[adversary].accuracyAt(observations).Add(accuracy)
}

// Studied counts the CRPs behind a model whose Accuracy has been counted.
func (r *Recorder) Studied(adversary, observations, crps int) {
	r.Adversaries[adversary].addCRPs(observations, float64(crps))
}

// BestModel notes what an adversary's best model of a fleet's tokens leaves of their security.
func (r *Recorder) BestModel(adversary, fleet int, left assess.Level) {
	r.Adversaries[adversary].Fleets[fleet].Model = &left
}

// Finding notes the outcome of an adversary's search for an attack on a fleet.
func (r *Recorder) Finding(index, fleet int, f adversary.Finding) {
	r.Adversaries[index].Fleets[fleet].Finding = &f
}

// Untested notes why the failure of an adversary would show nothing, and warns of that.
func (r *Recorder) Untested(index int, why string) {
	a := &r.Setup.Adversaries[index]
	if a.Untested == why {
		return
	}
	a.Untested = why
	r.Setup.TypedWarnings = append(r.Setup.TypedWarnings, warning.Warning{Key: "attacks." + a.Name, Message: "a failure shows nothing, as " + why})
	r.Setup.Warnings = warning.Lines(r.Setup.TypedWarnings)
}

// Cracking counts the offline searches against one token.
func (r *Recorder) Cracking(index int, id protocol.Identity, c adversary.Cracking) {
	a := &r.Adversaries[index]
	a.Recovered[id.Fleet].Add(id.Token, uint64(c.Recovered), uint64(c.Digests))
	a.Bits.Add(c.Bits)
	a.Fleets[id.Fleet].Trials += c.Trials
}
