package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"treverse/engine"
	"treverse/internal/autoscale"
	"treverse/internal/document"
	"treverse/sim/internal/life"
)

// Under server.autoscale an option's workers are found as fixed ones are, with min and max both at that number.
// The scaler is then stretched as far as the targets allow, so it never costs more than fixed workers would.

// stretch is how a scaler's bounds differ from its option's workers.
type stretch struct {
	Below int  // min is lower by so many
	Wide  bool // max is wideMax times as high, so that it can catch up after its delay
}

const wideMax = 4

func (c *choice) scales() bool { return c.written.Server.Autoscale != nil }

// lowestMin returns the fewest workers that a plan's scaler may keep.
func (c *choice) lowestMin() int {
	if c.keeps.min {
		return c.written.Server.Autoscale.Min
	}
	return 1
}

// bounds returns the min and the max of an option's scaler, given its workers. They are 0 if it has none.
func (o *option) bounds(workers int) (least, most int) {
	switch c := o.choice; {
	case !c.scales():
		return 0, 0
	case c.keeps.min:
		return min(workers, c.lowestMin()), workers
	case o.Stretch.Wide:
		return max(1, workers-o.Stretch.Below), min(spareWorkers, wideMax*workers)
	}
	return max(1, workers-o.Stretch.Below), workers
}

// workerOverrides returns those that give an option so many workers.
func (o *option) workerOverrides(workers int) []string {
	if !o.choice.scales() {
		return []string{fmt.Sprint("server.workers=", workers)}
	}
	least, most := o.bounds(workers)
	set := []string{fmt.Sprint("server.autoscale.min=", least), fmt.Sprint("server.autoscale.max=", most)}
	if o.choice.written.Server.Workers != usualWorkers {
		set = append(set, "server.workers=null")
	}
	return set
}

// usualWorkers is the default of server.workers. Beside a scaler, any other number draws a warning.
const usualWorkers = 4

// staffing says what workers a design has.
func (s *Setting) staffing() string {
	if s.MinWorkers == 0 {
		return fmt.Sprint("workers ", s.Workers)
	}
	return fmt.Sprintf("workers %d to %d, autoscaled", s.MinWorkers, s.MaxWorkers)
}

func workersCell(s Setting) document.Cell {
	c := countCell(s.Workers)
	if s.MinWorkers > 0 {
		c.Text = fmt.Sprint(s.MinWorkers, " to ", s.MaxWorkers)
	}
	return c
}

// scaleDown returns a design that has passed, with the cheapest scaler that still passes some simulations. It takes a guess at the min.
func (p *planner) scaleDown(ctx context.Context, o *option, passed *Setting, guess int,
	simulate func() (*Setting, error)) (*Setting, error) {
	c := o.choice
	if !c.scales() || !passed.met() {
		return passed, nil
	}
	// lowest returns the simulation with the lowest min that passes, up to some min; or else the one with that.
	lowest := func(wide bool, guess, most int) (*Setting, error) {
		tried := map[int]*Setting{}
		least, err := fewest(c.lowestMin(), guess, most, func(least int) (_ bool, err error) {
			o.Stretch = stretch{Below: passed.Workers - least, Wide: wide}
			s := passed
			if least < passed.MinWorkers {
				if s, err = simulate(); err != nil {
					return false, err
				}
			}
			tried[least], err = p.despiteLulls(ctx, o, s)
			return err == nil && tried[least].met(), err
		})
		return tried[cmp.Or(least, most)], err
	}
	best, err := lowest(false, guess, passed.MinWorkers)
	if err != nil {
		return nil, err
	}
	if best.MinWorkers > c.lowestMin() && !c.keeps.workers {
		wide, err := lowest(true, best.MinWorkers-1, best.MinWorkers-1)
		if err != nil {
			return nil, err
		}
		// With room to grow it is less busy at the day's peak, which may cost more than a lower min saves.
		if wide.met() && wide.Costs.Parts[forWorkers] <= best.Costs.Parts[forWorkers] {
			best = wide
		}
	}
	o.Stretch = stretch{Below: best.Workers - best.MinWorkers, Wide: best.MaxWorkers > best.Workers}
	return best, nil
}

// staffFully returns an option's simulations with the fewest workers, from low to most, that pass all that a plan must.
func (p *planner) staffFully(ctx context.Context, o *option, low, most int) (*Setting, error) {
	fully := func(workers int) (*Setting, error) { return p.simulateFully(ctx, o, workers) }
	least, _ := o.bounds(o.Workers)
	if o.choice.scales() && least < o.Workers {
		// Its min and max have been found on one seed, and will often do.
		s, err := fully(o.Workers)
		if err == nil {
			s, err = p.despiteLulls(ctx, o, s)
		}
		if err != nil || s.met() {
			return s, err
		}
		o.Stretch, least = stretch{}, least+1
	}
	s, err := staff(low, o.Workers, most, fully)
	if err != nil {
		return nil, err
	}
	return p.scaleDown(ctx, o, s, least, func() (*Setting, error) { return fully(s.Workers) })
}

