package summary

import (
	"fmt"
	"math"

	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/stats"
	"treverse/reports/internal/result"
)

// cellOf writes a figure in the form that the report holds it in.
func cellOf(reading result.Reading, unit figure.Unit) document.Cell {
	switch reading.Form {
	case result.Counted:
		return rateCell(reading.Count)
	case result.Estimated:
		return estimateCell(reading.Estimate)
	}
	return document.Figured(reading.Value, unit.Format())
}

func rateCell(r *stats.Rate) document.Cell {
	switch {
	case r == nil || r.Of == 0:
		return document.Figured(figure.Missing, nil)
	case r.Count == 0:
		return document.Cell{Text: "none seen", Note: "below " + figure.Share(Number(r.High)), Value: new(0.0)}
	}
	return estimateCell(&result.Estimate{Rate: float64(r.Rate), Low: r.Low, High: r.High})
}

func estimateCell(e *result.Estimate) document.Cell {
	if e == nil {
		return document.Figured(figure.Missing, nil)
	}
	share := figure.ShareNear(e.Rate, e.High)
	c := document.Figured(Number(e.Rate), share)
	c.Note = share.Range(Number(e.Low), Number(e.High))
	if e.Rate == 0 {
		c.Text, c.Note = "below "+share(Number(e.High)), ""
	}
	return c
}

// frrCell gives the count or, where that saw nothing, the estimate.
func (r *point) frrCell() document.Cell {
	if r.FRR.Count > 0 || r.FRREstimate == nil {
		return rateCell(&r.FRR)
	}
	c := estimateCell(r.FRREstimate)
	c.Text = "est. " + c.Text
	return c
}

func (r *point) farCell() document.Cell {
	if r.FAREstimateRange == nil {
		return document.Figured(r.FAREstimate, figure.Share)
	}
	return estimateCell(r.FAREstimateRange)
}

// forgedAtOnce reports whether a forgery takes next to no work.
func (r *point) forgedAtOnce() bool { return r.Security != nil && r.Security.High < 1 }

func (r *point) securityCell() document.Cell {
	c := assess.BitsCell(r.Security)
	if r.forgedAtOnce() {
		c.Tone = document.Bad
	} else if r.Security != nil && r.Security.Bits < 1 {
		c.Tone = document.Doubtful
	}
	return c
}

// weakest returns the easiest way to a forgery, in a few words.
func (r *point) weakest() string {
	if r.Security == nil {
		return figure.Absent
	}
	return assess.WeakestWay(r.Security).Name
}

func (r *point) busyCell() document.Cell {
	c := document.Figured(r.Server.Utilization, busy)
	if result.StoreOverloaded(&r.Server) {
		c.Note, c.Tone = "its store is overloaded", document.Bad
	} else if r.Server.Overloaded {
		c.Note, c.Tone = "overloaded", document.Bad
	}
	return c
}

func (r *point) totalCell() document.Cell {
	c := document.Figured(r.spent().Total, figure.Amount)
	c.Note = leavesOut(r.missingPrices())
	return c
}

// briefTotalCell is for a ranking, where the keys that a price lacks would crowd out other columns.
func (r *point) briefTotalCell() document.Cell {
	c := r.totalCell()
	if c.Note != "" {
		c.Note = "incomplete"
	}
	return c
}

func (r *point) energyCell() document.Cell {
	c := document.Figured(r.spent().TokenJoules, joules)
	c.Note = leavesOut(r.missingPowers())
	return c
}

func (r *point) codeCell() document.Cell {
	if c := r.Settings.Code; c != nil {
		return document.Text(fmt.Sprintf("%d × (%d, %d, %d)", c.Blocks, c.N, c.K, c.T))
	}
	return document.Figured(figure.Missing, nil)
}

// lifetime says what ends a token's life first.
func (r *point) lifetime() document.Cell {
	seconds, cause := math.MaxFloat64, ""
	for _, d := range r.Defences {
		if d.Lasts > 0 && d.Lasts < seconds {
			seconds, cause = d.Lasts, "then retired"
		}
	}
	if l := r.leak(); l != nil && float64(l.Seconds) < seconds {
		seconds, cause = float64(l.Seconds), "then learned"
	}
	switch {
	case r.forgedAtOnce():
		return document.Cell{Text: "broken", Value: new(0.0)}
	case r.Security != nil && r.Security.Bits < 1:
		return document.Cell{Text: "may be broken", Value: new(0.0)}
	case cause == "":
		return document.Cell{Text: "no limit", Value: &seconds}
	}
	return document.Cell{Text: figure.Seconds(Number(seconds)), Note: cause, Value: &seconds}
}

// leak returns the one by which a run's usual token is learned soonest, or nil.
func (r *point) leak() (soonest *result.Leak) {
	for _, f := range r.Fleets {
		for _, l := range f.Leaks {
			if l.Seconds.Known() && (soonest == nil || l.Seconds < soonest.Seconds) {
				soonest = &l
			}
		}
	}
	return soonest
}
