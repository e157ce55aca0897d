package adversary

// flood sends bogus digests, each of which costs the server its whole budget. It
// aims not at acceptance but at the genuine tokens' latency.
var flood = Attack{Role: Flood, Prepare: func(t Target) func() {
	return func() { Impersonate(t, blind(t.Brief())) }
}}
