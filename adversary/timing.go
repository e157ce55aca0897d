package adversary

// timing is verdicts with a clock. A round that has many margins near zero takes
// the server longer, so even those that are accepted tell something.
var timing = Attack{Tokens: 5, Observations: 10_000, Learns: true, OnlyOverhears: true, Work: listeningWork, Needs: needs(needsResponses, needsPlainChains), Interferes: spoiler,
	Prepare: func(t Target) func() { return eavesdrop(t, true) }}
