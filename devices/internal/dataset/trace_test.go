package dataset

import (
	"strings"
	"testing"
)

func FuzzTrace(f *testing.F) {
	f.Add("time (h);voltage\n0;1,2\n1,5;1100 mV\n")
	f.Add("time,voltage\n2030-01-01T00:00:00Z,1.2\n")
	f.Fuzz(func(t *testing.T, document string) {
		log, err := parseTrace("log.csv", []byte(document), "voltage")
		if err != nil && !strings.HasPrefix(err.Error(), "log.csv") {
			t.Fatalf("the error does not name the file: %v", err)
		}
		for i := 1; err == nil && i < len(log.Times); i++ {
			if log.Times[i] <= log.Times[i-1] {
				t.Fatalf("times %v", log.Times)
			}
		}
	})
}
