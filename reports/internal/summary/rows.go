package summary

import (
	"slices"
	"strconv"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// Rows returns runs.csv: a row for each run.
func Rows(runs []*result.Run) (rows []document.Row) {
	s := newStudy(runs)
	attacks := s.attackNames()
	for i, run := range s.Runs {
		l := line{point: run}
		l.addPlacedColumns(i, attacks)
		for _, row := range figure.Table {
			if row.CSV != "" && !slices.Contains(l.written, row.Key) {
				l.addFigures(row.Key)
			}
		}
		if run.hasCases() {
			l.add("met_share", result.OfCount(*run.Sensitivity.Met))
		}
		rows = append(rows, l.row)
	}
	return rows
}

// line is a run's row, as it is being written.
type line struct {
	*point
	row     document.Row
	written []figure.Key
}

// addPlacedColumns adds those that programs may find by their place. So it never changes: a new figure follows these.
func (l *line) addPlacedColumns(index int, attacks []string) {
	l.row.Number("run", Number(index+1))
	for _, p := range l.swept {
		if raw := string(l.Params[p.Key]); raw != "" && strings.ContainsAny(raw[:1], "-0123456789") {
			p.Value = raw // 2^16 as a number
		}
		l.row.Text(p.Key, p.Value)
	}
	l.row.Text("mode", l.Settings.Mode)
	met := ""
	if l.targets != nil {
		met = truth(l.Met())
	}
	l.row.Text("met", met)
	l.row.Text("overloaded", truth(l.Server.Overloaded))
	l.addFigures(figure.FRR, figure.FAR, figure.Unserved, figure.BER, figure.TheoryFRR, figure.TheoryFAR, figure.FAREstimate,
		figure.LatencyMean, figure.LatencyP50, figure.LatencyP95, figure.LatencyP99, figure.LatencyMax)
	l.row.Number("budget", Number(l.Settings.Budget))
	l.addFigures(figure.TrialsTotal, figure.TrialsMean, figure.TrialsMax,
		figure.Utilization, figure.OfferedLoad, figure.MeanWait, figure.MeanRounds, figure.TokenCycles)
	for _, name := range attacks {
		rate, accuracy := result.Absent(result.Counted), figure.Missing
		if a := l.attack(name); a != nil {
			rate, accuracy = result.OfCount(a.Rate), a.ModelAccuracy
		}
		l.add("attack_"+name, rate)
		l.row.Number("attack_"+name+"_model_accuracy", accuracy)
	}

	l.row.Text("verdict", string(l.outcome()))
	l.addFigures(figure.FRREstimate, figure.DeviceFRRP50, figure.DeviceFRRP99, figure.DeviceFRRP999)
	above := figure.Missing
	if l.DeviceFRR != nil && l.DeviceFRR.Above != nil {
		above = Number(l.DeviceFRR.Above.Tokens)
	}
	l.row.Number("tokens_above_target", above)
	l.addRange("far_estimate", l.read(figure.RowOf(figure.FAREstimate)))
	l.row.Text("warnings", strings.Join(l.Warnings, " | "))

	l.addFigures(figure.SecurityBits)
	weakest := ""
	if l.Security != nil {
		weakest = l.Security.Weakest
	}
	l.row.Text("security_weakest", weakest)
	for _, name := range attacks {
		succeeded := ""
		if a := l.attack(name); a != nil {
			succeeded = truth(*a.Succeeded)
		}
		l.row.Text("attack_"+name+"_succeeded", succeeded)
	}
	l.addFigures(figure.StoredBytes, figure.Readouts, figure.RadioBytes, figure.TokenTime, figure.TokenEnergy, figure.WorkerTime, figure.TotalPrice)
	l.row.Text("costs_left_out", strings.Join(l.spent().LeftOut, " "))
}

func (l *line) addFigures(keys ...figure.Key) {
	for _, key := range keys {
		row := figure.RowOf(key)
		l.add(row.CSV, l.read(row))
		l.written = append(l.written, key)
	}
}

// add gives a count or an estimate further columns.
func (l *line) add(name string, reading result.Reading) {
	l.row.Number(name, reading.Value)
	if reading.Form == result.Counted {
		count, of := figure.Missing, figure.Missing
		if reading.Count != nil {
			count, of = Number(reading.Count.Count), Number(reading.Count.Of)
		}
		l.row.Number(name+"_count", count)
		l.row.Number(name+"_of", of)
	}
	if reading.Form != result.Plain {
		l.addRange(name, reading)
	}
}

func (l *line) addRange(name string, reading result.Reading) {
	l.row.Number(name+"_low", reading.Low)
	l.row.Number(name+"_high", reading.High)
}

// truth writes a truth value as spreadsheets and R read it.
func truth(is bool) string { return strings.ToUpper(strconv.FormatBool(is)) }
