package assess

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/engine"
	"treverse/internal/searchcost"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/server"
)

// Leak is how fast the outcomes of rounds give a fleet's PUF away. A batch counts as one round.
type Leak struct {
	Attack string `json:"attack"` // verdicts, timing or active verdicts
	// Rounds is how many a listener needs to get 90% of a usual token's bits
	// right, and Soonest the same for the token that is likely to fall first.
	Rounds  float64 `json:"rounds"`
	Soonest float64 `json:"soonest"`
	// Heard is how many a token plays within the run.
	Heard float64 `json:"heard"`
	// Life is how many it plays in that or in a long life, if that is longer.
	Life float64 `json:"-"`
	// Allowed is how many of the Soonest the limit on rejections leaves room for, and may be more than all.
	Allowed float64 `json:"-"`
	// Rejections is the fewest that any token meets with before it is learned.
	Rejections float64 `json:"-"`
}

// LeakMargin is the factor by which a better attack than ours may need fewer rounds.
// Started at the truth, our fit holds on with a third of those that it takes to find it.
const LeakMargin = 4

// limitMargin is the factor by which a limit must stay short of our attack's needs.
// It leaves the better attack half way, as at its goal no bit of security is left.
const limitMargin = 2 * LeakMargin

// Held reports whether the limit on rejections retires each token well before it is learned.
func (l Leak) Held() bool { return l.Allowed <= l.Soonest/limitMargin }

// Limit returns the highest limit on rejections that would hold.
func (l Leak) Limit() float64 { return l.Rejections / limitMargin }

// farOff is more rounds than a token can be made to play in ten years, at three a second.
const farOff, longLife = 1e9, 30 * engine.Year

// Threats returns those of some leaks that a designer must reckon with. It leaves
// out an attack that is no faster than a simpler one.
func Threats(leaks []Leak) (threats []Leak) {
	for _, l := range leaks {
		if !l.Held() && (l.Rounds/LeakMargin <= farOff || l.Soonest/LeakMargin <= l.Life) && (threats == nil || l.Rounds < 0.9*threats[0].Rounds || l.Attack == activeVerdicts) {
			threats = append(threats, l)
		}
	}
	return threats
}

const activeVerdicts = "active verdicts"

// Leaks returns one for each attack that the defences leave open. There is none
// unless the verifier searches, the challenges are fresh, and a few values lie
// behind many bits. A mask gives such a PUF away far sooner, so there is none under one.
// A one-way server sends nothing from which a listener could tell how a round fared.
func (s System) Leaks() (all []Leak) {
	if t := s.Protocol.Traits(); !t.ByDigest || t.Masked || t.OneWay || s.Protocol.Fixed() || s.Fleet.Traits.Layout.Cells > 0 {
		return nil
	}
	s.Fleet = Eldest(s.Fleet.Unheld()) // a listener hears all of the longest life
	soonest := func(leaks []Leak) float64 {
		least := math.Inf(1)
		for _, l := range leaks {
			least = min(least, l.Rounds)
		}
		return least
	}
	for _, exposed := range s.exposures() {
		tokens, spread := exposed.sample()
		for _, p := range s.paces() {
			if leaks := s.leaksAt(p, exposed, tokens, s.lucks(spread)); soonest(leaks) < soonest(all) {
				all = leaks
			}
		}
	}
	return all
}

// exposures returns the system as the run has it and, if its chips age or its conditions move
// on, as its whole life has it. A worn chip misses more often, and so tells a listener more.
func (s System) exposures() []System {
	all := []System{s}
	if left := setting.Or(s.Life, 0) - s.Fleet.Config.Age; left > s.Duration {
		lifelong, err := s.Fleet.Over(left)
		if err != nil {
			return all // the settings have been checked for the run, which is then all that is known
		}
		low, high := s.Fleet.Span()
		if lowest, highest := lifelong.Span(); lifelong.Ages() || lowest != low || highest != high {
			s.Fleet = lifelong
			all = append(all, s)
		}
	}
	return all
}

// paces returns what a search may cost. The number of virtual references is not known before
// the run. The more there are, the plainer a miss; but against a deadline any number may be the worst.
func (s System) paces() []searchcost.Pace {
	quickest, slowest := s.Server.Paces(s.Protocol, s.Fleet.Traits.Layout)
	all := []searchcost.Pace{slowest}
	const steps = 8
	for i := 0.0; i < steps && s.Server.Deadline != nil && quickest != slowest; i++ {
		between := quickest
		between.Setup += (slowest.Setup - quickest.Setup) * i / steps
		all = append(all, between)
	}
	return all
}

