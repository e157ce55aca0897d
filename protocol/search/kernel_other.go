//go:build !amd64 || purego

package search

func vectorKernels() []kernel { return nil }
