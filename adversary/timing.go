package adversary

// timing is verdicts with a clock. A round that has many margins near zero takes
// the server longer, so even those that are accepted tell something.
var timing = eavesdropping(true)
