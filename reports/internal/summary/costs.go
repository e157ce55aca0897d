package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/number"
	"treverse/internal/units"
	"treverse/reports/internal/result"
)

// spent gives missing figures for a run that has no costs.
func (r *point) spent() *result.Costs {
	none := number.Missing
	return cmp.Or(r.Costs, &result.Costs{EnrolmentBytes: none, EnrolmentReadouts: none, RadioBytes: none, TokenTime: none, TokenJoules: none, WorkerTime: none, Total: none})
}

// partial writes a sum, and the keys for want of which it lacks a part.
func (r *point) partial(sum Number, text string, ofMoney bool) string {
	keys := slices.DeleteFunc(slices.Clone(r.spent().LeftOut), func(key string) bool { return strings.HasPrefix(key, "prices.") != ofMoney })
	switch {
	case len(keys) == 0:
		return text
	case !sum.Known():
		return "left out, for want of " + strings.Join(keys, ", ")
	}
	return text + "; leaves out what needs " + strings.Join(keys, ", ")
}

func (r *point) energy() string {
	joules, text := r.spent().TokenJoules, number.Absent
	if joules == 0 {
		text = "0 J"
	} else if joules.Known() {
		scale := math.Pow10(2 - int(math.Floor(math.Log10(float64(joules)))))
		text = units.Energy.Format(math.Round(float64(joules)*scale) / scale)
	}
	return r.partial(joules, text, false)
}

func (r *point) total() string {
	return r.partial(r.spent().Total, number.Amount(r.spent().Total), true)
}

func (r *point) costs() document.Table {
	t, c := document.Table{Title: "Costs"}, r.Costs
	if c == nil {
		return t
	}
	t.Add("each token", fmt.Sprintf("%s bytes at the server, %s readouts at the factory", number.Amount(c.EnrolmentBytes), number.Amount(c.EnrolmentReadouts)))
	if c.RadioBytes.Known() {
		t.Add("each authentication", fmt.Sprintf("%s radio bytes, %s of the token, %s of a worker", number.Amount(c.RadioBytes), number.Seconds(c.TokenTime), number.Seconds(c.WorkerTime)))
		t.Add("its energy", r.energy())
	}
	t.Add("total price", r.total())
	return t
}

// lifetime says what ends a token's life first.
func (r *point) lifetime() string {
	seconds, cause := math.Inf(1), ""
	for _, d := range r.Defences {
		if d.Lasts > 0 && d.Lasts < seconds {
			seconds, cause = d.Lasts, "retired"
		}
	}
	for _, f := range r.Fleets {
		for _, leak := range f.Leaks {
			if float64(leak.Seconds) < seconds {
				seconds, cause = float64(leak.Seconds), "learned"
			}
		}
	}
	switch {
	case r.Security != nil && r.Security.High < 1:
		return "broken"
	case cause == "":
		return "no limit"
	}
	return cause + " in " + number.Seconds(Number(seconds))
}

func priced(run *point) bool  { return run.spent().Total.Known() }
func powered(run *point) bool { return run.spent().TokenJoules.Known() }

// compares reports whether there are several runs, which differ in protocol or have a price or an energy.
func (r *study) compares() bool {
	return len(r.Runs) > 1 && slices.ContainsFunc(r.Runs, func(run *point) bool {
		return priced(run) || powered(run) || run.Settings.Protocol != r.Runs[0].Settings.Protocol
	})
}

// comparison sets protocols side by side, or designs that have a price.
func (r *study) comparison() document.Table {
	if !r.compares() {
		return document.Table{}
	}
	t, column := r.byRun("Side by side (times and radio bytes are for one authentication)")
	column("FRR", nil, func(run *point) string { return run.FRR.String() })
	column("security bits", nil, (*point).security)
	column("code", func(run *point) bool { return run.Settings.Code != nil }, func(run *point) string {
		if c := run.Settings.Code; c != nil {
			return fmt.Sprintf("%d × (%d, %d, %d)", c.Blocks, c.N, c.K, c.T)
		}
		return number.Absent
	})
	column("token", nil, func(run *point) string { return number.Seconds(run.spent().TokenTime) })
	column("radio bytes", nil, func(run *point) string { return number.Amount(run.spent().RadioBytes) })
	column("server", nil, func(run *point) string { return number.Seconds(run.spent().WorkerTime) })
	column("stored bytes", nil, func(run *point) string { return number.Amount(run.spent().EnrolmentBytes) })
	column("lifetime", nil, (*point).lifetime)
	column("energy", powered, (*point).energy)
	column("total price", priced, (*point).total)
	return *t
}

func (r *point) addCosts(line *document.Row) {
	c := r.spent()
	line.Number("enrolment_bytes", c.EnrolmentBytes)
	line.Number("enrolment_readouts", c.EnrolmentReadouts)
	line.Number("radio_bytes", c.RadioBytes)
	line.Number("token_s", c.TokenTime)
	line.Number("token_joules", c.TokenJoules)
	line.Number("worker_s", c.WorkerTime)
	line.Number("total_cost", c.Total)
	line.Text("costs_left_out", strings.Join(c.LeftOut, " "))
}
