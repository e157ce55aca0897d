package assess

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/protocol"
)

// WayKind tells apart the ways to a forgery by where they come from. Shards store it.
type WayKind string

// The kinds of way.
const (
	ByGuess     WayKind = "guess"     // guessing online, or searching offline
	ByLeak      WayKind = "leak"      // learning a token from how its rounds fare
	ByWeakness  WayKind = "weakness"  // one that the protocol says it has
	ByAdversary WayKind = "adversary" // what one of the run's adversaries achieved
)

// Way is a way to a forgery.
type Way struct {
	Kind WayKind `json:"kind"`
	// Name says it in a few words. For ByAdversary it is the adversary's name.
	Name string `json:"name"`
	// Detail, unless empty, says why it works, or on which fleet.
	Detail string `json:"detail,omitempty"`
}

// The ways that need no weakness and no adversary.
var (
	Online   = Way{Kind: ByGuess, Name: "online guessing"}
	Offline  = Way{Kind: ByGuess, Name: "offline search"}
	Together = Way{Kind: ByGuess, Name: "offline search", Detail: "as one hash tests the digests of many tokens"}
)

// DescribedWay returns the way that a protocol.Weakness names: a few words, and perhaps a comma and why it works.
// Only how it is shown depends on where that comma stands.
func DescribedWay(attack string) Way {
	name, detail, _ := strings.Cut(attack, ", ")
	return Way{Kind: ByWeakness, Name: name, Detail: detail}
}

// OnFleet returns the way as it stands among those of several fleets.
func (w Way) OnFleet(name string) Way {
	if w.Detail != "" {
		w.Detail += ", "
	}
	w.Detail += "on fleet " + name
	return w
}

func (w Way) String() string {
	if w.Detail == "" {
		return w.Name
	}
	return w.Name + ", " + w.Detail
}

// Level is the work that one forgery takes by some way, as the log2 of
// attempts or of hashes. Low and High say how far that may be off.
type Level struct {
	Bits    float64 `json:"bits"`
	Weakest string  `json:"weakest"` // the Way, in words
	Low     float64 `json:"low"`
	High    float64 `json:"high"`
	Way     Way     `json:"way"`
}

// mostBits is the level of a chance that is too small for a float to hold, as no response is longer.
const mostBits = protocol.MaxBits

// OfChance returns the level of an attack whose every try has some chance.
func OfChance(way Way, chance Interval) Level {
	bits := func(p float64) float64 { return min(mostBits, max(0, -math.Log2(p))) }
	return Level{Way: way, Weakest: way.String(), Bits: bits(chance.Rate), Low: bits(chance.High), High: bits(chance.Low)}
}

func ofWeakness(w protocol.Weakness) Level {
	bits := min(mostBits, w.Bits)
	return Level{Way: DescribedWay(w.Attack), Weakest: w.Attack, Bits: bits, Low: bits, High: min(mostBits, max(w.Bits, w.Most))}
}

// Security is an estimate of the work that one forgery takes, as the log2 of
// attempts or of hashes, by the easiest way that is known or that the run found.
type Security struct {
	Bits    float64 `json:"bits"`
	Weakest string  `json:"weakest"`
	// Low and High say how far Bits may be off.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Ceiling is true if no formula gives the chance of a guess, so that the truth may be anywhere below High.
	Ceiling bool `json:"upper_bound_only"`
	// NewOnly is true under a protocol without freshness. The figures are then for a message that the token never made,
	// and it takes no work at all to hold back a genuine one and deliver it later.
	NewOnly bool `json:"new_messages_only,omitempty"`
	// AnyToken is the work to forge some token or other, for an adversary who can reach them all, with
	// its range. They are missing in a stored result that lacks them.
	AnyToken     figure.Number `json:"any_token"`
	AnyTokenLow  figure.Number `json:"any_token_low"`
	AnyTokenHigh figure.Number `json:"any_token_high"`

	way Way
}

// UnmarshalJSON keeps a key that a report lacks from reading as 0 bits.
func (s *Security) UnmarshalJSON(data []byte) error {
	type plain Security
	*s = Security{AnyToken: figure.Missing, AnyTokenLow: figure.Missing, AnyTokenHigh: figure.Missing}
	return json.Unmarshal(data, (*plain)(s))
}

// The rest are functions, as users know Security as reports.Security, and its methods would be public.

// Easiest returns the security against an adversary who can choose among some levels, or nil if there are none.
// Of equals it names the first. Unless the levels are complete, they only bound the truth from above. It leaves AnyToken to the caller.
func Easiest(levels []Level, complete bool) *Security {
	if len(levels) == 0 {
		return nil
	}
	s := &Security{Bits: levels[0].Bits, Low: levels[0].Low, High: levels[0].High, way: levels[0].Way}
	for _, l := range levels[1:] {
		if l.Bits < s.Bits {
			s.Bits, s.way = l.Bits, l.Way
		}
		s.Low, s.High = min(s.Low, l.Low), min(s.High, l.High)
	}
	s.Weakest = s.way.String()
	if !complete && s.High >= 1 {
		s.Ceiling, s.Low = true, 0
	}
	return s
}

// WeakestWay returns the easiest way to a forgery. JSON keeps only its words, so it is empty in a report that was read back.
func WeakestWay(s *Security) Way { return s.way }

// WithWay returns a security whose easiest way is known.
func WithWay(s Security, way Way) *Security {
	s.way = way
	return &s
}

// ShownBits returns the security that can be relied on, which is 0 if it is missing or has only an upper bound.
func ShownBits(s *Security) float64 {
	if s == nil || s.Ceiling {
		return 0
	}
	return s.Bits
}

// BitsCell writes security in whole bits, with its range as the note if that is wider than one. Its String is for a sentence.
func BitsCell(s *Security) document.Cell {
	if s == nil {
		return document.Figured(figure.Missing, nil)
	}
	bits, low, high := math.Floor(s.Bits), math.Floor(s.Low), math.Ceil(s.High)
	c := document.Cell{Text: fmt.Sprintf("%.0f bits", bits), Value: &s.Bits}
	if s.Ceiling {
		c.Text = fmt.Sprintf("at most %.0f bits", high)
		return c
	}
	if bits == 1 {
		c.Text = "1 bit"
	}
	if high-low > 1 {
		c.Note = fmt.Sprintf("%.0f to %.0f", low, high)
	}
	if s.NewOnly {
		c.Note = strings.TrimPrefix(c.Note+"; new messages only", "; ")
	}
	return c
}

// OfAnyToken returns the security against an adversary who attacks all tokens at once, or nil if that is not known.
func OfAnyToken(s *Security) *Security {
	if s == nil || !s.AnyToken.Known() {
		return nil
	}
	all := *s
	all.Bits, all.Low, all.High = float64(s.AnyToken), float64(s.AnyTokenLow), float64(s.AnyTokenHigh)
	if all.Bits < s.Bits {
		all.way = Together
		if s.NewOnly {
			all.way = AmongTokens
		}
		all.Weakest = all.way.String()
	}
	return &all
}
