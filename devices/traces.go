package devices

import (
	"fmt"
	"slices"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/table"
	"treverse/engine"
	"treverse/internal/setting"
)

// traceReader reads a fleet's traces, and tells the fleet what they held.
type traceReader struct {
	fleet *Fleet
	site  *Site
	logs  []traceColumn
}

type traceColumn struct {
	*dataset.Trace
	path, key string
}

func (r *traceReader) read(p Path, column string, repeat *engine.Time) (*dataset.Trace, error) {
	f, path, key := r.fleet, r.site.path(p), "environment."+column+".trace"
	log, err := r.site.Cache.traces.get([2]string{path, column}, func() (*dataset.Trace, error) { return dataset.ReadTrace(path, column) })
	if err != nil {
		return nil, err
	}
	end := log.Times[len(log.Times)-1]
	f.Digests[p], r.logs = log.Digest, append(r.logs, traceColumn{log, path, key})
	f.Read = append(append(f.Read, fmt.Sprintf("%s: %d values of %s over %v, with times as %s", path, len(log.Times), column, end, log.TimeFormat)), log.Remarks.Notes()...)
	for _, warning := range log.Remarks.Warnings() {
		f.Warnings = append(f.Warnings, setting.Errorf(key, "%s", warning))
	}
	if repeat == nil && end < f.duration/10*9 {
		f.Warnings = append(f.Warnings, setting.Errorf(key,
			"the trace ends at %v, and its last value holds for the rest of %v; set repeat, or give the unit as in \"time (h)\"", end, f.duration))
	}
	if len(log.Times) > 2 && log.Times[1] > f.duration {
		f.Warnings = append(f.Warnings, setting.Errorf(key,
			"the trace's second row comes after %v, when the run is over; if its times are not in seconds, give the unit as in \"time (ms)\"", log.Times[1]))
	}
	return log, nil
}

// warnOfUnused mentions the columns that the fleet reads neither voltage nor temperature from.
func (r *traceReader) warnOfUnused() {
	for i, log := range r.logs {
		unused := slices.DeleteFunc(slices.Clone(log.Unused), func(heading string) bool {
			return slices.ContainsFunc(r.logs, func(other traceColumn) bool { return other.path == log.path && other.Heading == heading })
		})
		if len(unused) > 0 && (i == 0 || r.logs[0].path != log.path) {
			r.fleet.Warnings = append(r.fleet.Warnings, setting.Errorf(log.key, "%s: %s", log.path, table.UnusedText(unused)))
		}
	}
}
