package adversary

// verdicts learns the PUF from which rounds the server rejects. The hash hides
// a token's doubtful bits, but the sub-challenges are public, and a round that has
// many margins near zero is rejected more often.
var verdicts = Attack{Tokens: 5, Observations: 10_000, Learns: true, OnlyOverhears: true, Work: listeningWork, Needs: needs(needsResponses, needsPlainChains), Interferes: spoiler,
	Prepare: func(t Target) func() { return eavesdrop(t, false) }}
