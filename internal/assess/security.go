// Package assess holds what is worked out about a design and not counted: how hard its tokens
// are to forge, how long they last against a listener, and what the estimate of rare
// rejections applies to and finds. Package rare makes that estimate.
package assess

import (
	"math"

	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/setting"
	"treverse/protocol"
	"treverse/protocol/theory"
	"treverse/server"
)

// System is one fleet, and all that it is authenticated with.
type System struct {
	Fleet    *devices.Fleet
	Protocol *protocol.Config
	Server   *server.Config
	Channel  *channel.Config
	Duration engine.Time
	// Life, unless nil, is how long the fleet is in service, at the traffic of the Duration.
	Life *engine.Time
	// Tokens counts those of all the scenario's fleets, which an adversary may attack together.
	Tokens int
}

// spans returns how many times the Duration goes into the fleet's life, and at least 1.
func (s System) spans() float64 {
	return max(1, float64(setting.Or(s.Life, 0))/float64(s.Duration))
}

// Known is what can be said of a fleet with no attack made.
type Known struct {
	Levels  []Level `json:"levels"`
	Threats []Leak  `json:"leaks"`
	// Complete is false if no formula gives the chance of a guess. The Levels then only bound the truth from above.
	Complete bool `json:"complete"`
	// Together holds the levels that are lower if any token will do. Whole is false in a stored shard that lacks them.
	Together []Level `json:"together,omitempty"`
	Whole    bool    `json:"whole,omitempty"`
	// NewOnly is that of Security.
	NewOnly bool `json:"new_only,omitempty"`
	// MinEntropy is that of a response that a digest hides, in bits. It is 0 unless the PUF has separate cells.
	MinEntropy float64 `json:"min_entropy,omitempty"`
}

// Assess returns the level of each way of attack that is known. far is the fleet's estimate of FAR, or NaN.
func (s System) Assess(far float64) (k Known) {
	s.Fleet = Eldest(s.Fleet.Unheld())
	for _, w := range s.Weaknesses() {
		k.Levels = append(k.Levels, ofWeakness(w))
	}
	k.Complete, k.Whole = !math.IsNaN(far), true
	traits := s.Protocol.Traits()
	k.NewOnly = traits.OneWay
	if k.Complete && traits.ByDigest && s.Fleet.Traits.Layout.Cells > 0 {
		k.MinEntropy = s.MinEntropy()
	}
	if k.Complete && traits.OneWay {
		own, together := s.oneWayLevels()
		k.Levels, k.Together = append(k.Levels, own...), together
		return k
	}
	if k.Complete {
		k.Levels = append(k.Levels, OfChance(Online, FARRange(max(far, s.guessed()), s.Fleet, s.Protocol)))
	}
	if k.Complete && traits.ByDigest {
		k.Levels = append(k.Levels, s.offline(Offline, 1)...)
		k.Together = s.offline(Together, max(s.Tokens, s.Fleet.Count))
	}
	leaks := s.Leaks()
	k.Threats = Threats(leaks)
	for _, leak := range leaks {
		if l, ok := s.leaked(leak, s.commonPattern().Likeness); ok {
			k.Levels = append(k.Levels, l)
		}
	}
	return k
}

// Weaknesses returns the protocol's, for all that can be known of the fleet.
func (s System) Weaknesses() []protocol.Weakness {
	d, t := Deployment(s.Fleet, s.Protocol, s.Server), s.Protocol.Traits()
	// A response recurs more often than the mean wavering suggests if a power-up outlasts an authentication, or if bad ones raise that mean.
	// The cells of a mask are taken not to waver at all.
	if t.Proves && !t.Masked && s.Fleet.PowerUp() <= 0 && s.Fleet.Config.PUF.BadPowerUps == nil {
		d.Wavering = s.wavering()
	}
	if t.Helper != 0 && d.Layout.Cells == 0 {
		d.BestGuess = s.odds(0).Equivalent()
	}
	return s.Protocol.Weaknesses(d)
}

// accepted returns the chance that a guess passes, or 0 if no formula gives that.
func (s System) accepted(guess theory.Kinship) float64 {
	d := Deployment(s.Fleet, s.Protocol, s.Server)
	d.Kinship = guess
	if guess.Likeness >= sameChip {
		return 1
	}
	if far := FAREstimate(s.Fleet, s.Protocol, d); far != nil && *far > 0 {
		return min(1, *far)
	}
	return 0
}

// sameChip is a correlation beyond the reach of the formulas for FAR.
const sameChip = 0.9995

// leaked returns the level that is left once a listener has heard the whole run, or the whole life.
// A model's correlation with the chip is taken to rise in step with the rounds.
// It really stays low for longer, and then jumps.
func (s System) leaked(leak Leak, prior float64) (Level, bool) {
	chance := func(needed float64) float64 {
		learned := min(1, min(leak.Heard*s.spans(), leak.Allowed)/needed)
		return s.accepted(theory.Kinship{Likeness: math.Sqrt(prior*prior + (1-prior*prior)*learned*learned)})
	}
	likely := chance(leak.Soonest / LeakMargin)
	lowest := min(likely, chance(leak.Soonest*LeakMargin))
	way := Way{Kind: ByLeak, Name: "the leak by " + leak.Attack}
	return OfChance(way, Interval{Rate: likely, Low: lowest, High: likely}), likely > 0
}

// OfModel returns the level that a model with some accuracy leaves, if it is the
// best of some and better than luck would make that.
func (s System) OfModel(adversary string, accuracy float64, models int) (Level, bool) {
	const tested = 4096 // sub-challenges
	kinship := s.Fleet.Traits.Kinship
	luck := 0.5 / math.Sqrt(tested)
	if size := s.Fleet.Traits.Layout.Size(); size > 0 {
		luck = math.Hypot(luck, 0.5/math.Sqrt(float64(size)))
	}
	if kinship.Dimensions > 0 {
		luck = math.Hypot(luck, 1/math.Pi/math.Sqrt(float64(kinship.Dimensions)))
	}
	wrong := min(accuracy, 1-accuracy) // an inverse costs one more attempt
	usual := math.Acos(math.Sqrt(kinship.Likeness)) / math.Pi
	if s.Protocol.Traits().Masked {
		usual = 1 - math.Pow(s.exactly(theory.Kinship{Likeness: math.Sqrt(kinship.Likeness)}), 1/float64(s.Protocol.ResponseBits))
	}
	if wrong > usual-luck*(2+math.Sqrt(2*math.Log(float64(models)))) {
		return Level{}, false
	}
	chance := s.accepted(s.guessLeading(0.5 - wrong))
	return OfChance(Way{Kind: ByAdversary, Name: adversary}, FARRange(chance, s.Fleet, s.Protocol)), chance > 0
}
