package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/internal/setting"
	"treverse/reports"
	"treverse/sim/internal/life"
	"treverse/sim/world"
)

// Year is one of a plan's life, counted from the day on which the first token enters service.
type Year struct {
	reports.Year
	// Needed is the fixed workers that would do for this year alone. It is 0 under a scaler, for a
	// plan at one moment, and for fleets of unlike ages.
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
	// The years of a price count from each fleet's own first day, so fleets of unlike ages share no year that could be simulated.
	c := best.choice
	unlike := slices.ContainsFunc(c.written.Fleets, func(f devices.Config) bool { return f.Age != c.written.Fleets[0].Age })
	if len(r.Years) < 2 || c.scales() || c.written.Moment != nil || unlike {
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
	if plan.Workers == 1 || c.moments == nil && !slices.ContainsFunc(c.written.Fleets, func(f devices.Config) bool { return f.Rollout > 0 }) {
		return slices.Repeat([]peak{{share: 1}}, years), nil
	}
	d, err := p.design(ctx, o)
	if err != nil {
		return nil, err
	}
	eras, err := p.eras(ctx, c)
	if err != nil {
		return nil, err
	}
	// All the samples together have about as many calls as one or two simulations.
	const fewestCalls, mostCalls = 300, 4000
	calls := int(max(fewestCalls, min(mostCalls, c.authentications()/float64(years))))
	sample := func(v variation) ([]assess.Demand, error) {
		loaded, err := p.Load(ctx, slices.Concat(plan.Set, c.values, v.set, c.holding(v.moment))...)
		if err != nil {
			return nil, err
		}
		return world.Demands(ctx, loaded.Points[0], calls)
	}
	heaviestAt := engine.Seconds(setting.Or(plan.busiest().Moment, 0))
	heaviest, err := sample(variation{moment: &life.Moment{At: heaviestAt}})
	if err != nil {
		return nil, err
	}
	peaks := make([]peak, years)
	for i := range peaks {
		for _, e := range eras {
			for _, at := range e.busiestTimes(d, engine.Time(i)*engine.Year, heaviestAt) {
				v := variation{onlyService: true, moment: &life.Moment{At: at}, set: e.set}
				demands, err := sample(v)
				if err != nil {
					return nil, err
				}
				if share := c.shareOf(demands, heaviest); share >= peaks[i].share {
					peaks[i] = peak{share, v}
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
	set      []string // the overrides that give that scenario
}

// eras returns the time from a scenario's start, and then any before its age.
func (p *planner) eras(ctx context.Context, c *choice) ([]era, error) {
	now := era{Life: c.life, to: *c.written.Prices.Life}
	var before era
	for i, f := range c.written.Fleets {
		now.from = max(now.from, f.Age)
		before.set = append(before.set, fmt.Sprintf("fleets.%d.age=0s", i))
	}
	if now.from == 0 {
		return []era{now}, nil
	}
	loaded, err := p.Load(ctx, slices.Concat(c.set, before.set)...)
	if err != nil {
		return nil, err
	}
	before.to = min(now.from, now.to)
	before.Life, err = life.Of(loaded.Points[0])
	return []era{now, before}, err
}

// busiestTimes returns the moments of the era at which the year with some start may be heaviest, given the moment at which the plan is.
// They are that hour of its last day, that day of the year, and any time that the design's curves find to be worse.
func (e era) busiestTimes(d life.Design, start, heaviest engine.Time) (times []engine.Time) {
	from, to := max(e.from, start), min(e.to, start+engine.Year)
	if from >= to {
		return nil
	}
	last := to - e.from
	for _, cycle := range []engine.Time{engine.Day, engine.Year} {
		at := (last - ((last-heaviest)%cycle+cycle)%cycle) / engine.Second * engine.Second
		if at >= from-e.from && (times == nil || times[0]-at > 7*engine.Day) {
			times = append(times, at)
		}
	}
	worst := e.Heaviest(d, from-e.from, to-e.from)
	if !slices.ContainsFunc(times, func(at engine.Time) bool { return e.At(d, at).Load >= 0.99*e.At(d, worst).Load }) {
		times = append(times, worst)
	}
	return times
}

// shareOf returns the most that some demands may be, as a share of those at the heaviest time: in steady load, or in any fleet's bursts.
func (c *choice) shareOf(demands, heaviest []assess.Demand) (share float64) {
	var load, heaviestLoad float64
	for i, d := range demands {
		of := heaviest[i]
		seconds := mostSeconds(d.Seconds, of.Seconds)
		load += d.Tokens*d.Pace*seconds + d.Enrolling
		heaviestLoad += of.Tokens*of.Pace*stat.Mean(of.Seconds, nil) + of.Enrolling
		if c.written.Fleets[i].Traffic.Bursts != nil {
			share = max(share, d.Tokens*seconds/(of.Tokens*stat.Mean(of.Seconds, nil)))
		}
	}
	if heaviestLoad != 0 {
		share = max(share, load/heaviestLoad)
	}
	if math.IsNaN(share) {
		return 1 // nothing is known, so nothing is saved
	}
	return min(1, share)
}

// mostSeconds returns the mean of some calls' seconds, plus the standard error of its ratio to that
// of the same calls at another time. The chips and the noise are the same, so most chance cancels.
func mostSeconds(seconds, others []float64) float64 {
	mean := stat.Mean(seconds, nil)
	ratio, squares, pairs := mean/stat.Mean(others, nil), 0.0, min(len(seconds), len(others))
	for i := range pairs {
		residual := seconds[i] - ratio*others[i]
		squares += residual * residual
	}
	return mean + math.Sqrt(squares)/float64(pairs)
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
	parts, years, charts := reports.DescribePrice(r.shown().Costs)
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
		saved := func(y Year) document.Cell { return document.Figured(y.Saving, figure.Amount) }
		document.Column(&years, r.Years, document.Text("saving"), saved)
		d.Reason += " With only the workers that each year needs, it would cost " + figure.Amount(saving) + " less."
	}
	if simulated != nil {
		years.Note = "The workers needed follow from each year's heaviest load. " +
			"These years were simulated with them: " + document.Listed(simulated) + "."
	}
	d.Lead = append(d.Lead, years)
}
