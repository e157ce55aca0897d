package main

import "treverse/protocol/search"

// hamming tries each reference as it is, then with any one bit flipped, then any
// two, and so on. It shows what a search loses by not knowing which bits are weak.
var hamming = search.Strategy{Revise: func(refs []search.Reference, _ func(string) float64) []search.Reference {
	for i := range refs {
		refs[i].Sigma = 0.5
		for bit, confidence := range refs[i].Confidence {
			refs[i].Confidence[bit] = -1
			if confidence > 0 {
				refs[i].Confidence[bit] = 1
			}
		}
	}
	return refs
}}
