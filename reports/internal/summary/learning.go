package summary

import (
	"fmt"
	"slices"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports/internal/result"
)

// learningCurves draws each attack's accuracy against rounds and, where it learns from them, against CRPs.
func (r *study) learningCurves() (all []document.Figure) {
	for n, name := range r.attackNames() {
		var limits []document.Target
		for _, t := range r.Runs[0].targets {
			if figure.Is(t.Expectation, figure.ModelAccuracy) && t.Attack == name {
				limits = append(limits, document.Target{Name: t.Text, Y: &t.Limit})
			}
		}
		chart := func(file, title, label string, series []document.Series) document.Figure {
			return document.Figure{File: fmt.Sprintf(file, n+1), Title: name + title,
				Chart: document.Chart{
					X:       document.Axis{Label: label, Log: true, Whole: true},
					Y:       document.Axis{Label: "model accuracy (share of bits)", Share: true, Covers: []float64{0.5, 1}},
					Series:  series,
					Targets: limits,
				}}
		}
		byRounds := r.learning(name, func(at result.AtObservation) float64 { return float64(at.Observations) })
		all = append(all, chart("learning-%d", "", "observations (rounds for each token)", byRounds))
		byCRPs := slices.DeleteFunc(r.learning(name, func(at result.AtObservation) float64 { return setting.Or(at.CRPs, 0) }),
			func(s document.Series) bool { return len(s.Points) < 2 || s.Points[0].X == s.Points[len(s.Points)-1].X })
		if len(byCRPs) > 0 {
			all = append(all, chart("learning-%d-crps", ", by CRPs", "CRPs for each token", byCRPs))
		}
	}
	return all
}

// learning returns each run's curve of an attack. Points whose x is 0 are left out.
func (r *study) learning(attack string, x func(result.AtObservation) float64) (series []document.Series) {
	for _, run := range r.Runs {
		a := run.attack(attack)
		if a == nil || len(a.Learning) < 2 || len(series) == document.MostSeries {
			continue
		}
		s := document.Series{Name: run.caption("adversaries"), Colour: r.colour(run, func(other *point) string { return other.caption("adversaries") })}
		for _, at := range a.Learning {
			p := document.Point{X: x(at), Y: float64(at.Accuracy)}
			if at.Low.Known() {
				p.Low, p.High = float64(at.Low), float64(at.High)
			}
			if p.X > 0 {
				s.Points = append(s.Points, p)
			}
		}
		series = append(series, s)
	}
	return series
}
