package searchcost

// Profile is a named speed of BLAKE2s search.
type Profile struct {
	Name string
	Rate float64 // hashes a second
	GPU  bool    // our own search cannot run on it
}

// Profiles holds those that a scenario may name. docs/capacity.md gives their sources.
var Profiles = []Profile{
	{Name: "zen5-avx512", Rate: 180e6},
	{Name: "zen4-avx512", Rate: 85e6},
	{Name: "zen4-avx2", Rate: 50e6},
	{Name: "zen4-scalar", Rate: 7e6},
	{Name: "h100", Rate: 18.5e9, GPU: true},
	{Name: "rtx4080", Rate: 19.8e9, GPU: true},
	{Name: "rtx5090", Rate: 33.6e9, GPU: true},
	{Name: "paper-gtx1070", Rate: 77.76e9, GPU: true},
}
