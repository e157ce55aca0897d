package adversary

// verdicts learns the PUF from which rounds the server rejects. The hash hides
// a token's doubtful bits, but the sub-challenges are public, and a round that has
// many margins near zero is rejected more often.
var verdicts = eavesdropping(false)