// despiteLulls tries a scaler at the times that are harder for it than the heaviest.
// It returns the design with any verdict that is then missed.
func (p *planner) despiteLulls(ctx context.Context, o *option, passed *Setting) (*Setting, error) {
	if !passed.met() || passed.MinWorkers == passed.MaxWorkers || o.choice.moments == nil {
		return passed, nil
	}
	d, err := p.design(ctx, o)
	if err != nil {
		return nil, err
	}
	for _, v := range o.choice.lulls(d, passed.MinWorkers) {
		for _, seed := range []uint64{p.fresh, p.own} {
			s, err := p.simulate(ctx, o, passed.Workers, seed, v)
			if err != nil {
				return nil, err
			}
			if s.wantsWorkers() {
				return passed.failing(s.failed(), ", as the scaler has too few workers "+when(v.moment.At.Seconds())), nil
			}
		}
	}
	return passed, nil
}

// lulls returns the times at which a scaler with some min may do worst. They are the quietest hour, if a burst or an outage
// may come in it; the time at which its fewest workers are busiest, as few share their work badly; and the day's steepest rise.
func (c *choice) lulls(d life.Design, least int) (all []variation) {
	heaviest, busy := c.moments[0].At, c.written.Server.Autoscale.Busy
	load := func(at engine.Time) float64 { return c.life.At(d, at).Load }
	lowest := func(times []engine.Time, of func(engine.Time) float64) engine.Time {
		return slices.MinFunc(times, func(a, b engine.Time) int { return cmp.Compare(of(a), of(b)) })
	}
	add := func(at engine.Time) {
		known := slices.ContainsFunc(all, func(v variation) bool { return v.moment.At == at })
		if !known && load(at) < 0.9*load(heaviest) {
			all = append(all, variation{onlyService: true, moment: &life.Moment{At: at}})
		}
	}
	steps := c.stepsOfDay(heaviest / engine.Day * engine.Day)
	if hasSpells(c.written) {
		add(lowest(steps, load))
	}

	var times []engine.Time
	for day := heaviest / engine.Day * engine.Day; day >= 0; day -= engine.Year / 2 / engine.Day * engine.Day {
		times = append(times, c.stepsOfDay(day)...)
	}
	add(lowest(times, func(at engine.Time) float64 { return math.Abs(math.Log(load(at) / (busy * float64(least)))) }))

	before := func(at engine.Time) float64 {
		if at == 0 {
			at = engine.Day
		}
		return load(at - engine.Second)
	}
	strain := func(at engine.Time) float64 { return load(at) / max(float64(least), before(at)/busy) }
	rise := lowest(steps, func(at engine.Time) float64 { return -strain(at) })
	if surge := load(rise) / before(rise); surge > 1.05 && strain(rise) > busy {
		all = append(all, variation{onlyService: true, moment: &life.Moment{At: rise}, surge: &surge, set: c.afterRise(rise)})
	}
	return all
}

// stepsOfDay returns the start of a day, and the whole seconds of it at which some fleet's traffic changes.
func (c *choice) stepsOfDay(start engine.Time) []engine.Time {
	steps := []engine.Time{start}
	for _, f := range c.written.Fleets {
		parts := len(f.Traffic.Daily)
		for i := range parts {
			steps = append(steps, start+engine.Seconds(math.Ceil(engine.Day.Seconds()*float64(i)/float64(parts))))
		}
	}
	slices.Sort(steps)
	return slices.Compact(steps)
}

// afterRise returns the overrides for the hour that follows a rise of the traffic, with no burst or outage. Where an hour
// has too many calls it takes less, which gives the scaler's delay more weight than it has, and so errs on the safe side.
func (c *choice) afterRise(at engine.Time) []string {
	const affordableCalls = 60_000
	s, pace := c.written, 0.0
	set := []string{"warmup=0s", "server.outages=null"}
	for i, f := range s.Built {
		if traffic := &f.Config.Traffic; traffic.Pattern != "none" {
			pace += float64(f.Count) * c.life.Crowding(i, at) / traffic.Every.Seconds()
		}
		if f.Config.Traffic.Bursts != nil {
			set = append(set, fmt.Sprintf("fleets.%d.traffic.bursts=null", i))
		}
	}
	catchingUp := 2 * (s.Server.Autoscale.Delay.Seconds() + autoscale.Look)
	seconds := max(catchingUp, min(engine.Hour.Seconds(), max(affordableCalls/pace, s.Duration.Seconds())))
	if len(s.Adversaries) > 0 {
		seconds = max(seconds, s.Duration.Seconds()) // they may start late
	}
	return append(set, fmt.Sprintf("duration=%.0fs", math.Ceil(seconds)))
}
