//go:build !linux

package cli

// memoryLimit returns 0: other systems page a large process out, and do not end it.
func memoryLimit() float64 { return 0 }
