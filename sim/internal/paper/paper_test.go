package paper

import (
	"strings"
	"testing"

	"treverse/internal/check"
)

func TestThePapersTablesArePredicted(t *testing.T) {
	check.Long(t)
	limits := map[string]struct{ mean, worst float64 }{
		"RO PUF: BER, enrolled":   {0.15, 0.15},
		"RO PUF: FRR, k = 64$":    {1, 2.5},
		"RO PUF: FRR_M":           {5, 5},
		"k-sum PUF: FRR, k = 64,": {2, 5},
		"k-sum PUF: FRR_M":        {5, 5},
	}
	l, ordered := &lab{}, map[string]comparison{}
	for _, table := range tables() {
		for prefix := range limits {
			if _, done := ordered[prefix]; !done && strings.HasPrefix(table.title+"$", prefix) {
				ordered[prefix] = table.order(l)
			}
		}
	}
	if err := l.run(t.Context(), 2, nil); err != nil || len(ordered) != len(limits) {
		t.Fatalf("%d tables, %v", len(ordered), err)
	}
	for prefix, c := range ordered {
		mean, worst := c.errors()
		if t.Logf("%s: mean %.2f, worst %.2f", c.title, mean, worst); mean > limits[prefix].mean || worst > limits[prefix].worst {
			t.Fail()
		}
	}
}
