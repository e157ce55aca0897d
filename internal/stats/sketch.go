package stats

import (
	"encoding/json"
	"math"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/DataDog/sketches-go/ddsketch/mapping"
	"github.com/DataDog/sketches-go/ddsketch/store"

	"treverse/internal/figure"
)

// Distribution holds latencies, in memory that does not grow with their number.
// Its quantiles are within 0.25%. Stored runs hold bins of this mapping, so
// changing it needs a new format.
type Distribution struct {
	sketch   *ddsketch.DDSketch
	Min, Max float64
}

// SketchAccuracy is the share by which a quantile may be off.
const SketchAccuracy = 0.0025

var bins, _ = mapping.NewLogarithmicMapping(SketchAccuracy) // the accuracy is valid

func (d *Distribution) open() {
	if d.sketch == nil {
		d.sketch, d.Min = ddsketch.NewDDSketch(bins, store.NewBufferedPaginatedStore(), store.NewBufferedPaginatedStore()), math.MaxFloat64
	}
}

// Add takes in one latency.
func (d *Distribution) Add(seconds float64) {
	d.open()
	_ = d.sketch.Add(seconds) // any time that the clock can show is in range
	d.Min, d.Max = min(d.Min, seconds), max(d.Max, seconds)
}

// Merge takes in those of e.
func (d *Distribution) Merge(e *Distribution) {
	if e.sketch != nil {
		d.open()
		_ = d.sketch.MergeWith(e.sketch) // the mappings are the same
		d.Min, d.Max = min(d.Min, e.Min), max(d.Max, e.Max)
	}
}

// Quantile returns the least value that a share q of all do not exceed.
func (d *Distribution) Quantile(q float64) Number {
	if d.sketch == nil {
		return figure.Missing
	}
	// The sketch rounds the rank q·(n−1) down, which hides the tail of a small sample.
	n := d.sketch.GetCount()
	value, err := d.sketch.GetValueAtQuantile(min(1, (math.Ceil(q*n-1e-9)-0.5)/max(1, n-1)))
	if err != nil {
		return figure.Missing
	}
	return Number(min(d.Max, max(d.Min, value)))
}

// CountAbove returns how many of the latencies are above a limit.
func (d *Distribution) CountAbove(limit float64) (n float64) {
	if d.sketch != nil && d.Max > limit {
		d.sketch.ForEach(func(value, count float64) bool {
			if min(d.Max, max(d.Min, value)) > limit {
				n += count
			}
			return false
		})
	}
	return n
}

type storedDistribution struct {
	Min   float64         `json:"min"`
	Max   float64         `json:"max"`
	Zeros float64         `json:"zeros"`
	Bins  map[int]float64 `json:"bins"`
}

func (d Distribution) MarshalJSON() ([]byte, error) {
	if d.sketch == nil {
		return []byte("null"), nil
	}
	s := storedDistribution{d.Min, d.Max, d.sketch.GetZeroCount(), map[int]float64{}}
	d.sketch.GetPositiveValueStore().ForEach(func(index int, count float64) bool {
		s.Bins[index] += count
		return false
	})
	return json.Marshal(s)
}

func (d *Distribution) UnmarshalJSON(data []byte) error {
	var s *storedDistribution
	if err := json.Unmarshal(data, &s); err != nil || s == nil {
		return err
	}
	d.open()
	d.Min, d.Max = s.Min, s.Max
	for index, count := range s.Bins {
		d.sketch.GetPositiveValueStore().AddWithCount(index, count)
	}
	return d.sketch.AddWithCount(0, s.Zeros)
}
