package plan

import (
	"slices"
	"testing"

	"treverse/reports"
)

// A search learns of unlucky seeds as it goes, so plenty of gateways may pass at first and fail later.
func TestEquippingFailsIfPlentyNoLongerPass(t *testing.T) {
	o := &option{choice: &choice{networks: []network{{fewest: 1, most: 50, likely: 4}}}, Gateways: []int{1}}
	first := true
	last, err := o.equip(func() (*Setting, error) {
		s := &Setting{Gateways: o.Gateways[0], run: &reports.Run{}, Checks: []Check{{}}}
		s.Checks[0].Met, first = first, false
		return s, nil
	}, meets)
	if err != nil || last == nil || last.met() || last.Gateways != 50 || !slices.Equal(o.Gateways, []int{1}) {
		t.Errorf("%+v with gateways %v (%v)", last, o.Gateways, err)
	}
}
