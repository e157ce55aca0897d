package server

import (
	"treverse/internal/searchcost"
	"treverse/internal/text"
)

// Profile returns a named hash rate.
func Profile(name string) (HashRate, bool) {
	for _, p := range searchcost.Profiles {
		if text.Fold(p.Name) == text.Fold(name) {
			return HashRate(p.Rate), true
		}
	}
	return 0, false
}

// Profiles returns the names that Profile knows.
func Profiles() (names []string) {
	for _, p := range searchcost.Profiles {
		names = append(names, p.Name)
	}
	return names
}
