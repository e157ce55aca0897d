//go:build linux

package main

import (
	"os/exec"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/blake2s"
)

// process runs the scenario `million` on one core, and returns the time and the
// memory of the whole process.
func process(b *testing.B, set ...string) (seconds, mebibytes float64) {
	args := []string{"-scenario", "million", "-jobs", "1", "-quiet", "-set", "expect=[]"}
	for _, s := range set {
		args = append(args, "-set", s)
	}
	cmd := exec.CommandContext(b.Context(), "treverse", args...)
	cmd.Dir = b.TempDir()
	start := time.Now()
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return time.Since(start).Seconds(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func sum256Seconds() float64 {
	const n = 1 << 24
	var input [30]byte
	start := time.Now()
	for i := range n {
		input[0] = byte(i)
		blake2s.Sum256(input[:])
	}
	return time.Since(start).Seconds() / n
}

func BenchmarkMillion(b *testing.B) {
	for b.Loop() {
		before := sum256Seconds()
		seconds, memory := process(b)
		b.ReportMetric(seconds/2e6/((before+sum256Seconds())/2), "Sum256/authentication")
		b.ReportMetric(2e6/seconds, "authentications/s")
		b.ReportMetric(memory, "MiB")

		// By its second day nearly every token is enrolled, and memory has settled.
		tenth, _ := process(b, "fleets.0.count=100_000")
		short, shortMemory := process(b, "fleets.0.count=100_000", "duration=2d")
		long, longMemory := process(b, "fleets.0.count=100_000", "duration=20d")
		b.ReportMetric(seconds/tenth, "x-time/10x-tokens")
		b.ReportMetric(long/short, "x-time/10x-duration")
		b.ReportMetric(longMemory/shortMemory, "x-memory/10x-duration")
	}
}
