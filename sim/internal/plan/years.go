package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports"
	"treverse/sim/internal/life"
)

// Year is one of a plan's life, counted from the day on which the first token enters service.
type Year struct {
	reports.Year
	// Needed is the fixed workers that would do for this year alone. It is 0 under a scaler, and for a plan at one moment.
	Needed int `json:"workers_needed,omitempty"`
	// Simulated is true if so many workers have passed a simulation of its heaviest hour. Otherwise a formula gives them.
	Simulated bool `json:"simulated"`
	// Saving is what it saves to have those in place of the plan's. It is missing if they have no price.
	Saving reports.Number `json:"saving"`
}

// peak is the heaviest time of a year, and its load as a share of the heaviest of the life.
type peak struct {
	share float64
	variation
}

// describeYears says how many workers each year of a plan needs.
func (p *planner) describeYears(ctx context.Context, r *Result, best *option) error {
	r.Years = []Year{}
	if r.Plan == nil {
		return nil
	}
	for _, y := range r.Plan.Costs.Years {
		r.Years = append(r.Years, Year{Year: y, Saving: figure.Missing})
	}
	if c := best.choice; len(r.Years) < 2 || c.scales() || c.written.Moment != nil {
		return nil
	}
	peaks, err := p.peaks(ctx, best, r.Plan, len(r.Years))
	if err != nil {
		return err
	}
	for i := range r.Years {
		r.Years[i].Needed = r.Plan.workersAt(peaks[i].share, best.choice)
	}
	if err := p.checkYears(ctx, r, best, peaks); err != nil {
		return err
	}
	for i, y := range r.Years {
		if price, priced := y.Parts[forWorkers]; priced {
			r.Years[i].Saving = price * reports.Number(r.Plan.Workers-y.Needed) / reports.Number(r.Plan.Workers)
		}
	}
	return nil
}

// peaks returns that of each year.
func (p *planner) peaks(ctx context.Context, o *option, plan *Setting, years int) ([]peak, error) {
	c := o.choice
	peaks := make([]peak, years)
	if plan.Workers == 1 || c.moments == nil && !slices.ContainsFunc(c.written.Fleets, func(f devices.Config) bool { return f.Rollout > 0 }) {
		return slices.Repeat([]peak{{share: 1}}, years), nil
	}
	d, err := p.design(ctx, o)
	if err != nil {
		return nil, err
	}
	now := era{Life: c.life, to: *c.written.Prices.Life, fleets: c.written.Fleets}
	for _, f := range now.fleets {
		now.from = max(now.from, f.Age)
	}
	eras := []era{now}
	if now.from > 0 {
		before, err := p.eraBefore(ctx, c, now.from)
		if err != nil {
			return nil, err
		}
		eras = append(eras, before)
	}
	heaviest := now.loads(d, engine.Seconds(setting.Or(plan.busiest().Moment, 0)))
	for i := range peaks {
		for _, e := range eras {
			from, to := max(e.from, engine.Time(i)*engine.Year), min(e.to, engine.Time(i+1)*engine.Year)
			if from >= to {
				continue
			}
			// Bursts are heaviest when the tokens are most, and oldest.
			for _, at := range []engine.Time{e.Heaviest(d, from-e.from, to-e.from), (to - e.from) / engine.Second * engine.Second} {
				if share := e.loads(d, at).shareOf(heaviest); share > peaks[i].share || peaks[i].moment == nil {
					peaks[i] = peak{share, variation{onlyService: true, moment: &life.Moment{At: at}, set: e.set}}
				}
			}
		}
	}
	return peaks, nil
}

// era is a span of the life, and the scenario that starts with it.
type era struct {
	*life.Life
	from, to engine.Time
	fleets   []devices.Config
	set      []string // the overrides that give that scenario
}

// eraBefore returns the years before a scenario's age. It has every fleet start with the first, which overstates their load.
func (p *planner) eraBefore(ctx context.Context, c *choice, age engine.Time) (era, error) {
	e := era{to: min(age, *c.written.Prices.Life)}
	for i := range c.written.Fleets {
		e.set = append(e.set, fmt.Sprintf("fleets.%d.age=0s", i))
	}
	loaded, err := p.Load(ctx, slices.Concat(c.set, e.set)...)
	if err != nil {
		return e, err
	}
	e.fleets = loaded.Points[0].Fleets
	e.Life, err = life.Of(loaded.Points[0])
	return e, err
}

// loads holds the steady load at some time, and then the work of each fleet's bursts for each of its tokens.
type loads []float64

