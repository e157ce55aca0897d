package adversary

// impostor is another chip of the same make that claims a token's identity. Each
// attempt uses a new chip. Its rate of success is FAR.
var impostor = Attack{Role: Impostor, Prepare: func(t Target) func() {
	return func() { Impersonate(t, t.OwnChip(t.Brief().Random.Below(1<<30))) }
}}
