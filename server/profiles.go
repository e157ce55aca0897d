package server

import "treverse/internal/text"

// profiles are named speeds of BLAKE2s search. docs/capacity.md gives their sources.
var profiles = []struct {
	name string
	rate HashRate
}{
	{"zen5-avx512", 180e6},
	{"zen4-avx512", 85e6},
	{"zen4-avx2", 50e6},
	{"zen4-scalar", 7e6},
	{"h100", 18.5e9},
	{"rtx4080", 19.8e9},
	{"rtx5090", 33.6e9},
	{"paper-gtx1070", 77.76e9},
}

// Profile returns a named hash rate.
func Profile(name string) (HashRate, bool) {
	for _, p := range profiles {
		if text.Fold(p.name) == text.Fold(name) {
			return p.rate, true
		}
	}
	return 0, false
}

// Profiles returns the names that Profile knows.
func Profiles() (names []string) {
	for _, p := range profiles {
		names = append(names, p.name)
	}
	return names
}
