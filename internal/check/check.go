// Package check holds the assertions that the tests of several packages share.
package check

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"testing"
)

// Seeded runs a package's tests with a fixed seed for its property tests.
// Passing -rapid.seed explores others.
func Seeded(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// Long skips a test with the flag -short, and under the race detector, which would stretch it to minutes.
// It is for tests that only compute, on code that shorter ones also run. Call it in the Test
// function itself, as that is how make test-long finds them.
func Long(t testing.TB) {
	t.Helper()
	if race || testing.Short() {
		t.Skip("too long for -short, or under the race detector")
	}
}

// Near fails unless got is within tolerance of want. NaN is near nothing.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.6g, want %.6g ± %.3g", what, got, want, tolerance)
	}
}

// Binomial fails unless count is within four standard errors of n·p.
func Binomial(t testing.TB, what string, count, n int, p float64) {
	t.Helper()
	Near(t, what, float64(count)/float64(n), p, 4*math.Sqrt(p*(1-p)/float64(n)))
}

// Measurements returns the folder of real chips' data, ../shared/data from the
// module's root, and skips the test where there is none.
func Measurements(t testing.TB) string {
	t.Helper()
	data := filepath.Join(Root(t), "..", "shared", "data")
	if _, err := os.Stat(data); err != nil {
		t.Skip("needs measurements that may not be redistributed: see docs/measured-data.md")
	}
	return data
}

// Root returns the module's folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above the test's folder (%v)", err)
	return ""
}

var thorough = flag.Bool("thorough", false, "also run the checks that take minutes each")

// Thorough skips a test that takes minutes, unless the flag -thorough asks for it.
func Thorough(t testing.TB) {
	t.Helper()
	if !*thorough {
		t.Skip("takes minutes; pass -thorough")
	}
}

// Size returns how many cases a test takes: the full number with the flag -thorough, and else the usual one.
func Size(usual, full int) int {
	if *thorough {
		return full
	}
	return usual
}
