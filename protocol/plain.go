package protocol

// plain is the baseline that TREVERSE replaces: the token sends its response in
// clear, and the verifier accepts one that is near enough to any reference.
func plain() Scheme {
	return Scheme{
		AskParts:    WithChallenge,
		AnswerParts: WithResponse,
		Uses:        []string{"threshold"},

		Answer: func(t TokenEnd, ask Message) Message { return Message{Response: t.Read(ask.Challenge, Bits{})} },
		Judge: func(v VerifierEnd, ask, answer Message) bool {
			return v.Distance(ask.Challenge, Bits{}, answer.Response) <= v.Config().MaxDistance()
		},

		Traits:   func(*Config) Traits { return Traits{OneReading: true} },
		Overhear: overhearChallenge,
		Storage:  func(*Config, int) Storage { return Storage{SignsOnly: true} },
		Formulas: func(c *Config, d Deployment) Formulas {
			if c.alike(d.Layout) {
				return Formulas{}
			}
			return Formulas{FAREstimate: new(d.Kinship.PlainFAR(c.ResponseBits, c.MaxDistance(), d.References, c.rounds()))}
		},
	}
}

var inClear = Weakness{Key: "protocol.kind", Attack: "modeling, as responses travel in clear", Remedy: "use kind: B"}

// MaxDistance returns the number of bits that may differ under Plain.
func (c *Config) MaxDistance() int { return int(c.Threshold*float64(c.ResponseBits) + 1e-9) }
