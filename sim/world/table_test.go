package world_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"treverse/internal/check"
	"treverse/internal/figure"
	"treverse/reports"
)

// inJSON returns the number, or the rate, that has some dotted key in a run's JSON.
func inJSON(t *testing.T, data json.RawMessage, key string) (number float64) {
	for name := range strings.SplitSeq(key, ".") {
		var object map[string]json.RawMessage
		if err := json.Unmarshal(data, &object); err != nil || object[name] == nil || string(object[name]) == "null" {
			t.Fatalf("the report has no %s (%v)", key, err)
		}
		data = object[name]
	}
	if json.Unmarshal(data, &number) != nil {
		return inJSON(t, data, "rate")
	}
	return number
}

func TestEachFigureIsTheSameInTheJSONTheCSVAndItsVerdict(t *testing.T) {
	t.Parallel()
	var expect []string
	for _, row := range figure.Table {
		if limit := "0.5"; row.Rule != figure.NoRule && row.Scope != figure.OfAttack {
			if row.Unit == figure.AsTime {
				limit += "s"
			}
			expect = append(expect, string(row.Key)+" < "+limit)
		}
	}
	r := run(t, "f.count=30; f.mcu={power: 1 mW}; protocol.response_bits=32; server.search.unreliable_bits=1; server.overhead=20s; server.workers=1",
		"channel={radio: nb-iot, jitter: 5ms, timeout: 1h, inactivity: 1h}; f.traffic.bursts=[{at: 1h}]; protocol.rounds=4; prices={worker_hour: 1, life: 1y}; adversaries=[impostor]", "expect=["+strings.Join(expect, ", ")+"]")
	var table bytes.Buffer
	if err := reports.New("", "", []*reports.Run{r}).WriteCSV(&table); err != nil {
		t.Fatal(err)
	}
	rows, stored := must(csv.NewReader(&table).ReadAll()), must(json.Marshal(r))
	for _, row := range figure.Table {
		if row.Scope == figure.OfAttack {
			continue
		}
		want := inJSON(t, stored, row.Field)
		if row.CSV != "" {
			cell := rows[1][slices.Index(rows[0], row.CSV)]
			check.Near(t, row.CSV, must(strconv.ParseFloat(cell, 64)), want, 1e-5*math.Abs(want))
		}
		i := slices.IndexFunc(expect, func(line string) bool { return strings.HasPrefix(line, string(row.Key)+" ") })
		if i >= 0 {
			check.Near(t, expect[i], float64(r.Verdicts[i].Value), want, 0)
		}
	}
}
