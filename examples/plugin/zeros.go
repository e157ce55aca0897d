package main

import (
	"treverse/adversary"
	"treverse/protocol"
)

// allZeros bets that no cell has leaked.
var allZeros = adversary.Attack{Prepare: func(t adversary.Target) func() {
	return func() {
		adversary.Impersonate(t, func([]protocol.Challenge) protocol.Bits { return protocol.Bits{} })
	}
}}