func (e era) loads(d life.Design, at engine.Time) loads {
	all := loads{e.At(d, at).Load}
	for i, f := range e.fleets {
		if f.Traffic.Bursts != nil {
			all = append(all, assess.InService((f.Age+at).Seconds(), f.Rollout.Seconds())*e.CallSeconds(d, i, at))
		}
	}
	return all
}

// shareOf returns the largest share that any of some loads is of its like among others.
func (l loads) shareOf(others loads) (share float64) {
	for i, load := range l {
		if load > 0 {
			share = max(share, min(1, load/others[i]))
		}
	}
	return share
}

// workersAt returns those that do as well as a plan's under a share of its load. Those that carry the load
// shrink with it, and the spare ones with its square root (Halfin and Whitt). Those that outages or attacks take stay.
func (s *Setting) workersAt(share float64, c *choice) int {
	run, workers := s.busiest().run, float64(s.Workers)
	taken, attacked := 0.0, 0.0
	for _, outage := range c.written.Server.Outages {
		taken += float64(setting.Or(outage.Workers, 0))
	}
	for _, a := range run.Attacks {
		attacked += a.WorkerTime / (run.Settings.Duration - run.Settings.Warmup) / float64(run.Settings.Replications)
	}
	carrying := float64(run.Server.Offered) * workers
	if hasSpells(c.written) {
		const mostBusy = 0.8
		for _, period := range run.Periods {
			carrying = max(carrying, min(mostBusy, float64(period.Server.Offered))*workers)
		}
	}
	taken = min(workers, taken+attacked)
	carrying = max(0, min(workers-taken, carrying-attacked))
	needed := taken + share*carrying + math.Sqrt(share)*(workers-taken-carrying)
	if !(needed < workers) {
		return s.Workers
	}
	return max(1, int(math.Ceil(needed)))
}

// checkYears simulates the lightest, a middling and the heaviest of the years that need fewer workers than
// the plan has. If one needs more than the formula gave, the years that are not simulated get as large a share more.
func (p *planner) checkYears(ctx context.Context, r *Result, o *option, peaks []peak) error {
	var lighter []int
	for i, y := range r.Years {
		if y.Needed < r.Plan.Workers {
			lighter = append(lighter, i)
		}
	}
	if lighter == nil {
		return nil
	}
	slices.SortStableFunc(lighter, func(a, b int) int { return cmp.Compare(peaks[a].share, peaks[b].share) })
	shortfall := 1.0
	for _, i := range slices.Compact([]int{lighter[0], lighter[len(lighter)/2], lighter[len(lighter)-1]}) {
		y := &r.Years[i]
		given := y.Needed
		for step := max(1, given/8); y.Needed < r.Plan.Workers && !y.Simulated; step *= 2 {
			s, err := p.simulate(ctx, o, y.Needed, p.fresh, peaks[i].variation)
			if err != nil {
				return err
			}
			y.Simulated = !s.wantsWorkers()
			if !y.Simulated {
				y.Needed = min(r.Plan.Workers, y.Needed+step)
			}
		}
		shortfall = max(shortfall, float64(y.Needed)/float64(given))
	}
	for _, i := range lighter {
		if y := &r.Years[i]; !y.Simulated {
			y.Needed = min(r.Plan.Workers, int(math.Ceil(shortfall*float64(y.Needed))))
		}
	}
	return nil
}

// addYears adds to a document the parts of the price, and the years.
func (r *Result) addYears(d *document.Document) {
	parts, years, charts := reports.DescribePrice(r.shown().Costs) //lint:ignore SA1019 this is the planner
	d.Lead = append(d.Lead, document.NonEmpty(parts)...)
	if charts != nil {
		d.Galleries = append(d.Galleries, document.Gallery{Title: "The price", Figures: charts})
	}
	if len(r.Years) < 2 {
		return
	}
	years.Title = "Year by year"
	if r.Years[0].Needed == 0 {
		years.Note = "The workers are the mean of those that are paid for."
		d.Lead = append(d.Lead, years)
		return
	}
	document.Column(&years, r.Years, document.Text("workers needed"), func(y Year) document.Cell { return countCell(y.Needed) })
	var saving reports.Number
	var simulated []string
	for _, y := range r.Years {
		saving += y.Saving
		if y.Simulated {
			simulated = append(simulated, fmt.Sprint(y.Year.Year))
		}
	}
	if saving > 0 {
		document.Column(&years, r.Years, document.Text("saving"), func(y Year) document.Cell { return document.Figured(y.Saving, figure.Amount) })
		d.Reason += " With only the workers that each year needs, it would cost " + figure.Amount(saving) + " less."
	}
	if simulated != nil {
		years.Note = "The workers needed follow from each year's heaviest load. These years were simulated with them: " + document.Listed(simulated) + "."
	}
	d.Lead = append(d.Lead, years)
}
