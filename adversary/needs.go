package adversary

import (
	"fmt"

	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// A need says why an attack does not apply, or returns "". An attack that ran
// where it cannot work would report a zero that means nothing.
type need func(*protocol.Config, protocol.Layout) string

// needs returns the first need that is not met.
func needs(all ...need) need {
	return func(p *protocol.Config, l protocol.Layout) string {
		for _, n := range all {
			if why := n(p, l); why != "" {
				return why
			}
		}
		return ""
	}
}

func needsProof(p *protocol.Config, _ protocol.Layout) string {
	if !p.Traits().Proves {
		return "the server proves nothing under protocol " + string(p.Kind)
	}
	return ""
}

func needsResponses(p *protocol.Config, l protocol.Layout) string {
	t := p.Traits()
	if t.ByDigest {
		return ""
	}
	if t.Clear {
		if shown := shapeOf(p, l); shown.bits > 0 || !shown.something() {
			return ""
		}
	}
	return "it reads responses that are in clear or hashed as in TREVERSE, and those of protocol " + string(p.Kind) + " are neither"
}

// needsOutcomes is met where it is known which sub-challenges a verdict is about.
func needsOutcomes(p *protocol.Config, l protocol.Layout) string {
	if p.Traits().VerdictOnly {
		return ""
	}
	return needsResponses(p, l)
}

func needsDigests(p *protocol.Config, _ protocol.Layout) string {
	if !p.Traits().ByDigest {
		return "it cracks digests that are made as in TREVERSE, and protocol " + string(p.Kind) + " has none"
	}
	return ""
}

func needsMask(p *protocol.Config, _ protocol.Layout) string {
	if !p.Traits().Masked {
		return "the tokens have no mask, which A, B and mutual get from protocol.select"
	}
	return ""
}

// needsLessons is met where something that crosses the channel teaches bits of the PUF.
func needsLessons(p *protocol.Config, l protocol.Layout) string {
	switch t, shown := p.Traits(), shapeOf(p, l); {
	case t.Discloses, t.Helper != 0 && l.Cells > 0 && l.Cells <= mostUnknowns:
		return ""
	case t.Helper != 0:
		return fmt.Sprintf("it solves the equations in helper data for up to %d separate cells, and this PUF is of another kind or size", mostUnknowns)
	case shown.something():
		return shown.obstacle(l)
	case t.VerdictOnly && !t.ByDigest:
		return "it learns from bits or parities, and protocol " + string(p.Kind) + " shows only a verdict; use verdicts"
	}
	return needsResponses(p, l)
}

// needsSteadiness is met where the token's answers to one challenge can be compared, or a question selects steady bits.
func needsSteadiness(p *protocol.Config, l protocol.Layout) string {
	if t := p.Traits(); t.Helper == protocol.Answer || t.Pinned > 0 {
		return ""
	}
	return needs(needsResponses, needsAnswers)(p, l)
}

func needsAnswers(p *protocol.Config, _ protocol.Layout) string {
	if p.Traits().OneWay {
		return "it puts its own challenges to the token, which under protocol " + string(p.Kind) + " listens to nothing"
	}
	if p.Traits().Guarded {
		return "it puts its own challenges to the token, which under protocol " + string(p.Kind) + " takes more than a challenge"
	}
	return ""
}

func needsReplies(p *protocol.Config, _ protocol.Layout) string {
	if p.Traits().OneWay {
		return "it learns from the server's replies, and under protocol " + string(p.Kind) + " there are none"
	}
	return ""
}

// needsPlainChains is not met where an inner arbiter sets a stage.
func needsPlainChains(_ *protocol.Config, l protocol.Layout) string {
	if pufmodel.Nested(l) {
		return "it learns chains that the challenge alone drives, and this PUF has inner arbiters; that does not make it safe from such attacks"
	}
	return ""
}

func needsStages(_ *protocol.Config, l protocol.Layout) string {
	if l.Stages == 0 {
		return "it learns chains of stages, and this PUF has none"
	}
	return ""
}

func needsShortReading(p *protocol.Config, l protocol.Layout) string {
	if length := p.Traits().Length; l.Cells == 0 && length > protocol.MaxBits {
		return fmt.Sprintf("it guesses up to %d bits that depend on one another, and a reading has %d", protocol.MaxBits, length)
	}
	return ""
}
