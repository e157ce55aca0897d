package adversary

// Lab is a token and a server of the adversary's own, which run the real protocol on a chip of the
// fleet's make. As a Target it takes no simulated time, and nothing that happens in it is scored.
//
// The token reads its PUF without errors, and never calls by itself. The server sets no limits,
// but remembers nonces if the real one does. It finds only digests that Hash or the token has made.
type Lab struct {
	Target
	// Renew gives the token another identity, of which the server remembers nothing.
	Renew func()
	// Convinced reports whether the token on a line has accepted a proof.
	Convinced func(Line) bool
}

// Plan is what an attack has worked out for one fleet.
type Plan struct {
	// Prepare takes the place of the Attack's.
	Prepare func(Target) (attempt func())
	// Finding, unless nil, goes into the report.
	Finding *Finding
}

// Finding is the outcome of a search for an attack.
type Finding struct {
	// Searched counts the attacks that were tried.
	Searched int `json:"searched"`
	// Steps says what the best one does, a sentence each. It is empty if none worked.
	Steps []string `json:"steps"`
	// Accepted counts its wins in so many Tries in the lab.
	Accepted int `json:"accepted_in_lab"`
	Tries    int `json:"tries_in_lab"`
	// Delays is true if it only holds back a one-way message, and so forges nothing.
	Delays bool `json:"only_delays,omitempty"`
}