func (s System) leaksAt(p searchcost.Pace, exposed System, tokens []token, lucks []float64) (all []Leak) {
	law := s.law(p)
	var byReference [][]token
	for _, view := range s.views(p) {
		if view.inTurn && byReference == nil {
			byReference = exposed.sampleEach()
		}
		leak := Leak{Attack: view.attack, Soonest: math.Inf(1), Rejections: math.Inf(1), Allowed: math.Inf(1)}
		var usual []weighted
		for i, t := range tokens {
			yieldAt := func(luck float64) yield {
				y, reached := law.yield(t.visits, luck, view), 1.0
				for j := 0; view.inTurn && j < len(byReference); j++ {
					// It shows whether this reference missed, whenever those before it did.
					own := law.yield(byReference[j][i].visits, luck, view)
					y.needed, reached = min(y.needed, own.needed/reached), min(reached, max(own.missed, 1e-100))
				}
				return y
			}
			y := yieldAt(0)
			usual = append(usual, weighted{y.needed, t.weight})
			leak.Heard += t.weight * y.played * s.Fleet.Expected() / float64(s.Fleet.Count)
			// A token that nearly always misses tells as little as one that never does.
			for _, luck := range lucks {
				y := yieldAt(luck)
				leak.Soonest, leak.Rejections = min(leak.Soonest, y.needed), min(leak.Rejections, y.needed*max(y.rejected, 1e-300))
			}
		}
		leak.Life = leak.Heard * max(s.spans(), float64(longLife)/float64(s.Duration))
		leak.Rounds = min(BeyondReach, median(usual))
		if leak.Soonest > BeyondReach {
			continue
		}
		// Accepted rounds have times too, so a limit on rejections does not bound what those tell.
		if limit := s.Server.RejectionLimit; limit != nil && math.IsInf(view.blur, 1) {
			leak.Allowed = leak.Soonest * float64(*limit) / leak.Rejections
		}
		all = append(all, leak)
	}
	return all
}

// BeyondReach is more rounds than a run may hold, by more than the Margin. No estimate goes higher.
const BeyondReach = 1e14

// lucks returns by how much a token's ln λ1 may differ from that of the sample's usual chips.
func (s System) lucks(spread float64) []float64 {
	// In 39 fleets of 40, the worst chip lies within this.
	reach := spread * distuv.UnitNormal.Quantile(1-0.025/float64(s.Fleet.Count))
	least := -reach
	// The sample knows only of the nearest reference as it was enrolled, and so overstates the misses.
	switch kind := s.Server.Upkeep.Kind; {
	case kind == server.Learn || kind == server.DetectUpdate:
		least -= 1.5
	case len(s.Fleet.References) > 1:
		least -= 0.5
	}
	lucks := []float64{0}
	for luck := reach; luck > least; luck -= knot {
		lucks = append(lucks, luck)
	}
	return append(lucks, least)
}

// allowed returns how many searches can miss before the deadline, and the trials that one more can then make.
func (s System) allowed(p searchcost.Pace) (misses, trials float64) {
	c := s.Server
	if c.Deadline == nil {
		return math.Inf(1), 0
	}
	left := c.Deadline.Seconds()
	if !c.OverheadVaries {
		left = max(0, left-c.Overhead.Seconds())
	}
	miss := p.Seconds(float64(c.Effort(s.Protocol).Budget))
	misses = math.Floor(left / miss)
	return misses, p.Trials(left - misses*miss)
}

// view is what one attack gets to see of an exchange.
type view struct {
	attack string
	// judged is how many rounds must all miss for a rejection.
	judged int
	// lastTrials, unless 0, is all that the deadline leaves to the last of those rounds, if it is not the first.
	lastTrials float64
	// blur is the trials that a time cannot be told from, or an infinity.
	blur float64
	// step is the time that a miss takes beyond its trials, counted in trials.
	step float64
	// inTurn is true if the outcome also shows how far the search got through references that it takes in turn.
	inTurn bool
}

// views returns those that the defences leave open, the simplest first.
func (s System) views(p searchcost.Pace) []view {
	traits, c := s.Protocol.Traits(), s.Server
	inTurn := c.Search.Method().Exhaustive && len(s.Fleet.References) > 1
	// A search that passes the deadline shows as plainly as a miss, but need not have got through every round.
	misses, trials := s.allowed(p)
	verdicts := view{attack: "verdicts", judged: int(max(1, min(float64(traits.Answers), misses))), blur: math.Inf(1), inTurn: inTurn && misses == 0}
	if misses >= 1 && misses < float64(traits.Answers) && trials >= 1 {
		verdicts.judged, verdicts.lastTrials = verdicts.judged+1, trials
	}
	all := []view{verdicts}
	if !c.ConstantTime {
		noise := math.Sqrt2 * s.Channel.MeanJitter().Seconds() // there and back
		if c.OverheadVaries {
			noise = math.Hypot(noise, c.Overhead.Seconds())
		}
		// The first trials are the dearest, and so the plainest.
		timing, each := verdicts, p.Hash+p.List
		timing.attack, timing.blur, timing.inTurn = "timing", max(noise, engine.Nanosecond.Seconds())/each, inTurn
		if traits.Answers > 1 {
			timing.step = p.Setup / each // of the batch's next search
		}
		all = append(all, timing)
	}
	if traits.Answers > 1 && !s.SealHolds() {
		all = append(all, view{attack: activeVerdicts, judged: 1, blur: math.Inf(1), inTurn: verdicts.inTurn})
	}
	return all
}

// SealHolds reports whether batches have a seal that is not known to be weak.
func (s System) SealHolds() bool {
	ofSeal := func(w protocol.Weakness) bool { return w.Key == "protocol.seal" }
	return s.Protocol.Traits().Sealed && !slices.ContainsFunc(s.Protocol.Weaknesses(Deployment(s.Fleet, s.Protocol, s.Server)), ofSeal)
}
